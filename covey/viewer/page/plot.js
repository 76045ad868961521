// An SVG plot with round ticks and titled axes. It carries its own styling, so it can be saved.

import { svg } from "covey/dom.js";
import { roundStep, ticks } from "covey/numbers.js";

export const [BLUE, ORANGE, RED, GREY] = ["#2f7de1", "#e8790c", "#e5484d", "#8a94a6"];
export const STROKE = { x1: -8, x2: 8, "stroke-width": 2 }; // a line's sample in a legend

const CHARACTER = 7; // px
const MARGIN = { top: 12, right: 14, bottom: 42 };
const LEGEND = { row: 18, sample: 22, gap: 14 }; // px
const FONT = { "font-family": "system-ui, Helvetica, Arial, sans-serif", "font-size": 12 };
const QUIET = { stroke: "currentColor", "stroke-opacity": 0.1 };

export class Plot {
  #layer;

  /**
   * Each axis is { low, high, title, whole }. `equal` gives both the same scale. Entries of
   * `legend` are [words, tag, attributes], with each sample drawn round its own (0, 0).
   */
  constructor(holder, x, y, { equal = false, legend = [] } = {}) {
    const [width, height] = [Math.max(holder.clientWidth, 200), holder.clientHeight];
    const entries = wrapped(legend, width);
    const top = MARGIN.top + LEGEND.row * (1 + (entries.at(-1)?.row ?? 0));
    const tall = height - top - MARGIN.bottom;
    const labelRoom = (axis) =>
      CHARACTER * Math.max(...axisTicks(axis, tall, 30).map(({ label }) => label.length));
    this.area = { top, left: 38 + labelRoom(y), tall };
    this.area.wide = width - this.area.left - MARGIN.right;
    if (equal) {
      const perPixel = Math.max((x.high - x.low) / this.area.wide, (y.high - y.low) / tall);
      [x, y] = [widened(x, perPixel * this.area.wide), widened(y, perPixel * tall)];
    }
    Object.assign(this, { xAxis: x, yAxis: y });
    const title = `${y.title} against ${x.title}`;
    const frame = { width, height, role: "img", "aria-label": title, fill: "currentColor" };
    this.root = this.#layer = svg("svg", { ...frame, ...FONT });
    this.root.append(...entries.map(legendEntry));
    this.#drawAxes(axisTicks(x, this.area.wide, labelRoom(x) + 36), axisTicks(y, tall, 30));
    const inside = { x: this.area.left - 7, y: top, width: this.area.wide + 14, height: tall + 1 };
    this.add("clipPath", { id: `${holder.id}-area` }, svg("rect", inside));
    this.#layer = this.add("g", { "clip-path": `url(#${holder.id}-area)` });
    holder.querySelector("svg")?.remove();
    holder.prepend(this.root);
  }

  x(value) {
    const { low, high } = this.xAxis;
    return this.area.left + ((value - low) / (high - low)) * this.area.wide;
  }

  y(value) {
    const { low, high } = this.yAxis;
    return this.area.top + ((high - value) / (high - low)) * this.area.tall;
  }

  /** The x value under the pixel `across`. */
  valueAt(across) {
    const { low, high } = this.xAxis;
    return low + ((across - this.area.left) / this.area.wide) * (high - low);
  }

  add(tag, attributes, ...children) {
    return this.#layer.appendChild(svg(tag, attributes, ...children));
  }

  line(points, style) {
    const places = points.map(([x, y]) => `${this.x(x).toFixed(1)},${this.y(y).toFixed(1)}`);
    const moved = places.filter((place, k) => place !== places[k - 1]);
    return this.add("polyline", {
      points: [...moved, ...places.slice(-1)].join(" "), // with two points, even a dot shows
      fill: "none",
      "stroke-linejoin": "round",
      ...style,
    });
  }

  /** A line across the whole plot at `value`. */
  level(value, style) {
    return this.line(
      [
        [this.xAxis.low, value],
        [this.xAxis.high, value],
      ],
      style,
    );
  }

  box([left, right], [low, high], style) {
    const [x, y] = [this.x(left), this.y(high)];
    return this.add("rect", { x, y, width: this.x(right) - x, height: this.y(low) - y, ...style });
  }

  /** Words in the middle of an empty plot. */
  message(words) {
    const { left, top, wide, tall } = this.area;
    const middle = { x: left + wide / 2, y: top + tall / 2, "text-anchor": "middle" };
    this.add("text", { ...middle, opacity: 0.6 }, words);
  }

  #drawAxes(xTicks, yTicks) {
    const { left, top, wide, tall } = this.area;
    const tick = { "font-size": 11, opacity: 0.7 };
    for (const { value, label } of xTicks) {
      const x = this.x(value);
      this.add("line", { x1: x, x2: x, y1: top, y2: top + tall, ...QUIET });
      this.add("text", { x, y: top + tall + 16, "text-anchor": "middle", ...tick }, label);
    }
    for (const { value, label } of yTicks) {
      this.level(value, QUIET);
      this.add("text", { x: left - 7, y: this.y(value) + 4, "text-anchor": "end", ...tick }, label);
    }
    const border = { fill: "none", stroke: "currentColor", "stroke-opacity": 0.35 };
    this.add("rect", { x: left, y: top, width: wide, height: tall, ...border });
    const centred = { "text-anchor": "middle" };
    this.add("text", { x: left + wide / 2, y: top + tall + 35, ...centred }, this.xAxis.title);
    const transform = `translate(13 ${top + tall / 2}) rotate(-90)`;
    this.add("text", { transform, ...centred }, this.yAxis.title);
  }
}

/** Places legend entries in rows that fit `width`. */
function wrapped(legend, width) {
  const ruler = document.createElement("canvas").getContext("2d");
  ruler.font = `${FONT["font-size"]}px ${FONT["font-family"]}`;
  let [left, row] = [0, 0];
  return legend.map((entry) => {
    const length = LEGEND.sample + ruler.measureText(entry[0]).width;
    if (left && left + length > width) [left, row] = [0, row + 1];
    const placed = { entry, left, row };
    left += length + LEGEND.gap;
    return placed;
  });
}

function legendEntry({ entry: [words, tag, attributes], left, row }) {
  const transform = `translate(${left + 9} ${13 + row * LEGEND.row})`;
  const label = svg("text", { x: LEGEND.sample - 9, y: 4, opacity: 0.75 }, words);
  return svg("g", { class: "legend", transform }, svg(tag, attributes), label);
}

function axisTicks({ low, high, whole }, length, spacing) {
  const step = roundStep(((high - low) * spacing) / Math.max(length, 2 * spacing));
  return ticks(low, high, whole ? Math.max(step, 1) : step);
}

function widened(axis, span) {
  const middle = (axis.low + axis.high) / 2;
  return { ...axis, low: middle - span / 2, high: middle + span / 2 };
}
