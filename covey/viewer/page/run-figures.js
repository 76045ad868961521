// All that stands under the replay of one run: charts, messages, collisions and settings.

import { plotShares } from "covey/charts.js";
import { byId, html } from "covey/dom.js";
import { clamp } from "covey/numbers.js";
import { momentItem } from "covey/page.js";
import { onPlotClick, TimeCharts } from "covey/time-charts.js";
import { plotTrajectories } from "covey/trajectories.js";

const FROM_THE_SIDE = 30; // degrees: if the camera starts lower, the paths start on x–z

export class RunFigures {
  #timeCharts;
  #shares = null;
  #selected = null;
  #formation = null;

  constructor(run, player) {
    Object.assign(this, { run, player });
    this.#timeCharts = new TimeCharts(player);
    byId("plane").hidden = run.isPlanar;
    byId("plane").value = run.view.elevation < FROM_THE_SIDE ? "0,2" : "0,1";
    byId("plane").onchange = byId("leg").onchange = () => this.#drawChosen();
    onPlotClick("shares", (across) =>
      player.select(clamp(Math.round(this.#shares.valueAt(across)), 0, run.names.length - 1)),
    );
    const setting = ([name, value]) => html("div", {}, html("dt", {}, name), html("dd", {}, value));
    byId("settings").replaceChildren(...run.settings.map(setting));
    player.onFrame(() => {
      const isCurrent =
        this.#selected === player.selected && this.#formation === this.#formationOnShow();
      if (!isCurrent) this.#drawChosen();
    });
    new ResizeObserver(() => this.draw()).observe(byId("separation"));
  }

  draw() {
    this.#timeCharts.draw();
    this.#drawChosen();
    this.#listFates();
    this.#listCollisions();
    byId("energy-note").textContent = this.run.ending?.energyNote ?? "";
  }

  /** The charts that follow the chosen agent and the formation on show. */
  #drawChosen() {
    const { run } = this;
    this.#selected = this.player.selected;
    const axes = byId("plane").value.split(",").map(Number);
    this.#formation = this.#formationOnShow();
    const { track } = this.#formation;
    const start = byId("leg").value === "all" ? 0 : track.times[0];
    const leg = { goals: track, start, end: track.times.at(-1) };
    byId("leg").hidden = run.formations.length < 2;
    plotTrajectories(byId("trajectories"), run, this.#selected, axes, leg);
    this.#shares = plotShares(byId("shares"), run, this.#selected);
  }

  #formationOnShow() {
    return this.run.formationAt(byId("leg").value === "all" ? Infinity : this.player.time);
  }

  #listFates() {
    const { fates } = this.run;
    byId("fates").closest("figure").classList.toggle("wide", !this.run.measuresRadio);
    const sent = fates.reduce((total, [, count]) => total + count, 0);
    const row = ([words, count]) => {
      const percent = (100 * count) / (sent || 1);
      const cells = [
        count.toLocaleString("en"),
        `${percent.toFixed(1)}%`,
        html("div", { class: "bar", style: `width: ${percent}%` }),
      ];
      return html("tr", {}, html("th", {}, words), ...cells.map((cell) => html("td", {}, cell)));
    };
    byId("fates").replaceChildren(html("tbody", {}, ...[["Sent", sent], ...fates].map(row)));
  }

  #listCollisions() {
    const { collisions } = this.run;
    const item = (hit) =>
      momentItem(this.player, hit, hit.text, ...hit.beliefs.map((line) => html("p", {}, line)));
    byId("collisions").replaceChildren(...collisions.map(item));
    byId("collisions").closest("figure").hidden = !collisions.length;
  }
}
