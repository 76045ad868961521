"""Relays routes hop by hop, so that agents whose paths will cross learn of it early.

A dodge costs in proportion to 1/τ³, so hearing of it 10 s ahead instead of 2 s makes it nearly
free. Each agent follows a fixed number of others, which bounds the cost in a large swarm.
"""

import numpy as np

from agentd.situation import Situation
from covey_core.wire.gossip import Route

FOLLOWED = 20  # agents, the nearest first; those in range always are, and count towards it


class Hearsay:
    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._unsent: dict[int, tuple[int, Route]] = {}  # by owner: who told it, and the route
        self.distant: list[int] = []  # followed, though out of range

    def hear(self, owner: int, teller: int, route: Route) -> None:
        self._unsent[owner] = teller, route

    def review(self) -> set[int]:
        """Choose again which distant agents to follow, if anything has changed; returns the new."""
        situation = self._situation
        if not (self._unsent or situation.newcomers or situation.leavers):
            return set()
        room = max(FOLLOWED - len(situation.neighbours), 0)
        distant = sorted(
            {*self.distant, *self._unsent, *situation.leavers}.difference(situation.neighbours)
        )
        distant = [agent for agent in distant if agent in situation.courses]
        if len(distant) > room:
            distant = sorted(sorted(distant, key=self._distance_to)[:room]) if room else []
        before, self.distant = self.distant, distant
        return set(distant).difference(before)

    def speak(self) -> tuple[tuple[int, Route], ...]:
        """Each new route that some neighbour cannot have heard from the same teller."""
        situation, unsent, self._unsent = self._situation, self._unsent, {}
        if not unsent or len(situation.neighbours) >= FOLLOWED:
            return ()  # in such a crowd, the neighbours follow no one out of range either
        followed = {*self.distant, *situation.neighbours}
        tellers = {teller for teller, _ in unsent.values()}
        worth_repeating = set(filter(self._reaches_further_than, tellers))
        return tuple(
            (owner, route)
            for owner, (teller, route) in sorted(unsent.items())
            if owner in followed and teller in worth_repeating
        )

    def _reaches_further_than(self, teller: int) -> bool:
        situation, places = self._situation, self._situation.bodies.position
        if teller not in situation.neighbours:
            return bool(situation.neighbours)
        apart = np.linalg.norm(places - places[situation.neighbours.index(teller)], axis=1)
        return bool(apart.max() > situation.body.sensing_radius)

    def _distance_to(self, agent: int) -> float:
        situation = self._situation
        now, course = situation.now, situation.courses[agent]
        offset = course.state_at(now, now).position - situation.own.position
        return float(offset.dot(offset))
