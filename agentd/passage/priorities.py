"""Prioritised planning: each traveller keeps clear of those before it, in several orders."""

from collections.abc import Iterator, Sequence
from math import ceil
from typing import NamedTuple

import numpy as np

from agentd import tuning
from agentd.passage.jam import Jam
from agentd.passage.lanes import Trip
from agentd.passage.space_time import Beat, Traffic, timed_route
from agentd.passage.timetable import Itinerary
from covey_core.maths.vectors import norms
from covey_core.world.clearance import Mask

_SPARE_MOVES = 4  # for each traveller, beyond the longest route there and back


class Attempt(NamedTuple):
    """What one order of priority gives."""

    itineraries: list[Itinerary]
    clashes: list[int]  # for each traveller, the moves in which it could not keep clear


class PrioritisedSearch:
    """Plans the `trips` at about `speed` (m/s), to be there after `duration` (s) if they can."""

    def __init__(
        self,
        jam: Jam,
        trips: Sequence[Trip],
        speed: float,
        duration: float,
        *,
        heeds_outsiders: bool,
    ) -> None:
        self._jam, self._trips = jam, trips
        spacing = min(trip.lanes.spacing for trip in trips)
        route = ceil(max(trip.length for trip in trips) / spacing)
        due = int(np.clip(ceil(duration * speed / spacing), 1, tuning.MOST_MOVES // 2))
        stay = ceil(jam.space.lookahead * due / duration) if heeds_outsiders else 0
        moves = due + tuning.FORESIGHT * stay + 2 * route + _SPARE_MOVES * len(trips)
        moves = max(min(moves, tuning.MOST_MOVES), 2 * route)
        self._beat = beat = Beat(jam.start, duration / due, moves, due, stay)
        self._traffic = {lanes: Traffic(jam, lanes, beat) for lanes in {t.lanes for t in trips}}
        self._outsiders = {
            lanes: traffic.of_outsiders() if heeds_outsiders else np.zeros(traffic.shape, bool)
            for lanes, traffic in self._traffic.items()
        }
        # Where the times found are to be kept, the speed limit must be kept too.
        self._barred = {
            lanes: table | (heeds_outsiders and self._traffic[lanes].too_fast())
            for lanes, table in self._outsiders.items()
        }

    @property
    def meets_outsiders(self) -> bool:
        """Whether anything else moves along the lanes, so that the times found must be kept."""
        return any(blocked.any() for blocked in self._outsiders.values())

    def attempts(self) -> Iterator[Attempt]:
        """One for each likely order. In the next ones, whoever was cornered goes first."""
        orders, tried = self._likely_orders(), set[tuple[int, ...]]()
        while orders and len(tried) < max(tuning.MOST_TIMED_ROUTES // len(self._trips), 2):
            if (order := orders.pop(0)) not in tried:
                tried.add(order)
                yield (attempt := self._attempt(order))
                orders.append(tuple(sorted(order, key=lambda k: not attempt.clashes[k])))

    def _likely_orders(self) -> list[tuple[int, ...]]:
        """Those who go one way go together: either way first, led from the front or the back."""
        starts, goals = self._jam.ends.transpose(1, 0, 2)
        journeys, trips = goals - starts, self._trips
        headings = np.sign(journeys @ journeys[norms(journeys).argmax()])
        behind = np.zeros(len(trips))  # m from the furthest goal of those that go the same way
        for k, trip in enumerate(trips):
            team = [
                t.number
                for t, h in zip(trips, headings, strict=True)
                if t.lanes is trip.lanes and h == headings[k]
            ]
            behind[k] = trip.lanes.to_goals[team, trip.start].max()
        return [
            tuple(np.lexsort((led * behind, way * headings, headings == 0)).tolist())
            for led in (1, -1)
            for way in (1, -1)
        ]

    def _attempt(self, order: Sequence[int]) -> Attempt:
        blocked = {lanes: table.copy() for lanes, table in self._barred.items()}
        routes = {}
        for k in order:
            trip = self._trips[k]
            table = blocked[trip.lanes]
            routes[k] = timed_route(trip, self._beat, table, self._free_from(trip, table))
            for lanes, traffic in self._traffic.items() if k != order[-1] else ():
                in_its_way = traffic.of_body(routes[k].itinerary, trip.lanes.radius)
                blocked[lanes].ravel()[in_its_way] = True
        itineraries, clashes = zip(*(routes[k] for k in range(len(order))), strict=True)
        return Attempt(list(itineraries), list(clashes))

    def _free_from(self, trip: Trip, blocked: Mask) -> int:
        """The move from which it can stay on its goal. Vehicles that come much later can wait."""
        beat, passing = self._beat, blocked[:, trip.goal, 0].copy()
        outsiders = self._outsiders[trip.lanes][:, trip.goal, 0]
        if not outsiders[beat.due : beat.due + beat.stay].any():
            passing[beat.due :] &= ~outsiders[beat.due :]
        return 0 if passing[-1] else int(passing.nonzero()[0].max(initial=-2)) + 2
