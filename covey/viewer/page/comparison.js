// The entry point of `covey compare`'s page: two runs under one clock.

import { storedData } from "covey/data.js";
import { byId, html } from "covey/dom.js";
import { momentItem, openReplay, showVerdict } from "covey/page.js";
import { Run } from "covey/run.js";
import { TimeCharts } from "covey/time-charts.js";

const data = await storedData();
const runs = data.runs.map(Run.stored);
runs.forEach((run, k) => {
  run.tag = "AB"[k];
  if (data.hasTwins) run.twin = runs[1 - k]; // the same agents, so each is drawn in both
  if (data.divergence !== null) {
    run.ending.marks.push({ time: data.divergence, kind: "divergence", text: "the runs diverge" });
  }
  const verdict = html("span", {}, run.ending.verdict.headline);
  document.querySelectorAll("#replay h2")[k].append(`${run.tag}: ${data.names[k]} `, verdict);
});

showVerdict(data.verdict);
const { player } = openReplay(runs);
fillTable("changes", data.changes);
fillTable("results", data.results);
byId("reasons").append(
  ...data.findings.map((finding) =>
    momentItem(player, finding, finding.text, ...finding.lines.map((line) => html("p", {}, line))),
  ),
);

const timeCharts = new TimeCharts(player);
new ResizeObserver(() => timeCharts.draw()).observe(byId("separation"));
player.begin();

/** Each row is a name, and its value in each run. */
function fillTable(id, rows) {
  const titles = ["", ...runs.map(({ tag }, k) => `${tag}: ${data.names[k]}`)];
  const row = ([name, ...values]) =>
    html("tr", {}, html("th", {}, name), ...values.map((value) => html("td", {}, value)));
  byId(id).append(
    html("thead", {}, html("tr", {}, ...titles.map((title) => html("th", {}, title)))),
    html("tbody", {}, ...rows.map(row)),
  );
  byId(id).hidden = !rows.length;
}
