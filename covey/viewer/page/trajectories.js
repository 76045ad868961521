// The chart of every path, from start to end.

import { svg } from "covey/dom.js";
import { LabelSpace } from "covey/labels.js";
import { GREY, Plot, STROKE } from "covey/plot.js";

const MOST_POINTS = 30000; // in all the trajectories together
const HOLLOW = { fill: "none", stroke: "currentColor" };
const LEGEND = [
  ["start", "rect", { x: -3.5, y: -3.5, width: 7, height: 7, ...HOLLOW }],
  ["end", "circle", { r: 3.5 }],
  ["goal", "circle", { r: 6, ...HOLLOW, stroke: GREY }],
  ["goal's path", "line", { ...STROKE, stroke: GREY, "stroke-dasharray": "2 3" }],
];

/** `axes` are the two world axes to plot, such as [0, 1] for x and y. `leg` is a span of time, and its goals. */
export function plotTrajectories(holder, run, selected, axes, leg) {
  const { scenery: box, origin } = run;
  const flat = (point) => axes.map((axis) => point[axis] + origin[axis]);
  const spare = 2 * run.largestRadius + 0.04 * Math.max(...axes.map((a) => box.high[a] - box.low[a]));
  const [low, high] = [flat(box.low), flat(box.high)];
  const [x, y] = axes.map((axis, k) => ({
    low: low[k] - spare,
    high: high[k] + spare,
    title: `${"xyz"[axis]} (m)`,
  }));
  const plot = new Plot(holder, x, y, { equal: true, legend: LEGEND });
  const dot = ([across, up], style) =>
    plot.add("circle", { cx: plot.x(across), cy: plot.y(up), ...style });

  for (const obstacle of run.obstacles) plotObstacle(plot, run, obstacle, axes, flat);
  const size = run.names.length > 60 ? 2 : 3.5;
  const goalPaths = thinned(leg.goals, leg, flat);
  for (const path of goalPaths) {
    plot.line(path, { stroke: GREY, "stroke-dasharray": "2 3", opacity: 0.55 });
    dot(path.at(-1), { r: size + 3, ...HOLLOW, stroke: GREY });
  }
  thinned(run.agents, leg, flat).forEach((path, agent) => {
    const [colour, opacity] = [run.colours[agent], (selected ?? agent) === agent ? 1 : 0.3];
    const line = plot.line(path, { stroke: colour, "stroke-width": size / 2, opacity });
    line.append(svg("title", {}, run.label(agent)));
    const corner = { x: plot.x(path[0][0]) - size, y: plot.y(path[0][1]) - size };
    plot.add("rect", {
      ...corner,
      width: 2 * size,
      height: 2 * size,
      ...HOLLOW,
      stroke: colour,
      opacity,
    });
    dot(path.at(-1), { r: size, fill: colour, opacity });
  });
  if (size > 2) numberGoals(plot, goalPaths, size + 3);
  return plot;
}

/** Each number goes wherever there is room beside its goal's ring, of `radius` pixels. */
function numberGoals(plot, paths, radius) {
  const space = new LabelSpace();
  const ends = paths.map((path) => [plot.x(path.at(-1)[0]), plot.y(path.at(-1)[1])]);
  for (const [x, y] of ends) space.reserve(x, y, 2 * radius - 2, 2 * radius - 2);
  ends.forEach(([x, y], goal) => {
    const words = `g${goal}`;
    const width = 6.5 * words.length;
    const [across, down] = [radius + width / 2 + 3, radius + 8];
    const place = [
      [x + across, y],
      [x - across, y],
      [x, y - down],
      [x, y + down],
    ].find((middle) => space.claim(...middle, width, 8));
    const style = { "font-size": 10, "text-anchor": "middle", opacity: 0.7 };
    if (place) plot.add("text", { x: place[0], y: place[1] + 3, ...style }, words);
  });
}

/** Where it ends up, and faintly the way that it came. */
function plotObstacle(plot, run, obstacle, axes, flat) {
  const bounds = obstacle.bounds(run.duration, run.scenery);
  const [low, high] = [flat(bounds.low), flat(bounds.high)];
  const shows = [plot.xAxis, plot.yAxis].every((a, k) => high[k] > a.low && low[k] < a.high);
  const [start, end] = [0, run.duration].map((time) => flat(obstacle.centreAt(time)));
  const width = obstacle.isBox ? 2 : plot.x(high[0]) - plot.x(low[0]);
  if (obstacle.moves) {
    const swept = { stroke: GREY, "stroke-width": width, "stroke-linecap": "round", opacity: 0.15 };
    plot.line([start, end], swept);
  }
  if (!shows) return;
  const isFromAbove = axes[1] === 1;
  const isInTheWay = isFromAbove && obstacle.isAtFlightLevel(run, run.duration);
  const style = { class: "obstacle", fill: GREY, opacity: isInTheWay ? 0.45 : 0.18 };
  if (!obstacle.isBox) {
    plot.add("circle", { cx: plot.x(end[0]), cy: plot.y(end[1]), r: width / 2, ...style });
  } else if (isFromAbove) {
    plot.line(obstacle.corners(run.duration, run.scenery).slice(0, 4).map(flat), style);
  } else plot.box([low[0], high[0]], [low[1], high[1]], style);
}

function thinned(track, { start, end }, flat) {
  const [first, last] = [track.frameAt(start), track.frameAt(end)];
  const count = Math.min(last - first, Math.ceil(MOST_POINTS / track.count));
  const stride = (last - first) / (count || 1);
  const frames = Array.from({ length: count + 1 }, (_, k) => first + Math.round(k * stride));
  return Array.from({ length: track.count }, (_, i) => frames.map((k) => flat(track.point(k, i))));
}
