// Play, scrub and speed, over each run's lanes: bans, the guard's work, and events.

import { INK } from "covey/colours.js";
import { byId, freshContext, html, setText } from "covey/dom.js";
import { roundStep, ticks } from "covey/numbers.js";
import { Pen } from "covey/pen.js";

const LANE = 14; // px, in height
const BIN = 3; // px: the width of a mark, and of a histogram's bar
const LEAST_BAR = 0.35; // of a lane, so that even a count of one is seen
const TIMES = { gap: 70, edge: 20, bottom: 7 }; // px: labels this near the edge end at their tick
const HOVER_RANGE = 8; // px
const MARK_INK = {
  collision: INK.danger,
  crash: INK.danger,
  divergence: INK.guard,
  formation: INK.bright,
  formed: INK.good,
  link: INK.radio,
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
    const step = roundStep((span * TIMES.gap) / Math.max(width, TIMES.gap));
    for (const { value, label } of ticks(0, span, step)) {
      const align = value === 0 ? "left" : x(value) > width - TIMES.edge ? "right" : "center";
      pen.text(`${label} s`, x(value), height - TIMES.bottom, INK.faint, align);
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
      Math.abs((time / duration) * this.#canvas.clientWidth - across) < HOVER_RANGE;
    const lines = runs.flatMap(({ marks, tag = "" }) =>
      marks.filter(isNear).map(({ time, text }) => `${tag} t=${time.toFixed(2)} ${text}`.trim()),
    );
    this.#scrubber.title = lines.join("\n");
  }

  #onKey(event) {
    const { player } = this;
    const stride = event.shiftKey ? 1 : player.runs[0].step;
    const action = {
      " ": () => player.toggle(),
      ArrowLeft: () => player.seek(player.time - stride),
      ArrowRight: () => player.seek(player.time + stride),
      Escape: () => player.select(null),
    }[event.key];
    if (!action || isForControl(event) || event.altKey || event.metaKey) return;
    event.preventDefault();
    action();
  }
}

/** Whether the control that has the focus needs this key for itself. */
function isForControl({ key, target }) {
  if (key === "Escape" || target.matches("#scrubber")) return false;
  if (target.matches("button, [type=checkbox]")) return key === " ";
  return target.matches("input, select");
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

/** A histogram of how many of the `intervals` touch each bin. One with no end is a moment. */
function drawDensity(context, lane, colour, intervals, x) {
  const counts = [];
  for (const { time, until = time } of intervals) {
    for (let bin = Math.floor(x(time) / BIN); bin <= x(until) / BIN; bin++) {
      counts[bin] = (counts[bin] ?? 0) + 1;
    }
  }
  const most = counts.reduce((a, b) => Math.max(a, b), 1);
  context.fillStyle = colour;
  counts.forEach((count, bin) => {
    const height = (LANE - 2) * (LEAST_BAR + ((1 - LEAST_BAR) * count) / most);
    context.fillRect(bin * BIN, (lane + 1) * LANE - 1 - height, BIN, height);
  });
}
