// Play, scrub and speed, over lanes that mark bans, the guard's work and what was done to the swarm.

import { byId, freshContext, setText } from "covey/dom.js";
import { roundStep, ticks } from "covey/numbers.js";
import { INK, Pen } from "covey/pen.js";

const LANE = 14; // px, as in the style sheet
const BIN = 3; // px
const MARK_INK = {
  collision: INK.danger,
  crash: INK.danger,
  formation: INK.bright,
  formed: INK.good,
  link: INK.radio,
  restart: INK.radio,
};

export class Timeline {
  #canvas = byId("lanes");
  #scrubber = byId("scrubber");

  constructor(run, player) {
    Object.assign(this, { run, player });
    byId("play").onclick = () => player.toggle();
    byId("speed").onchange = ({ target }) => (player.speed = Number(target.value));
    this.#scrubber.oninput = ({ target }) => player.seek(Number(target.value));
    this.#scrubber.onpointermove = ({ offsetX }) => this.#describe(offsetX);
    document.addEventListener("keydown", (event) => this.#onKey(event));
    player.onFrame(() => this.#showTime());
    new ResizeObserver(() => this.draw()).observe(this.#canvas);
  }

  draw() {
    const { run } = this;
    const { context, width, height } = freshContext(this.#canvas, INK.night);
    const pen = new Pen(context, null);
    const span = run.duration || 1;
    const x = (time) => (time / span) * (width - BIN);
    context.fillStyle = INK.grid;
    for (const lane of [0, 1, 2]) context.fillRect(0, lane * LANE + 1, width, LANE - 2);
    drawDensity(context, 0, INK.ban, run.bans, x);
    drawDensity(context, 1, INK.guard, run.guards, x);
    for (const { time, kind } of run.marks) {
      context.fillStyle = MARK_INK[kind];
      context.fillRect(x(time), 2 * LANE + 1, BIN, LANE - 2);
    }
    for (const { value, label } of ticks(0, span, roundStep((span * 70) / Math.max(width, 70)))) {
      const align = value === 0 ? "left" : x(value) > width - 20 ? "right" : "center";
      pen.text(`${label} s`, x(value), height - 7, INK.faint, align);
    }
  }

  #showTime() {
    const { run, player } = this;
    Object.assign(this.#scrubber, { max: run.duration, value: player.time });
    setText(byId("clock"), `${player.time.toFixed(2)} / ${run.duration.toFixed(2)} s`);
    byId("play").ariaLabel = player.playing ? "Pause" : "Play";
  }

  /** Name the marks under the pointer, in the scrubber's tooltip. */
  #describe(across) {
    const { duration, marks } = this.run;
    const isNear = ({ time }) =>
      Math.abs((time / duration) * this.#canvas.clientWidth - across) < 8;
    const lines = marks.filter(isNear).map(({ time, text }) => `t=${time.toFixed(2)} ${text}`);
    this.#scrubber.title = lines.join("\n");
  }

  #onKey(event) {
    const { player, run } = this;
    const isOwn = event.target === this.#scrubber || !event.target.matches("input, select, button");
    const stride = event.shiftKey ? 1 : run.step;
    const action = {
      " ": () => player.toggle(),
      ArrowLeft: () => player.seek(player.time - stride),
      ArrowRight: () => player.seek(player.time + stride),
      Escape: () => player.select(null),
    }[event.key];
    if (!isOwn || !action || event.altKey || event.metaKey) return;
    event.preventDefault();
    action();
  }
}

/** A histogram of how many `spells` touch each bin. Even one is tall enough to see. */
function drawDensity(context, lane, colour, spells, x) {
  const counts = [];
  for (const { time, until = time } of spells) {
    for (let bin = Math.floor(x(time) / BIN); bin <= x(until) / BIN; bin++) {
      counts[bin] = (counts[bin] ?? 0) + 1;
    }
  }
  const most = counts.reduce((a, b) => Math.max(a, b), 1);
  context.fillStyle = colour;
  counts.forEach((count, bin) => {
    const height = (LANE - 2) * (0.35 + (0.65 * count) / most);
    context.fillRect(bin * BIN, (lane + 1) * LANE - 1 - height, BIN, height);
  });
}
