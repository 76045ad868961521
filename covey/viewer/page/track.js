// The motion of a set of points: sampled states, joined by cubics.

import { fromBase64 } from "covey/data.js";
import { clamp, countUntil } from "covey/numbers.js";

const STATE = 6; // numbers: x, y, z, vx, vy, vz

export class Track {
  times = [];
  frames = []; // each holds every point's state, measured from the run's origin

  constructor(count) {
    this.count = count;
  }

  /** Add frames, and grow `box` to hold them. */
  extend({ times, states }, box) {
    const numbers = new Float32Array(fromBase64(states).buffer);
    const size = this.count * STATE;
    times.forEach((time, k) => {
      this.times.push(time);
      this.frames.push(numbers.subarray(k * size, (k + 1) * size));
    });
    for (let i = 0; i < numbers.length; i += STATE) {
      box.include([numbers[i], numbers[i + 1], numbers[i + 2]]);
    }
  }

  /** The last frame at or before `time`; the first if there is none. */
  frameAt(time) {
    return Math.max(countUntil(this.times, time, Number) - 1, 0);
  }

  point(frame, index) {
    const [states, i] = [this.frames[frame], index * STATE];
    return [states[i], states[i + 1], states[i + 2]];
  }

  /** Of every point, by cubic Hermite interpolation. */
  positions(time) {
    const { before, after, s, span } = this.#bracket(time);
    const r = 1 - s;
    const weights = [r * r * (1 + 2 * s), span * s * r * r, s * s * (3 - 2 * s), -span * s * s * r];
    return Array.from({ length: this.count }, (_, index) => blend(before, after, index, weights));
  }

  /** Of one point (m/s), with its velocity taken as linear between frames. */
  speed(time, index) {
    const { before, after, s } = this.#bracket(time);
    return Math.hypot(...blend(before, after, index, [0, 1 - s, 0, s]));
  }

  /** The frames on either side of `time`, their `span` (s), and the share `s` of it that is past. */
  #bracket(time) {
    const first = this.frameAt(time);
    const second = Math.min(first + 1, this.times.length - 1);
    const span = this.times[second] - this.times[first];
    const s = span ? clamp((time - this.times[first]) / span, 0, 1) : 0;
    return { before: this.frames[first], after: this.frames[second], s, span };
  }
}

/** A weighted sum of a point's position and velocity in two frames. */
function blend(before, after, index, [p0, v0, p1, v1]) {
  const at = (i) => p0 * before[i] + v0 * before[i + 3] + p1 * after[i] + v1 * after[i + 3];
  return [at(index * STATE), at(index * STATE + 1), at(index * STATE + 2)];
}
