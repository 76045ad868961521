// The side panel: the chosen agent's state and log at this moment, or else the whole swarm's.

import { byId, html, setText } from "covey/dom.js";
import { countUntil, latest, metres, significant } from "covey/numbers.js";
import { distance } from "covey/run.js";

const SWARM_LINES = 40;
const AGENT_LINES = 500;
const REWRITE_PERIOD = 120; // ms: while playing, nobody reads faster, and layout is slow
const ON_GOAL = 1e-3; // m

export class Inspector {
  #shown = null;
  #rewritten = -Infinity;

  constructor(run, player) {
    Object.assign(this, { run, player });
    const picker = byId("agent");
    picker.append(...run.names.map((_, id) => html("option", { value: id }, run.label(id))));
    picker.onchange = () => player.select(picker.value === "" ? null : Number(picker.value));
    player.onFrame((moment) => this.#update(moment));
  }

  #update(moment) {
    const { run, player } = this;
    if (player.playing && performance.now() - this.#rewritten < REWRITE_PERIOD) return;
    this.#rewritten = performance.now();
    const agent = moment.agents[player.selected];
    const facts = agent ? this.#agentFacts(moment, agent) : this.#swarmFacts(moment);
    Object.entries(facts).forEach(([name, value], k) => {
      const [term, detail] = byId("state").children[k].children;
      setText(term, name);
      setText(detail, value);
    });

    const notes = agent ? run.logs[agent.id] : run.notes;
    const count = countUntil(notes, moment.time);
    const key = `${player.selected}/${count}`;
    if (key === this.#shown) return;
    this.#shown = key;
    byId("agent").value = player.selected ?? "";
    byId("swatch").style.background = run.colours[player.selected] ?? "";
    const first = Math.max(count - (agent ? AGENT_LINES : SWARM_LINES), 0);
    const lines = notes.slice(first, count).map((note) => this.#line(note));
    byId("log").replaceChildren(...lines.reverse());
  }

  #line({ time, agent, event, text }) {
    const onclick = () => {
      this.player.seek(time);
      this.player.select(agent);
    };
    const who = html("b", { style: `color: ${this.run.colours[agent]}` }, this.run.label(agent));
    const when = html("time", {}, time.toFixed(2));
    return html("li", { "data-event": event, onclick }, when, html("span", {}, who, ` ${text}`));
  }

  #agentFacts(moment, { id, position, goal, hears, crashed, guarded }) {
    const { run } = this;
    const place = position.map((value, axis) => value + run.origin[axis]);
    const decimals = run.radius < 0.01 ? 4 : 2;
    const away = moment.goals[goal] && distance(position, moment.goals[goal]);
    const progress = away < ON_GOAL ? "reached" : `${metres(away ?? 0)} away`;
    return {
      "Position (m)": place.map((value) => value.toFixed(decimals)).join(", "),
      Speed: `${significant(run.agents.speed(moment.time, id))} m/s${guarded ? ", guarded" : ""}`,
      Goal: crashed ? "crashed" : away === undefined ? "none" : `${goal}, ${progress}`,
      Hears: hears.length > 6 ? `${hears.length} agents` : hears.join(", ") || "nobody",
    };
  }

  #swarmFacts({ time, agents, goals, link }) {
    const live = agents.filter((agent) => !agent.crashed);
    const reached = live.filter(
      (a) => goals[a.goal] && distance(a.position, goals[a.goal]) < ON_GOAL,
    );
    const gap = latest(this.run.separation, time);
    return {
      "On a goal": `${reached.length} of ${live.length}`,
      "Closest pair": gap ? metres(gap.value) : "–",
      Latency: `${significant(link.latency * 1000)} ms`,
      Loss: `${significant(link.loss * 100)}%`,
    };
  }
}
