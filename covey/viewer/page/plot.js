// An SVG plot with round ticks and titled axes. It carries its own styling, so it can be saved.

import { svg } from "covey/dom.js";
import { roundStep, ticks } from "covey/numbers.js";

export const STROKE = { x1: -8, x2: 8, "stroke-width": 2 }; // a line's sample in a legend

// Lengths are in pixels.
const CHARACTER = 7; // the width of one in a tick's label
const LEAST_WIDTH = 200; // a hidden holder has none
const MARGIN = { top: 12, right: 14, bottom: 42, left: 38 }; // the y labels add to the left one
const OVERHANG = 7; // what is plotted may reach this far past the sides
const TICK_GAP = { x: 36, y: 30 }; // at least: between two x labels, and from one y tick to the next
const TICK_LABEL = { below: 16, left: 7 }; // from the axis
const TITLE = { below: 35, left: 13 }; // from the x axis, and from the picture's edge
const BASELINE = 4; // below the middle of a line of text
const LEGEND = { top: 13, left: 9, row: 18, sample: 22, gap: 14 };
const FONT = { "font-family": "system-ui, Helvetica, Arial, sans-serif", "font-size": 12 };
const QUIET = { stroke: "currentColor", "stroke-opacity": 0.1 };

export class Plot {
  #layer;

  /**
   * Each axis is { low, high, title, whole }. `equal` gives both the same scale. Entries of
   * `legend` are [words, tag, attributes], with each sample drawn around its own (0, 0).
   */
  constructor(holder, x, y, { equal = false, legend = [] } = {}) {
    const [width, height] = [Math.max(holder.clientWidth, LEAST_WIDTH), holder.clientHeight];
    const entries = wrapped(legend, width);
    const top = MARGIN.top + LEGEND.row * (1 + (entries.at(-1)?.row ?? 0));
    const tall = height - top - MARGIN.bottom;
    const labelRoom = (axis) =>
      CHARACTER * Math.max(...axisTicks(axis, tall, TICK_GAP.y).map(({ label }) => label.length));
    const left = MARGIN.left + labelRoom(y);
    const wide = width - left - MARGIN.right;
    this.area = { top, left, width: wide, height: tall };
    if (equal) {
      const perPixel = Math.max((x.high - x.low) / wide, (y.high - y.low) / tall);
      [x, y] = [widened(x, perPixel * wide), widened(y, perPixel * tall)];
    }
    Object.assign(this, { xAxis: x, yAxis: y });
    const title = `${y.title} against ${x.title}`;
    const frame = { width, height, role: "img", "aria-label": title, fill: "currentColor" };
    this.root = this.#layer = svg("svg", { ...frame, ...FONT });
    this.root.append(...entries.map(legendEntry));
    this.#drawAxes(axisTicks(x, wide, labelRoom(x) + TICK_GAP.x), axisTicks(y, tall, TICK_GAP.y));
    const inside = { x: left - OVERHANG, y: top, width: wide + 2 * OVERHANG, height: tall + 1 };
    this.add("clipPath", { id: `${holder.id}-area` }, svg("rect", inside));
    this.#layer = this.add("g", { "clip-path": `url(#${holder.id}-area)` });
    holder.querySelector("svg")?.remove();
    holder.prepend(this.root);
  }

  /** The pixel across of a value; `y` gives the pixel down. */
  x(value) {
    const { low, high } = this.xAxis;
    return this.area.left + ((value - low) / (high - low)) * this.area.width;
  }

  y(value) {
    const { low, high } = this.yAxis;
    return this.area.top + ((high - value) / (high - low)) * this.area.height;
  }

  /** The x value under the pixel `across`. */
  valueAt(across) {
    const { low, high } = this.xAxis;
    return low + ((across - this.area.left) / this.area.width) * (high - low);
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

  /** A circle on top of all else. It is not clipped, so that one on an axis shows whole. */
  dot([x, y], style) {
    this.root.append(svg("circle", { cx: this.x(x), cy: this.y(y), ...style }));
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
    const { left, top, width: wide, height: tall } = this.area;
    const middle = { x: left + wide / 2, y: top + tall / 2, "text-anchor": "middle" };
    this.add("text", { ...middle, opacity: 0.6 }, words);
  }

  #drawAxes(xTicks, yTicks) {
    const { left, top, width: wide, height: tall } = this.area;
    const tick = { "font-size": 11, opacity: 0.7 };
    const centred = { "text-anchor": "middle" };
    for (const { value, label } of xTicks) {
      const x = this.x(value);
      this.add("line", { x1: x, x2: x, y1: top, y2: top + tall, ...QUIET });
      this.add("text", { x, y: top + tall + TICK_LABEL.below, ...centred, ...tick }, label);
    }
    for (const { value, label } of yTicks) {
      this.level(value, QUIET);
      const place = { x: left - TICK_LABEL.left, y: this.y(value) + BASELINE };
      this.add("text", { ...place, "text-anchor": "end", ...tick }, label);
    }
    const border = { fill: "none", stroke: "currentColor", "stroke-opacity": 0.35 };
    this.add("rect", { x: left, y: top, width: wide, height: tall, ...border });
    const under = { x: left + wide / 2, y: top + tall + TITLE.below };
    this.add("text", { ...under, ...centred }, this.xAxis.title);
    const transform = `translate(${TITLE.left} ${top + tall / 2}) rotate(-90)`;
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
  const transform = `translate(${LEGEND.left + left} ${LEGEND.top + row * LEGEND.row})`;
  const label = svg("text", { x: LEGEND.sample - LEGEND.left, y: BASELINE, opacity: 0.75 }, words);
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
