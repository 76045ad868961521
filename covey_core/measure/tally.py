"""Turns a run's steps into its summary, in flat memory."""

from collections import Counter
from math import isfinite

import numpy as np

from covey_core.geometry import start_states
from covey_core.measure.arrivals import Arrivals
from covey_core.measure.central import central_energies
from covey_core.measure.separation import Separation
from covey_core.measure.standing import NO_GOAL, Standing, standing
from covey_core.pieces import COLUMNS, Pieces
from covey_core.record import Step
from covey_core.scenario.model import Scenario
from covey_core.summary import Overlap, Summary
from covey_core.timeline import Situation, readable
from covey_core.wire.messages import Traffic

# Steps are measured in batches, which spreads numpy's cost for each call.
_BATCH_STEPS = 64
_BATCH_PIECES = 4096
_NO_ENERGY = 1e-12  # J/kg: a ratio to less than this means nothing


class Tally:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._situation = Situation(scenario)
        self._bodies = start_states(scenario.agents)
        self._count = len(self._bodies.position)
        self._separation = Separation(scenario)
        self._arrivals = Arrivals(self._count)
        self._batch: list[bytes] = []
        self._batch_size = max(1, min(_BATCH_STEPS, _BATCH_PIECES // self._count))
        self._time = 0.0
        self._counts: Counter[str] = Counter()
        self._traffic = Traffic()

    @property
    def overlaps(self) -> list[Overlap]:
        """The collisions found so far, which may lag by a batch of steps."""
        return self._separation.overlaps

    def add(self, step: Step) -> None:
        for event in step.events:
            self._measure_batch()
            self._situation.apply(event)
        self._batch.append(step.motion)
        self._time = (step.tick + 1) * self._scenario.clock.step
        self._traffic = step.traffic or self._traffic
        if step.notes or step.guarded or step.corrected or step.missed:
            self._counts["bans"] += sum(note.event == "ban" for _, note in step.notes)
            self._counts["guarded"] += len(step.guarded)
            self._counts["corrected"] += len(step.corrected)
            self._counts["missed"] += len(step.missed)
        if len(self._batch) >= self._batch_size:
            self._measure_batch()

    def summary(self, *, partial: bool) -> Summary:
        self._measure_batch()
        now, arrivals, least = self._standing(), self._arrivals, self._separation.least
        now.goals[list(self._situation.crashed)] = NO_GOAL
        placed = now.goals != NO_GOAL
        times = [readable(time) for time in arrivals.times]
        energies = np.where(placed, arrivals.energies, arrivals.total_energies)
        central = central_energies(self._scenario)
        return Summary(
            formed=now.formed,
            collisions=len(self.overlaps),
            finish_time=readable(arrivals.times[placed].max(initial=0)) if now.formed else None,
            min_separation=least if isfinite(least) else None,
            energy=energies.sum(),
            total_energy=arrivals.total_energies.sum(),
            central_energy=central.sum(),
            energy_ratio=energies.sum() / central.sum() if central.sum() > _NO_ENERGY else None,
            bans=self._counts["bans"],
            guard_interventions=self._counts["guarded"],
            corrections=self._counts["corrected"],
            missed_commands=self._counts["missed"],
            agents=self._count,
            duration=readable(self._time),
            partial=partial,
            messages=self._traffic,
            crashed=self._situation.crashed,
            overlaps=tuple(sorted(self.overlaps, key=lambda o: (o.time, o.agent, o.other))),
            goals=tuple(None if goal == NO_GOAL else goal for goal in now.goals.tolist()),
            arrival_times=tuple(t if on else None for t, on in zip(times, placed, strict=True)),
            energies=energies.tolist(),
            central_energies=tuple(central.tolist()),
        )

    def _standing(self) -> Standing:
        goals = self._situation.formation.states(self._time)
        return standing(self._scenario, self._bodies, goals, self._situation.crashed)

    def _measure_batch(self) -> None:
        if not self._batch:
            return
        pieces = Pieces.unpack(b"".join(self._batch))
        rows = [len(motion) // (8 * COLUMNS) for motion in self._batch]
        final_step, bounds = pieces[-rows[-1] :].by_agent()
        self._bodies = final_step[bounds[1:] - 1].end_states()
        self._separation.add(pieces, np.arange(len(rows)).repeat(rows))
        self._arrivals.add(pieces, self._situation.formation, self._standing().goals, self._time)
        self._batch.clear()
