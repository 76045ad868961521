// The parts that every page has: the verdict, and the replay of one run or two.

import { byId, html } from "covey/dom.js";
import { Inspector, wirePicker } from "covey/inspector.js";
import { drawKey } from "covey/key.js";
import { Player } from "covey/player.js";
import { Stage } from "covey/stage.js";
import { Timeline } from "covey/timeline.js";

/** Wire up the replay of `runs`, and return its parts. */
export function openReplay(runs) {
  document.body.classList.add("ready");
  const player = new Player(runs);
  const panels = document.querySelectorAll("#replay aside");
  drawKey(runs);
  wirePicker(player);
  const page = {
    run: runs[0],
    runs,
    player,
    stage: new Stage(player),
    timeline: new Timeline(player),
    inspectors: runs.map((run, k) => new Inspector(run, player, panels[k])),
  };
  window.covey = page; // for the browser's console, and for scripts that drive the page
  return page;
}

/** A list item that takes the replay to a moment and an agent. */
export function momentItem(player, { time, agent = null }, ...children) {
  const onclick = () => {
    player.playing = false;
    player.seek(time);
    player.select(agent);
    byId("replay").scrollIntoView({ block: "nearest" });
  };
  const button = html("button", { onclick, title: "Show this moment" }, `t=${time.toFixed(2)}`);
  return html("li", {}, button, html("div", {}, ...children));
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
