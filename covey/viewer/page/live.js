// The live page's entry point: follow a run as it flies. When it ends, the page is its report.

import { hideControls, wireControls } from "covey/controls.js";
import { byId } from "covey/dom.js";
import { drawKey } from "covey/key.js";
import { openReplay, showVerdict } from "covey/page.js";
import { RunFigures } from "covey/run-figures.js";
import { Run } from "covey/run.js";

const FIGURES_PERIOD = 1500; // ms between redrawing the charts, which is slow

const feed = new EventSource(`feed${location.search}`);
let run = null;
let page = null;
let figuresDrawn = 0;

const on = (name, handle) => feed.addEventListener(name, ({ data }) => handle(JSON.parse(data)));

on("setup", (setup) => (run = new Run(setup)));

on("chunk", (chunk) => {
  run.extend(chunk);
  page ??= begin();
  if (chunk.collisions.length) {
    const count = run.collisions.length;
    const headline = `Flying, with ${count} collision${count > 1 ? "s" : ""} so far`;
    showVerdict({ tone: "bad", headline });
  }
  page.timeline.draw();
  page.player.redraw();
  if (performance.now() - figuresDrawn > FIGURES_PERIOD) {
    page.figures.draw();
    figuresDrawn = performance.now();
  }
});

on("ending", (ending) => {
  run.ending = ending;
  end(ending.verdict);
});

feed.onerror = () => {
  if (run) run.ending = {};
  const remarks = ["This page shows the run up to the moment that it stopped hearing from Covey."];
  end({ tone: "partial", headline: "Connection lost", remarks });
};

function begin() {
  document.body.classList.add("live");
  showVerdict({ tone: "flying", headline: "Flying" });
  const opened = openReplay([run]);
  const { player } = opened;
  opened.figures = new RunFigures(run, player);
  if (run.steerable) wireControls(run, player);
  else hideControls();
  byId("catch-up").onclick = () => player.keepUp();
  player.onFrame(() => (byId("catch-up").ariaPressed = player.keepingUp));
  player.keepUp();
  return opened;
}

function end(verdict) {
  feed.close();
  document.body.classList.remove("live");
  showVerdict(verdict);
  if (!page) return;
  drawKey([run]);
  page.figures.draw();
  page.timeline.draw();
}
