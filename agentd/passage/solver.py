"""Finds a group's passage; or else who cannot get through, and a passage for the rest."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from agentd import tuning
from agentd.passage.jam import Jam
from agentd.passage.lanes import Lanes, RoadmapSource, trips_of
from agentd.passage.priorities import Attempt, PrioritisedSearch
from agentd.passage.puzzle import pairs_that_cannot_pass, puzzle_solutions
from agentd.passage.smoothing import smoothed
from agentd.passage.timetable import Itinerary, Timetable, as_timed, evenly_paced
from agentd.passage.vehicles import first_impact
from covey_core.trajectory import Trajectory

_ROUGH_SAMPLES = np.linspace(0, 1, 25)  # few, so that a lattice's zigzags do not count as turns


class Impasse(NamedTuple):
    """Why a traveller is left where it is.

    `no_way` has been shown, and `gave_up` has not. `held_up` may pass, since a vehicle or a
    bystander has a part in it.
    """

    kind: Literal["no_way", "gave_up", "held_up"]
    others: tuple[int, ...] = ()  # the agents that it cannot get past, where that is known


class Passage(NamedTuple):
    """The answer to a `Jam`, by agent."""

    paths: dict[int, Trajectory]
    impasses: dict[int, Impasse]


def find_passage(jam: Jam, roadmaps: RoadmapSource) -> Passage:
    """Raises ArithmeticError if the refinement breaks down."""
    impasses: dict[int, Impasse] = {}
    search = first = _Search(jam, roadmaps)
    while not search.timetables:
        bound = search.jam.under_way
        if not bound:  # even to stay is not safe, so nothing is gained by giving up
            search, impasses = (search, impasses) if first.lost else (first, {})
            search.timetables.append(search.least_bad())
            break
        blamed = {agent: why for agent, why in search.impasses().items() if agent in bound}
        if not blamed or len(impasses) > len(first.lost):  # one try at leaving some out
            may_pass = any(each.kind == "held_up" for each in impasses.values())
            blamed = dict.fromkeys(bound, Impasse("held_up") if may_pass else search.failure)
        impasses |= blamed
        travellers = [t._replace(goal=None) if t.agent in impasses else t for t in jam.travellers]
        rest = replace(jam, travellers=tuple(travellers))
        if not (jam.space.obstacles.any_moves or rest.under_way):
            rest = replace(rest, deadline=jam.start + jam.space.lookahead)
        search = _Search(rest, roadmaps)
    agents = [each.agent for each in jam.travellers]
    return Passage(dict(zip(agents, search.paths(), strict=True)), impasses)


class _Search:
    """The timetables that get every traveller of one jam through, the most promising first."""

    def __init__(self, jam: Jam, roadmaps: RoadmapSource) -> None:
        self.jam, self._roadmaps = jam, roadmaps
        self._trips = trips_of(jam, roadmaps)
        self.lost = [k for k, trip in enumerate(self._trips) if np.isinf(trip.length)]  # no route
        self._failed: list[Attempt] = []
        self._meets_outsiders = False
        self.timetables: list[Timetable] = []
        if not self.lost:
            self.timetables = sorted([*self._at_any_pace(), *self._on_the_clock()], key=_rough_cost)

    @property
    def failure(self) -> Impasse:
        """What can be said when nothing has been shown."""
        return Impasse("held_up" if self._meets_outsiders or self.jam.bystanders else "gave_up")

    def paths(self) -> list[Trajectory]:
        """The first refinement with no fault, or else the one with the fewest."""
        best, *others = self.timetables
        results = [smoothed(self.jam, best)]
        for stretch in tuning.DEADLINE_STRETCHES:
            if results[-1].is_hurried:
                results.append(smoothed(self.jam, best._replace(duration=best.duration * stretch)))
        if results[-1].faults and others:
            results.append(smoothed(self.jam, others[0]))
        return min(results, key=lambda result: result.faults).paths

    def least_bad(self) -> Timetable:
        if self.lost:  # a start was predicted inside an obstacle, so nothing has been tried
            during = np.array([self.jam.start, self.jam.deadline])
            return as_timed(self.jam, [Itinerary(during, ends) for ends in self.jam.ends])
        return as_timed(self.jam, min(reversed(self._failed), key=_clashes).itineraries)

    def impasses(self) -> dict[int, Impasse]:
        """Those to leave out, so that the rest may get through."""
        jam, agents = self.jam, [each.agent for each in self.jam.travellers]
        still = tuple(each.agent for each in jam.bystanders if each.is_at_rest)
        if self.lost:  # it had a route, so a body now blocks that, or its start is mispredicted
            return {agents[k]: Impasse("held_up", still) for k in self.lost}
        others: dict[int, list[int]] = {}
        for i, j in () if still else pairs_that_cannot_pass(self._lanes_for_all(jam.radii.min())):
            if None not in (jam.travellers[i].goal, jam.travellers[j].goal):  # or one could move on
                others.setdefault(agents[i], []).append(agents[j])
                others.setdefault(agents[j], []).append(agents[i])
        if others:
            return {agent: Impasse("no_way", tuple(those)) for agent, those in others.items()}
        clashes = min(self._failed, key=_clashes).clashes
        return {agent: self.failure for agent, count in zip(agents, clashes, strict=True) if count}

    def _at_any_pace(self) -> list[Timetable]:
        """Orders of passage, which are then fitted to the deadline. They ignore what moves."""
        jam, speed = self.jam, tuning.PASSAGE_SPEED * self.jam.safe_speed
        duration = max(tuning.LEADER_SLACK * self._longest / speed, jam.space.step)
        search = PrioritisedSearch(jam, self._trips, speed, duration, heeds_outsiders=False)
        orders = [attempt.itineraries for attempt in self._successes(search)]
        if not orders and len(jam.travellers) > 1:
            orders = list(puzzle_solutions(jam, self._lanes_for_all(jam.radii.max())))
        paced = [evenly_paced(jam, itineraries) for itineraries in orders]
        paced = [each._replace(duration=self._time_for(each.span, speed)) for each in paced]
        return [each for each in paced if self._misses_vehicles(each)]

    def _on_the_clock(self) -> list[Timetable]:
        """Flights timed round what moves: the slowest that are on time, or else the slowest."""
        jam, late = self.jam, list[Timetable]()
        if not jam.space.obstacles.any_moves and all(each.is_at_rest for each in jam.bystanders):
            return []
        for share in tuning.DODGING_SPEEDS:
            speed = share * jam.safe_speed
            duration = self._time_for(self._longest, speed)
            search = PrioritisedSearch(jam, self._trips, speed, duration, heeds_outsiders=True)
            self._meets_outsiders |= search.meets_outsiders
            if not self._meets_outsiders:
                break
            self._failed.clear()  # these attempts know more, or go faster
            found = [as_timed(jam, each.itineraries) for each in self._successes(search)]
            if any(jam.start + each.duration < jam.deadline + jam.space.step for each in found):
                return found
            late = late or found
        return late

    def _successes(self, search: PrioritisedSearch) -> Iterator[Attempt]:
        for attempt in search.attempts():
            if any(attempt.clashes):
                self._failed.append(attempt)
            else:
                yield attempt

    @property
    def _longest(self) -> float:
        return max(trip.length for trip in self._trips)

    def _time_for(self, length: float, speed: float) -> float:
        """The time (s) until the deadline, or more if `length` (m) needs it."""
        jam = self.jam
        braking = max(each.braking_time for each in jam.travellers)
        shortest = tuning.SHORTEST_SPELL * jam.space.lookahead
        return max(jam.deadline - jam.start, braking + length / speed, shortest)

    def _misses_vehicles(self, timetable: Timetable) -> bool:
        """During the flight, and for a lookahead after it."""
        jam = self.jam
        end = 1 + jam.space.lookahead / timetable.duration
        shares = np.linspace(0, end, tuning.MOST_PASSAGE_PIECES)
        times = jam.start + shares * timetable.duration
        return not any(
            first_impact(jam.space.obstacles, times, itinerary.at(shares), radius)
            for itinerary, radius in zip(timetable.itineraries, jam.radii, strict=True)
        )

    def _lanes_for_all(self, radius: float) -> Lanes:
        jam = self.jam
        if not np.ptp(jam.radii):
            return self._trips[0].lanes
        return Lanes(jam, self._roadmaps(radius, jam.ends.reshape(-1, 3)), jam.ends)


def _clashes(attempt: Attempt) -> int:
    return sum(attempt.clashes)


def _rough_cost(timetable: Timetable) -> tuple[float, float]:
    """The sooner is the better; and of two that are on time, the one that accelerates less."""
    points = np.array([each.at(_ROUGH_SAMPLES) for each in timetable.itineraries])
    return round(timetable.duration, 6), float((np.diff(points, 2, axis=1) ** 2).sum())
