// Puts the page together round a run. The report and the live page both start here.

import { byId, html } from "covey/dom.js";
import { Figures } from "covey/figures.js";
import { Inspector } from "covey/inspector.js";
import { Player } from "covey/player.js";
import { Stage } from "covey/stage.js";
import { Timeline } from "covey/timeline.js";

export function openPage(run) {
  document.body.classList.add("ready");
  byId("settings").replaceChildren(
    ...run.settings.map(([name, value]) =>
      html("div", {}, html("dt", {}, name), html("dd", {}, value)),
    ),
  );
  const player = new Player(run);
  const page = {
    run,
    player,
    stage: new Stage(run, player),
    timeline: new Timeline(run, player),
    inspector: new Inspector(run, player),
    figures: new Figures(run, player),
  };
  window.covey = page; // for the browser's console, and for scripts that drive the page
  return page;
}

export function showVerdict({ tone, headline, remarks = [], figures = [] }) {
  byId("verdict").className = tone;
  byId("headline").textContent = headline;
  byId("remarks").replaceChildren(...remarks.map((remark) => html("li", {}, remark)));
  const tile = ([name, value, note]) =>
    html(
      "div",
      {},
      html("dt", {}, name),
      html("dd", {}, value),
      html("dd", { class: "note" }, note),
    );
  byId("tiles").replaceChildren(...figures.map(tile));
}
