// Keeps the charts in step with the replay, and saves them as SVG files.

import { plotEnergy, plotSeparation, plotShares, plotTrajectories } from "covey/charts.js";
import { byId, download } from "covey/dom.js";
import { clamp } from "covey/numbers.js";

export class Figures {
  #plots = {};
  #selected = null;
  #formation = null;

  constructor(run, player) {
    Object.assign(this, { run, player });
    byId("plane").hidden = run.view.elevation === 90;
    byId("plane").value = run.view.elevation < 30 ? "0,2" : "0,1";
    byId("plane").onchange = byId("leg").onchange = () => this.draw();
    this.#onClick("separation", (time) => player.seek(time));
    this.#onClick("energy", (time) => player.seek(time));
    this.#onClick("shares", (id) => player.select(clamp(Math.round(id), 0, run.names.length - 1)));
    for (const button of document.querySelectorAll("[data-save]")) {
      button.onclick = () => save(button.dataset.save);
    }
    player.onFrame(() => this.#follow());
    new ResizeObserver(() => this.draw()).observe(byId("separation"));
  }

  draw() {
    const { run } = this;
    this.#selected = this.player.selected;
    const axes = byId("plane").value.split(",").map(Number);
    const { track } = (this.#formation = this.#formationOnShow());
    const start = byId("leg").value === "all" ? 0 : track.times[0];
    const leg = { goals: track, start, end: track.times.at(-1) };
    byId("leg").hidden = run.formations.length < 2;
    plotTrajectories(byId("trajectories"), run, this.#selected, axes, leg);
    this.#plots = {
      separation: plotSeparation(byId("separation"), run),
      energy: plotEnergy(byId("energy"), run),
      shares: plotShares(byId("shares"), run, this.#selected),
    };
    this.#follow();
  }

  #formationOnShow() {
    return this.run.formationAt(byId("leg").value === "all" ? Infinity : this.player.time);
  }

  #follow() {
    const isStale =
      this.#selected !== this.player.selected || this.#formation !== this.#formationOnShow();
    if (isStale) this.draw();
    for (const name of ["separation", "energy"]) {
      const across = this.#plots[name]?.x(this.player.time);
      byId(name).querySelector(".cursor").style.transform = `translateX(${across}px)`;
    }
  }

  #onClick(name, action) {
    const holder = byId(name);
    holder.onclick = ({ clientX }) =>
      action(this.#plots[name].valueAt(clientX - holder.getBoundingClientRect().left));
  }
}

function save(name) {
  const text = new XMLSerializer().serializeToString(byId(name).querySelector("svg"));
  download(`${name}.svg`, new Blob([text], { type: "image/svg+xml" }));
}
