"""Turns a record into what page/run.js reads: a setup, stretches of the run, and an ending."""

import numpy as np

from covey.viewer import wording
from covey.viewer.frames import Frames, Json, packed
from covey.viewer.look import agent_colour, first_view, trail_time
from covey_core.formation import Formation
from covey_core.geometry import start_states
from covey_core.measure.central import central_energies
from covey_core.record import Step
from covey_core.scenario.model import Event, Scenario
from covey_core.summary import Summary
from covey_core.timeline import Situation, readable
from covey_core.vectors import xyz
from covey_core.words import counted

MOST_NOTES = 100_000  # past this only those that are drawn are kept, and past twice this, none
DRAWN_NOTES = {"goal", "spare", "looking", "ban"}


class Reel:
    """`add` steps, and `take` them as one stretch: once for a report, again and again when live."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._situation = Situation(scenario)
        self.frames = Frames(scenario, start_states(scenario.agents).position.mean(0))
        self._formations = [(0, self._situation.formation)]  # those in this stretch, by epoch
        self._notes: list[tuple[float, int, str, str, object]] = []
        self._notes_left_out = 0
        self._guards: list[list[float]] = []  # from, until, agent
        self._last_guard: dict[int, list[float]] = {}
        self._changes: list[Json] = []

    def setup(self) -> Json:
        scenario, agents, origin = self._scenario, self._scenario.agents, self.frames.origin
        count, world = len(agents.positions), scenario.world
        return {
            "names": agents.names or [""] * count,
            "colours": ["#" + bytes(agent_colour(agent)).hex() for agent in range(count)],
            "radius": agents.radius,
            "sensingRadius": agents.sensing_radius if agents.sensing_radius < np.inf else None,
            "step": scenario.clock.step,
            "trailTime": trail_time(scenario),
            "drifts": any(scenario.formation.velocity),
            "origin": origin.tolist(),
            "view": first_view(scenario)._asdict(),
            "world": world and [(c - origin[: len(c)]).tolist() for c in (world.min, world.max)],
            "obstacles": [
                {
                    "position": (xyz(obstacle.position) - origin).tolist(),
                    "velocity": xyz(obstacle.velocity).tolist(),
                    "radius": obstacle.radius,
                }
                for obstacle in scenario.obstacles
            ],
            "link": scenario.link.model_dump(),
            "central": central_energies(scenario).tolist(),
            "settings": wording.settings(scenario),
        }

    def add(self, step: Step) -> None:
        time, until = (readable((step.tick + k) * self._scenario.clock.step) for k in (0, 1))
        for event in step.events:
            self._add_event(time, event)
        for agent, note in step.notes:
            if len(self._notes) < MOST_NOTES * (2 if note.event in DRAWN_NOTES else 1):
                self._notes.append((time, agent, note.event, note.text, note.details.get("goal")))
            else:
                self._notes_left_out += 1
        for agent in step.guarded:
            spell = self._last_guard.get(agent)
            if spell is None or spell[1] != time:
                spell = self._last_guard[agent] = [time, until, agent]
                self._guards.append(spell)
            spell[1] = until
        self.frames.add(step.motion)

    def take(self) -> Json:
        times, stretch = self.frames.take()
        ends = [formation.since for _, formation in self._formations[1:]] + times[-1:]
        stretch |= {
            "formations": [
                self._goals(epoch, formation, times, end)
                for (epoch, formation), end in zip(self._formations, ends, strict=True)
            ],
            "notes": self._notes,
            "guards": self._guards,
            "changes": self._changes,
        }
        self._formations = self._formations[-1:]
        self._notes, self._guards, self._last_guard, self._changes = [], [], {}, []
        return stretch

    def ending(self, summary: Summary) -> Json:
        verdict = wording.verdict(summary, self._scenario, reformed=self._situation.epoch > 0)
        if self._notes_left_out:
            lines = counted(self._notes_left_out, "later log line")
            verdict.remarks.append(f"This page leaves out {lines}; covey logs has them all.")
        return {
            "verdict": verdict._asdict(),
            "leastSeparation": summary.min_separation,
            "energyToArrival": summary.energies,
            "marks": wording.marks(summary),
        }

    def _add_event(self, time: float, event: Event) -> None:
        now = self._situation
        now.apply(event)
        if event.formation:
            self._formations.append((now.epoch, now.formation))
            self.frames.goals = max(self.frames.goals, len(now.formation))
        state = {"time": time, "link": now.link.model_dump(), "crashed": now.crashed}
        self._changes += [state | {"kind": k, "text": text} for k, text in wording.changes(event)]

    def _goals(self, epoch: int, formation: Formation, frames: list[float], end: float) -> Json:
        """A formation's goals, from the start of the stretch or of the formation, until `end`."""
        start = min(max(formation.since, frames[0]), end)
        bends = formation.waves or formation.route
        times = sorted({start, end, *(t for t in frames if bends and start < t < end)})
        grid = np.broadcast_arrays(np.arange(len(formation)), np.array(times)[:, None])
        states = packed(np.concatenate(formation.goal_states(*grid), -1), self.frames.origin)
        identity = {"epoch": epoch, "since": formation.since, "count": len(formation)}
        return identity | {"times": times, "states": states}
