// What stays still behind the swarm: the grid, the world's walls and the scale bar.

import { INK } from "covey/colours.js";
import { metres, roundStep, ticks } from "covey/numbers.js";

const CELL = 60; // px: the least size of a grid cell
const MOST_CELLS = 40; // along the floor of a 3D view
const FAR = 1e6; // px from (0, 0): past this the map's labels are long, and need wider cells
const LABELS = { bottom: 11, left: 8 }; // px from the map's edge to its rows of labels
const NO_LABELS = { left: 40, right: 20, top: 56, bottom: 24 }; // px at the ends of those rows
const AXIS = { line: 36, label: 46 }; // px from the floor's corner
const SCALE_BAR = { right: 16, bottom: 30, label: 10, thickness: 2 }; // px

export function drawBackdrop(pen, run) {
  if (pen.camera.fromAbove) drawMap(pen, run);
  else drawFloor(pen, run);
  if (run.world) drawWalls(pen, run);
  drawScaleBar(pen);
}

/** Grid lines on round world coordinates, as offsets from the run's origin. */
function gridLines(run, axis, low, high, step) {
  const shift = run.origin[axis];
  return ticks(low + shift, high + shift, step).map(({ value, label }) => [value - shift, label]);
}

function drawGrid(pen, xs, ys, [left, right], [near, far], z) {
  const columns = xs.map(([x]) => [
    [x, near, z],
    [x, far, z],
  ]);
  const rows = ys.map(([y]) => [
    [left, y, z],
    [right, y, z],
  ]);
  pen.lines([...columns, ...rows], { stroke: INK.grid });
}

/** From above: a grid that fills the picture, with coordinates along two edges. */
function drawMap(pen, run) {
  const { centre, scale, width, height } = pen.camera;
  const step = roundStep((Math.hypot(...run.origin) * scale > FAR ? 1.5 * CELL : CELL) / scale);
  const spans = [width, height].map((size, a) =>
    [-1, 1].map((s) => centre[a] + (s * size) / 2 / scale),
  );
  const [xs, ys] = spans.map(([low, high], axis) => gridLines(run, axis, low, high, step));
  drawGrid(pen, xs, ys, ...spans, 0);
  for (const [x, label] of xs) {
    const [across] = pen.camera.project([x, 0, 0]);
    const fits = across > NO_LABELS.left && across < width - NO_LABELS.right;
    if (fits) pen.text(label, across, height - LABELS.bottom, INK.faint, "center");
  }
  for (const [y, label] of ys) {
    const [, down] = pen.camera.project([0, y, 0]);
    const fits = down > NO_LABELS.top && down < height - NO_LABELS.bottom;
    if (fits) pen.text(label, LABELS.left, down, INK.faint);
  }
}

/** From any other side: a grid under the scenery, with the axes at its corner. */
function drawFloor(pen, run) {
  const { low, high } = run.scenery;
  const extent = Math.max(...high.map((value, axis) => value - low[axis]), 4 * run.largestRadius);
  const step = roundStep(Math.max(CELL / pen.camera.scale, extent / MOST_CELLS));
  const [xs, ys] = [0, 1].map((a) => gridLines(run, a, low[a] - step, high[a] + step, step));
  const spans = [xs, ys].map((lines) => [lines[0][0], lines.at(-1)[0]]);
  drawGrid(pen, xs, ys, ...spans, low[2]);

  const corner = [spans[0][0], spans[1][0], low[2]];
  ["x", "y", "z"].forEach((name, axis) => {
    const along = (length) => corner.map((value, a) => value + (a === axis) * length);
    pen.lines([[corner, along(AXIS.line / pen.camera.scale)]], { stroke: INK.faint });
    const [x, y] = pen.camera.project(along(AXIS.label / pen.camera.scale));
    pen.text(name, x, y, INK.faint, "center");
  });
}

function drawWalls(pen, run) {
  const ends = run.world.map((end) => [end[0], end[1], end[2] ?? run.scenery.low[2]]);
  // Bit a of a corner's number picks its end of axis a. An edge joins two that differ in one bit.
  const corner = (k) => [0, 1, 2].map((axis) => ends[(k >> axis) & 1][axis]);
  const edges = [0, 1, 2, 3, 4, 5, 6, 7].flatMap((k) =>
    [1, 2, 4].filter((bit) => !(k & bit)).map((bit) => [corner(k), corner(k | bit)]),
  );
  pen.lines(edges, { stroke: INK.solid, width: 1.5 });
}

function drawScaleBar(pen) {
  const { context, camera } = pen;
  const length = roundStep(CELL / camera.scale);
  const [right, y] = [camera.width - SCALE_BAR.right, camera.height - SCALE_BAR.bottom];
  pen.text(metres(length), right, y - SCALE_BAR.label, INK.faint, "right");
  context.fillRect(right - length * camera.scale, y, length * camera.scale, SCALE_BAR.thickness);
}
