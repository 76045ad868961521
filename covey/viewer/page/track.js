// The motion of a set of points: sampled states, joined by cubics.

import { clamp, countUntil } from "covey/numbers.js";

export const fromBase64 = (text) => {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = binary.charCodeAt(i);
  return bytes;
};

/** The smallest box round the points that it has been shown. */
export class Box {
  low = [Infinity, Infinity, Infinity];
  high = [-Infinity, -Infinity, -Infinity];

  static round(points) {
    return points.reduce((box, point) => box.include(point), new Box());
  }

  include(point) {
    for (let axis = 0; axis < 3; axis++) {
      this.low[axis] = Math.min(this.low[axis], point[axis]);
      this.high[axis] = Math.max(this.high[axis], point[axis]);
    }
    return this;
  }

  get centre() {
    return this.low.map((low, axis) => (low + this.high[axis]) / 2);
  }

  /** The length of the longest side. */
  get extent() {
    return Math.max(...this.high.map((high, axis) => high - this.low[axis]));
  }

  grown(margin) {
    const corners = [this.low.map((low) => low - margin), this.high.map((high) => high + margin)];
    return Box.round(corners);
  }

  holds(point) {
    return point.every((value, axis) => this.low[axis] <= value && value <= this.high[axis]);
  }

  meets({ low, high }) {
    return low.every((value, axis) => value <= this.high[axis] && high[axis] >= this.low[axis]);
  }
}

export class Track {
  times = [];
  frames = []; // x, y, z, vx, vy, vz of each point, measured from the run's origin

  constructor(count) {
    this.count = count;
  }

  /** Add frames, and grow `box` to hold them. */
  extend({ times, states }, box) {
    const numbers = new Float32Array(fromBase64(states).buffer);
    const size = this.count * 6;
    times.forEach((time, k) => {
      this.times.push(time);
      this.frames.push(numbers.subarray(k * size, (k + 1) * size));
    });
    for (let i = 0; i < numbers.length; i += 6) {
      box.include([numbers[i], numbers[i + 1], numbers[i + 2]]);
    }
  }

  /** The last frame at or before `time`; the first if there is none. */
  frameAt(time) {
    return Math.max(countUntil(this.times, time, Number) - 1, 0);
  }

  point(frame, index) {
    const states = this.frames[frame];
    return [states[index * 6], states[index * 6 + 1], states[index * 6 + 2]];
  }

  positions(time) {
    const { before, after, s, span } = this.#bracket(time);
    const r = 1 - s;
    const weights = [r * r * (1 + 2 * s), span * s * r * r, s * s * (3 - 2 * s), -span * s * s * r];
    return Array.from({ length: this.count }, (_, index) => blend(before, after, index, weights));
  }

  speed(time, index) {
    const { before, after, s } = this.#bracket(time);
    return Math.hypot(...blend(before, after, index, [0, 1 - s, 0, s]));
  }

  #bracket(time) {
    const first = this.frameAt(time);
    const second = Math.min(first + 1, this.times.length - 1);
    const span = this.times[second] - this.times[first];
    const s = span ? clamp((time - this.times[first]) / span, 0, 1) : 0;
    return { before: this.frames[first], after: this.frames[second], s, span };
  }
}

function blend(before, after, index, [p0, v0, p1, v1]) {
  const at = (i) => p0 * before[i] + v0 * before[i + 3] + p1 * after[i] + v1 * after[i + 3];
  return [at(index * 6), at(index * 6 + 1), at(index * 6 + 2)];
}
