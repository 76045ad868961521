// Builds the figures of the charts over time, and keeps their cursors in step with the replay.

import { OVER_TIME } from "covey/charts.js";
import { byId, download, html, setText } from "covey/dom.js";

export class TimeCharts {
  #plots = {};
  #figures = document.querySelectorAll("[data-time-chart]"); // each names a chart of OVER_TIME

  constructor(player) {
    this.player = player;
    for (const figure of this.#figures) {
      const name = figure.dataset.timeChart;
      const saveButton = html("button", { "data-save": name }, "SVG");
      figure.append(
        html("figcaption", {}, html("h2", {}, OVER_TIME[name].title), saveButton),
        html("div", { id: name, class: "plot" }, html("div", { class: "cursor" })),
        html("p", {}),
      );
      onPlotClick(name, (across) => player.seek(this.#plots[name].valueAt(across)));
    }
    wireSaveButtons();
    player.onFrame(() => this.#moveCursors());
  }

  draw() {
    const { runs } = this.player;
    for (const figure of this.#figures) {
      const name = figure.dataset.timeChart;
      const { plot, note, needsRadio = false } = OVER_TIME[name];
      figure.hidden = needsRadio && !runs.some((run) => run.measuresRadio);
      setText(figure.querySelector("p"), note?.(runs) ?? "");
      this.#plots[name] = plot(byId(name), runs);
      const { area } = this.#plots[name];
      Object.assign(cursorOf(name).style, { top: `${area.top}px`, height: `${area.height}px` });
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

/** Each button that names a chart, over time or not, saves it as an SVG file. */
function wireSaveButtons() {
  for (const button of document.querySelectorAll("[data-save]")) {
    button.onclick = () => save(button.dataset.save);
  }
}

function save(name) {
  const text = new XMLSerializer().serializeToString(byId(name).querySelector("svg"));
  download(`${name}.svg`, new Blob([text], { type: "image/svg+xml" }));
}
