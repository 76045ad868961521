// The figures: trajectories, least separation, and energy against the central plan's.

import { metres, significant } from "covey/numbers.js";
import { svg } from "covey/dom.js";
import { Plot } from "covey/plot.js";

const MOST_POINTS = 30000; // in all the trajectories together
const [BLUE, RED, GREY] = ["#2f7de1", "#e5484d", "#8a94a6"];
const DASHED = { "stroke-dasharray": "5 4", "stroke-width": 1.5 };
const HOLLOW = { fill: "none", stroke: "currentColor" };
const STROKE = { x1: -8, x2: 8, "stroke-width": 2 };
const SQUARE = { x: -5, y: -5, width: 10, height: 10 };

const timeAxis = (run) => ({ low: 0, high: run.duration || 1, title: "time (s)" });
const fromZero = (values, title) => ({
  low: 0,
  high: 1.08 * (values.reduce((a, b) => Math.max(a, b), 0) || 1),
  title,
});
const sum = (values) => values.reduce((a, b) => a + b, 0);
const pairs = (series) => series.map(({ time, value }) => [time, value]);

/** `axes` are the two world axes to plot, such as [0, 1] for x and y. `leg` is a span of time, and its goals. */
export function plotTrajectories(holder, run, selected, axes, leg) {
  const { box, origin } = run;
  const flat = (point) => axes.map((axis) => point[axis] + origin[axis]);
  const spare = 2 * run.radius + 0.04 * Math.max(...axes.map((a) => box.high[a] - box.low[a]));
  const [low, high] = [flat(box.low), flat(box.high)];
  const [x, y] = axes.map((axis, k) => ({
    low: low[k] - spare,
    high: high[k] + spare,
    title: `${"xyz"[axis]} (m)`,
  }));
  const plot = new Plot(holder, x, y, { equal: true });
  const dot = ([across, up], style) =>
    plot.add("circle", { cx: plot.x(across), cy: plot.y(up), ...style });

  for (const { position, velocity, radius } of run.obstacles) {
    const end = position.map((start, axis) => start + velocity[axis] * run.duration);
    const width = 2 * (plot.x(plot.xAxis.low + radius) - plot.area.left);
    const swept = { stroke: GREY, "stroke-width": width, "stroke-linecap": "round", opacity: 0.15 };
    plot.line([flat(position), flat(end)], swept);
    dot(flat(end), { r: width / 2, fill: GREY, opacity: 0.4 });
  }
  const size = run.names.length > 60 ? 2 : 3.5;
  for (const path of thinned(leg.goals, leg, flat)) {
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
  plot.legend([
    ["start", "rect", { x: -3.5, y: -3.5, width: 7, height: 7, ...HOLLOW }],
    ["end", "circle", { r: 3.5 }],
    ["goal", "circle", { r: 6, ...HOLLOW, stroke: GREY }],
    ["goal's path", "line", { ...STROKE, stroke: GREY, "stroke-dasharray": "2 3" }],
  ]);
}

function thinned(track, { start, end }, flat) {
  const [first, last] = [track.frameAt(start), track.frameAt(end)];
  const count = Math.min(last - first, Math.ceil(MOST_POINTS / track.count));
  const stride = (last - first) / (count || 1);
  const frames = Array.from({ length: count + 1 }, (_, k) => first + Math.round(k * stride));
  return Array.from({ length: track.count }, (_, i) => frames.map((k) => flat(track.point(k, i))));
}

export function plotSeparation(holder, run) {
  const limit = 2 * run.radius;
  const values = run.separation.map(({ value }) => value);
  const plot = new Plot(holder, timeAxis(run), fromZero([1.5 * limit, ...values], "distance (m)"));
  plot.box([0, plot.xAxis.high], [0, limit], { fill: RED, opacity: 0.1 });
  plot.level(limit, { stroke: RED, ...DASHED });
  plot.line(pairs(run.separation), { stroke: BLUE, "stroke-width": 2 });
  const legend = [[`2R = ${metres(limit)}`, "line", { ...STROKE, stroke: RED, ...DASHED }]];
  if (values.length) {
    const { time, value: seen } = run.separation.reduce((a, b) => (b.value < a.value ? b : a));
    const value = run.ending?.leastSeparation ?? seen;
    const mark = { r: 4, fill: value < limit - 1e-6 ? RED : BLUE };
    plot.add("circle", { cx: plot.x(time), cy: plot.y(value), ...mark });
    legend.push([`least: ${metres(value)} at ${time.toFixed(2)} s`, "circle", mark]);
  }
  plot.legend(legend);
  return plot;
}

export function plotEnergy(holder, run) {
  const axis = fromZero([sum(run.central), sum(run.spent)], "energy (J/kg)");
  const plot = new Plot(holder, timeAxis(run), axis);
  const legend = [["so far", "line", { ...STROKE, stroke: BLUE }]];
  const compare = (words, shares, stroke) => {
    plot.level(sum(shares), { stroke, ...DASHED });
    legend.push([
      `${words}: ${significant(sum(shares))}`,
      "line",
      { ...STROKE, stroke, ...DASHED },
    ]);
  };
  compare("central", run.central, "currentColor");
  if (run.ending?.energyToArrival) compare("to arrival", run.ending.energyToArrival, BLUE);
  plot.line(pairs(run.energy), { stroke: BLUE, "stroke-width": 2 });
  plot.legend(legend);
  return plot;
}

export function plotShares(holder, run, selected) {
  const { central, spent } = run;
  const toArrival = run.ending?.energyToArrival ?? spent;
  const agents = { low: -0.6, high: spent.length - 0.4, title: "agent", whole: true };
  const plot = new Plot(holder, agents, fromZero([...central, ...spent], "energy (J/kg)"));
  spent.forEach((total, agent) => {
    const sides = [agent - 0.36, agent + 0.36];
    const fill = run.colours[agent];
    const column = [agent - 0.5, agent + 0.5];
    if (agent === selected) plot.box(column, [0, plot.yAxis.high], { fill: GREY, opacity: 0.2 });
    plot.box(sides, [0, total], { fill, opacity: 0.3 });
    const figures = `${significant(toArrival[agent])} J/kg, central ${significant(central[agent])}`;
    const bar = plot.box(sides, [0, toArrival[agent]], { fill });
    bar.append(svg("title", {}, `${run.label(agent)}: ${figures}`));
    const mark = [agent - 0.45, agent + 0.45].map((side) => [side, central[agent]]);
    plot.line(mark, { stroke: "currentColor", "stroke-width": 2 });
  });
  const after = ["after arrival", "rect", { ...SQUARE, fill: BLUE, opacity: 0.3 }];
  plot.legend([
    [run.ending ? "to arrival" : "so far", "rect", { ...SQUARE, fill: BLUE }],
    ...(run.ending ? [after] : []),
    ["central", "line", { ...STROKE, stroke: "currentColor" }],
  ]);
  return plot;
}
