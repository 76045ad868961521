// The replay's canvas: its layers, and turning, panning, zooming and picking by pointer.

import { Camera } from "covey/camera.js";
import { byId, download, freshContext } from "covey/dom.js";
import { INK, Pen } from "covey/pen.js";
import { drawScene } from "covey/scene.js";
import { Box } from "covey/track.js";

const DEGREES_PER_PIXEL = 0.4;
const CLICK_SLOP = 4; // px
const PICK_RANGE = 16; // px
const EASING = 0.08; // of the way to its target that the camera goes in a frame, at least
const CAMERA_LAG = 0.25; // s of the run, at most, so that it keeps up at any speed
const CROWD = 30; // agents: past this, the busier layers start switched off

export class Stage {
  framing; // the whole "run", the "swarm" as it is now, or "free" once the user has moved it
  #canvas = byId("stage");
  #layers = {};
  #moment = null;

  constructor(run, player) {
    Object.assign(this, { run, player, camera: new Camera(run.view) });
    this.#reset(run.view);
    this.#wireLayers();
    this.#wireButtons();
    this.#wirePointer();
    player.onFrame((moment) => this.#draw(moment));
    new ResizeObserver(() => player.redraw()).observe(this.#canvas);
  }

  #draw(moment) {
    const { run, camera, player } = this;
    const { context, width, height } = freshContext(this.#canvas, INK.night);
    Object.assign(camera, { width, height });
    const elapsed = Math.abs(moment.time - (this.#moment?.time ?? Infinity));
    const share = player.playing ? Math.max(EASING, 1 - Math.exp(-elapsed / CAMERA_LAG)) : 1;
    if (this.framing === "run") camera.frame(run.box, 2 * run.radius, share);
    if (this.framing === "swarm") {
      const places = [...moment.goals, ...moment.agents.map(({ position }) => position)];
      const box = places.reduce((all, place) => all.include(place), new Box());
      camera.frame(box, 4 * run.radius, share);
    }
    this.#moment = moment;
    drawScene(new Pen(context, camera), run, moment, this.#layers, player.selected);
  }

  #reset(view) {
    this.camera.face(view);
    this.#setFraming(this.run.drifts ? "swarm" : "run");
  }

  #setFraming(framing) {
    this.framing = framing;
    byId("follow").ariaPressed = framing === "swarm";
    this.player.redraw();
  }

  #wireLayers() {
    const { names, sensingRadius } = this.run;
    const crowded = names.length > CROWD ? ["sensing", "links", "labels"] : [];
    const clutter = this.camera.fromAbove ? crowded : [...crowded, "sensing"];
    for (const box of document.querySelectorAll("#layers input")) {
      box.disabled = box.name === "sensing" && sensingRadius === null;
      box.checked = !box.disabled && !clutter.includes(box.name);
      box.onchange = () => {
        this.#layers[box.name] = box.checked;
        this.player.redraw();
      };
      box.onchange();
    }
  }

  #wireButtons() {
    byId("reset").onclick = () => this.#reset(this.run.view);
    byId("above").onclick = () => this.#reset({ azimuth: 0, elevation: 90 });
    byId("above").hidden = this.camera.fromAbove;
    byId("follow").onclick = () => this.#setFraming(this.framing === "swarm" ? "run" : "swarm");
    byId("snapshot").onclick = () => this.#saveSnapshot();
  }

  #wirePointer() {
    const canvas = this.#canvas;
    const turnsByDefault = !this.camera.fromAbove;
    const [drag, shiftDrag] = turnsByDefault ? ["turn", "pan"] : ["pan", "turn"];
    byId("hint").textContent = `Drag to ${drag} · Shift-drag to ${shiftDrag} · Ctrl-scroll to zoom`;
    let press = null;
    canvas.onpointerdown = (event) => {
      canvas.setPointerCapture(event.pointerId);
      press = { x: event.offsetX, y: event.offsetY, dragged: false };
    };
    canvas.onpointermove = ({ offsetX: x, offsetY: y, shiftKey }) => {
      canvas.style.cursor = !press && this.#agentAt(x, y) !== null ? "pointer" : "";
      if (!press || (!press.dragged && Math.hypot(x - press.x, y - press.y) < CLICK_SLOP)) return;
      this.#drag(x - press.x, y - press.y, shiftKey !== turnsByDefault);
      press = { x, y, dragged: true };
    };
    canvas.onpointerup = ({ offsetX, offsetY }) => {
      if (press && !press.dragged) this.player.select(this.#agentAt(offsetX, offsetY));
      press = null;
    };
    canvas.onpointercancel = () => (press = null);
    canvas.onwheel = (event) => {
      if (!event.ctrlKey && !event.metaKey) return; // a plain wheel scrolls the page; a pinch sets Ctrl
      event.preventDefault();
      const notch = Math.sign(event.deltaY) * Math.min(Math.abs(event.deltaY), 25);
      this.camera.zoom(Math.exp(-notch / 100), event.offsetX, event.offsetY);
      this.#setFraming("free");
    };
  }

  #drag(across, down, turning) {
    const { camera } = this;
    if (turning) {
      const azimuth = camera.azimuth - across * DEGREES_PER_PIXEL;
      camera.face({ azimuth, elevation: camera.elevation + down * DEGREES_PER_PIXEL });
    } else camera.pan(across, down);
    this.#setFraming(turning && this.framing === "swarm" ? "swarm" : "free");
  }

  #agentAt(x, y) {
    let [nearest, least] = [null, Math.max(PICK_RANGE, this.run.radius * this.camera.scale)];
    for (const { id, position } of this.#moment?.agents ?? []) {
      const [across, down] = this.camera.project(position);
      const gap = Math.hypot(across - x, down - y);
      if (gap < least) [nearest, least] = [id, gap];
    }
    return nearest;
  }

  #saveSnapshot() {
    this.#canvas.toBlob((blob) => download(`replay-${this.player.time.toFixed(2)}s.png`, blob));
  }
}
