// All that the page knows of a run. It arrives in stretches: one in a report, many when live.

import { countUntil, latest } from "covey/numbers.js";
import { Box, Track } from "covey/track.js";

const OVERLAP = 0.999; // of 2R: drawn positions are rounded, so a touch must not look like a hit
const GOALLESS = ["spare", "looking"];

export class Run {
  box = new Box();
  formations = []; // { time, track }
  separation = []; // { time, value }: the least since the frame before
  energy = []; // { time, value }: the swarm's total so far
  notes = []; // { time, agent, event, text, goal }
  bans = [];
  guards = []; // { time, until, agent }
  changes = []; // { time, kind, text, link, crashed }: what was done to the swarm
  ending = null;

  constructor(setup) {
    Object.assign(this, setup);
    this.agents = new Track(this.names.length);
    this.logs = this.names.map(() => []);
    this.claims = this.names.map(() => []);
    this.guardsOf = this.names.map(() => []);
  }

  get duration() {
    return this.agents.times.at(-1) ?? 0;
  }

  /** What was done to the swarm and what came of it, for the timeline. */
  get marks() {
    return [...this.changes, ...(this.ending?.marks ?? [])];
  }

  extend(stretch) {
    this.agents.extend(stretch.agents, this.box);
    for (const goals of stretch.formations) {
      this.formations[goals.epoch] ??= { time: goals.since, track: new Track(goals.count) };
      this.formations[goals.epoch].track.extend(goals, this.box);
    }
    for (const [time, value] of stretch.separation) this.separation.push({ time, value });
    for (const [time, value] of stretch.energy) this.energy.push({ time, value });
    for (const [time, agent, event, text, goal] of stretch.notes) {
      this.#addNote({ time, agent, event, text, goal });
    }
    for (const [time, until, agent] of stretch.guards) {
      this.guards.push({ time, until, agent });
      this.guardsOf[agent].push(this.guards.at(-1));
    }
    this.changes.push(...stretch.changes);
    this.spent = stretch.spent; // by each agent so far
  }

  #addNote(note) {
    this.notes.push(note);
    this.logs[note.agent].push(note);
    if (note.event === "ban") this.bans.push(note);
    if (note.event === "goal") this.claims[note.agent].push(note);
    if (GOALLESS.includes(note.event)) this.claims[note.agent].push({ ...note, goal: null });
  }

  /** "agent 3", or "agent 3 (cf12)" if it has a name of its own. */
  label(agent) {
    return this.names[agent] ? `agent ${agent} (${this.names[agent]})` : `agent ${agent}`;
  }

  /** The link and the crashed agents at `time`. */
  conditions(time) {
    return latest(this.changes, time) ?? { link: this.link, crashed: [] };
  }

  bansBetween(start, end) {
    return this.bans.slice(countUntil(this.bans, start), countUntil(this.bans, end));
  }

  formationAt(time) {
    return latest(this.formations, time) ?? this.formations[0];
  }

  /** Everything that is drawn at `time`. */
  moment(time) {
    const formation = this.formationAt(time);
    const { link, crashed } = this.conditions(time);
    const agents = this.agents.positions(time).map((position, id) => {
      const claim = latest(this.claims[id], time);
      const isDown = crashed.includes(id);
      return {
        id,
        position,
        crashed: isDown,
        goal: !isDown && claim?.time >= formation.time - 1e-9 ? claim.goal : null,
        guarded: time < latest(this.guardsOf[id], time)?.until,
        onAir: !isDown && link.loss < 1 && !link.failed_radios.includes(id),
        group: link.partitions.findIndex((group) => group.includes(id)),
        hears: [],
        colliding: false,
      };
    });
    const obstacles = this.obstacles.map(({ position, velocity, radius }) => ({
      position: position.map((start, axis) => start + velocity[axis] * time),
      radius,
    }));
    this.#relate(agents, obstacles);
    const goals = formation.track.positions(time);
    return { time, agents, obstacles, link, goals, since: formation.time };
  }

  /** Who hears whom, and who overlaps what. */
  #relate(agents, obstacles) {
    const range = this.sensingRadius ?? Infinity;
    for (const a of agents) {
      for (let other = 0; other < a.id; other++) {
        const b = agents[other];
        const gap = distance(a.position, b.position);
        if (gap < 2 * this.radius * OVERLAP) a.colliding = b.colliding = true;
        if (gap <= range && a.onAir && b.onAir && a.group === b.group) {
          a.hears.push(b.id);
          b.hears.push(a.id);
        }
      }
      a.colliding ||= obstacles.some(
        ({ position, radius }) => distance(a.position, position) < (this.radius + radius) * OVERLAP,
      );
    }
  }
}

export function distance(a, b) {
  return Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2);
}
