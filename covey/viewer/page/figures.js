// Keeps the charts over time in step with the replay, and saves any chart as an SVG file.

import { OVER_TIME } from "covey/charts.js";
import { byId, download } from "covey/dom.js";

export class TimeCharts {
  #plots = {};

  /** It draws each chart of `OVER_TIME` for which the page has a holder. */
  constructor(player) {
    this.player = player;
    this.names = Object.keys(OVER_TIME).filter(byId);
    for (const name of this.names) {
      onPlotClick(name, (across) => player.seek(this.#plots[name].valueAt(across)));
    }
    for (const button of document.querySelectorAll("[data-save]")) {
      button.onclick = () => save(button.dataset.save);
    }
    player.onFrame(() => this.#moveCursors());
  }

  draw() {
    const { runs } = this.player;
    for (const figure of document.querySelectorAll("figure.radio")) {
      figure.hidden = !runs.some((run) => run.measuresRadio);
    }
    for (const name of this.names) {
      const { area } = (this.#plots[name] = OVER_TIME[name](byId(name), runs));
      Object.assign(cursorOf(name).style, { top: `${area.top}px`, height: `${area.tall}px` });
    }
    this.#moveCursors();
  }

  #moveCursors() {
    for (const [name, plot] of Object.entries(this.#plots)) {
      cursorOf(name).style.transform = `translateX(${plot.x(this.player.time)}px)`;
    }
  }
}

/** `action` gets the pixels from the chart's left edge. */
export function onPlotClick(name, action) {
  const holder = byId(name);
  holder.onclick = ({ clientX }) => action(clientX - holder.getBoundingClientRect().left);
}

const cursorOf = (name) => byId(name).querySelector(".cursor");

function save(name) {
  const text = new XMLSerializer().serializeToString(byId(name).querySelector("svg"));
  download(`${name}.svg`, new Blob([text], { type: "image/svg+xml" }));
}
