// The live page's controls: latency, loss, a new formation, and crashing the chosen agent.

import { byId, html, setText } from "covey/dom.js";
import { significant } from "covey/numbers.js";

const SLIDERS = {
  latency: (value) => `${significant(value * 1000)} ms`,
  loss: (value) => `${significant(value * 100)}%`,
};

export function wireControls(run, player) {
  for (const [name, describe] of Object.entries(SLIDERS)) wireSlider(run, player, name, describe);
  wireFormation(run);
  wireCrash(run, player);
  wireStatus(run, player);
}

export function hideControls() {
  setText(byId("status"), "An inline run cannot be steered. Leave out --inline for the controls.");
  byId("controls").replaceChildren(byId("status"));
}

/** The status line shows the latest change, whether this page, a terminal or an event made it. */
function wireStatus(run, player) {
  let shown = 0;
  player.onFrame(() => {
    if (run.changes.length === shown) return;
    shown = run.changes.length;
    const { time, text } = run.changes.at(-1);
    setText(byId("status"), `t=${time.toFixed(2)} ${text}`);
  });
}

function wireFormation(run) {
  byId("shapes").append(...run.shapes.map((value) => html("option", { value })));
  byId("new-formation").onsubmit = async (event) => {
    event.preventDefault();
    if (await send("formation", { figure: byId("figure").value })) byId("figure").value = "";
  };
}

function wireCrash(run, player) {
  const crash = byId("crash");
  crash.onclick = () => send("steer", { crash: [player.selected] });
  player.onFrame(() => {
    const { selected } = player;
    crash.disabled = selected === null || run.conditions(run.duration).crashed.includes(selected);
    setText(crash, selected === null ? "Choose an agent to crash" : `Crash agent ${selected}`);
  });
}

function wireSlider(run, player, name, describe) {
  const slider = byId(name);
  const show = (value) => setText(byId(`${name}-value`), describe(value));
  let inForce = null;
  slider.oninput = () => show(slider.valueAsNumber);
  slider.onchange = async () => {
    if (await send("steer", { link: { [name]: slider.valueAsNumber } })) return;
    inForce = null;
    player.redraw();
  };
  // The link can also change by the scenario's events, or from another page or a terminal.
  player.onFrame(() => {
    const value = run.conditions(run.duration).link[name];
    if (value === inForce) return;
    slider.max = Math.max(slider.max, value);
    slider.value = inForce = value;
    show(value);
  });
}

/** Ask for a change, and return whether it was accepted. The run's feed then brings it. */
async function send(route, change) {
  const request = {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(change),
  };
  const { error } = await fetch(`${route}${location.search}`, request)
    .then((response) => response.json())
    .catch(() => ({ error: "Covey does not answer" }));
  if (error) setText(byId("status"), `Refused: ${error}`);
  return !error;
}
