// The moment on show and the chosen agent. Whatever draws them listens here.

import { clamp } from "covey/numbers.js";

const LIVE_LAG = 0.25; // s of wall time kept in hand, so that late frames cause no stutter

export class Player {
  time = 0;
  speed = 1;
  playing = false;
  keepingUp = false; // with a run that is still flying
  selected = null;
  #listeners = [];
  #requested = false;
  #lastFrame = null;

  /** Plays all of `runs` together, to the end of the longest. */
  constructor(runs) {
    this.runs = runs;
  }

  get duration() {
    return Math.max(...this.runs.map((run) => run.duration));
  }

  get #hasEnded() {
    return this.runs.every((run) => run.ending);
  }

  /** Call `listener(time)` on every frame in which something changed. */
  onFrame(listener) {
    this.#listeners.push(listener);
  }

  seek(time) {
    this.time = clamp(time, 0, this.duration);
    this.keepingUp = false;
    this.redraw();
  }

  select(agent) {
    this.selected = agent;
    this.redraw();
  }

  toggle() {
    if (!this.playing && this.#hasEnded && this.time >= this.duration) this.time = 0;
    this.playing = !this.playing;
    this.keepingUp = false;
    this.redraw();
  }

  /** Play from the start, or show the end to a reader who wants no motion. */
  begin() {
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) this.seek(this.duration);
    else this.toggle();
  }

  /** Jump to the present of a run that is still flying, and stay with it. */
  keepUp() {
    this.time = Math.max(this.duration - LIVE_LAG, 0);
    this.playing = this.keepingUp = true;
    this.redraw();
  }

  redraw() {
    if (this.#requested) return;
    this.#requested = true;
    requestAnimationFrame((now) => this.#frame(now));
  }

  #frame(now) {
    this.#requested = false;
    if (this.playing) this.#advance((now - (this.#lastFrame ?? now)) / 1000);
    this.#lastFrame = this.playing ? now : null;
    for (const listener of this.#listeners) listener(this.time);
    if (this.playing) this.redraw();
  }

  #advance(elapsed) {
    const [duration, hasEnded] = [this.duration, this.#hasEnded];
    const behind = duration - this.time;
    // Closing a fixed share of the gap settles at the run's own pace, whatever that is.
    const pace = this.keepingUp ? Math.max(behind / LIVE_LAG, hasEnded ? 1 : 0) : this.speed;
    this.time = Math.min(this.time + elapsed * pace, duration);
    if (hasEnded && this.time >= duration) this.playing = this.keepingUp = false;
  }
}
