// Play, scrub and speed, over each run's lanes: bans, the guard's work, and events.

import { byId, freshContext, html, setText } from "covey/dom.js";
import { roundStep, ticks } from "covey/numbers.js";
import { INK, Pen } from "covey/pen.js";

const LANE = 14; // px
const BIN = 3; // px
const MARK_INK = {
  collision: INK.danger,
  crash: INK.danger,
  formation: INK.bright,
  formed: INK.good,
  link: INK.radio,
  parting: INK.guard,
  restart: INK.radio,
};

const LANES = { bans: INK.ban, guard: INK.guard, events: INK.faint };
const LANE_COUNT = Object.keys(LANES).length;

export class Timeline {
  #canvas = byId("lanes");
  #scrubber = byId("scrubber");

  constructor(player) {
    this.player = player;
    const names = player.runs.flatMap(({ tag = "" }) =>
      Object.entries(LANES).map(([name, colour]) =>
        html("span", { style: `color: ${colour}` }, `${tag} ${name}`),
      ),
    );
    byId("lane-names").append(...names);
    byId("replay").style.setProperty("--lanes", `${names.length * LANE}px`);
    byId("play").onclick = () => player.toggle();
    byId("speed").onchange = ({ target }) => (player.speed = Number(target.value));
    this.#scrubber.oninput = ({ target }) => player.seek(Number(target.value));
    this.#scrubber.onpointermove = ({ offsetX }) => this.#describe(offsetX);
    document.addEventListener("keydown", (event) => this.#onKey(event));
    player.onFrame(() => this.#showTime());
    new ResizeObserver(() => this.draw()).observe(this.#canvas);
  }

  draw() {
    const { context, width, height } = freshContext(this.#canvas, INK.night);
    const pen = new Pen(context, null);
    const span = this.player.duration || 1;
    const x = (time) => (time / span) * (width - BIN);
    this.player.runs.forEach((run, k) => drawLanes(context, LANE_COUNT * k, run, x));
    for (const { value, label } of ticks(0, span, roundStep((span * 70) / Math.max(width, 70)))) {
      const align = value === 0 ? "left" : x(value) > width - 20 ? "right" : "center";
      pen.text(`${label} s`, x(value), height - 7, INK.faint, align);
    }
  }

  #showTime() {
    const { player } = this;
    Object.assign(this.#scrubber, { max: player.duration, value: player.time });
    setText(byId("clock"), `${player.time.toFixed(2)} / ${player.duration.toFixed(2)} s`);
    byId("play").ariaLabel = player.playing ? "Pause" : "Play";
  }

  /** Name the marks under the pointer, in the scrubber's tooltip. */
  #describe(across) {
    const { duration, runs } = this.player;
    const isNear = ({ time }) =>
      Math.abs((time / duration) * this.#canvas.clientWidth - across) < 8;
    const lines = runs.flatMap(({ marks, tag = "" }) =>
      marks.filter(isNear).map(({ time, text }) => `${tag} t=${time.toFixed(2)} ${text}`.trim()),
    );
    this.#scrubber.title = lines.join("\n");
  }

  #onKey(event) {
    const { player } = this;
    const isOwn = event.target === this.#scrubber || !event.target.matches("input, select, button");
    const stride = event.shiftKey ? 1 : player.runs[0].step;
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

function drawLanes(context, first, run, x) {
  context.fillStyle = INK.grid;
  for (let lane = first; lane < first + LANE_COUNT; lane++) {
    context.fillRect(0, lane * LANE + 1, x(run.duration) + BIN, LANE - 2);
  }
  drawDensity(context, first, INK.ban, run.bans, x);
  drawDensity(context, first + 1, INK.guard, run.guards, x);
  for (const { time, kind } of run.marks) {
    context.fillStyle = MARK_INK[kind];
    context.fillRect(x(time), (first + 2) * LANE + 1, BIN, LANE - 2);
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
