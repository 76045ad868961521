// The live page's controls: latency, loss, and crashing the chosen agent.

import { byId, setText } from "covey/dom.js";
import { significant } from "covey/numbers.js";

const SLIDERS = {
  latency: (value) => `${significant(value * 1000)} ms`,
  loss: (value) => `${significant(value * 100)}%`,
};

export function wireSteering(run, player) {
  for (const [name, describe] of Object.entries(SLIDERS)) wireSlider(run, player, name, describe);
  const crash = byId("crash");
  crash.onclick = () =>
    steer({ crash: [player.selected] }, `Crash of ${run.label(player.selected)}`);
  player.onFrame(() => {
    const { selected } = player;
    crash.disabled = selected === null || run.conditions(run.duration).crashed.includes(selected);
    setText(crash, selected === null ? "Choose an agent to crash" : `Crash agent ${selected}`);
  });
}

export function withholdSteering() {
  setText(byId("steered"), "An inline run cannot be steered. Leave out --inline for the controls.");
  byId("steering").replaceChildren(byId("steered"));
}

function wireSlider(run, player, name, describe) {
  const slider = byId(name);
  const show = (value) => setText(byId(`${name}-value`), describe(value));
  let inForce = null;
  slider.oninput = () => show(slider.valueAsNumber);
  slider.onchange = async () => {
    const value = slider.valueAsNumber;
    if (!(await steer({ link: { [name]: value } }, `${name} ${describe(value)}`))) inForce = null;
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

/** Ask for `change`, say what came of it, and return whether it was accepted. */
async function steer(change, words) {
  const request = {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(change),
  };
  const { at, error } = await fetch(`steer${location.search}`, request)
    .then((response) => response.json())
    .catch(() => ({ error: "Covey does not answer" }));
  byId("steered").textContent = error ? `Refused: ${error}` : `${words} at t=${at.toFixed(2)}`;
  return !error;
}
