"""Relays plans hop by hop, so that agents whose paths will cross learn of it early.

A dodge costs in proportion to 1/τ³, so 10 s of notice in place of 2 s makes it nearly free.
"""

from itertools import compress
from operator import itemgetter

import numpy as np
from scipy.spatial.distance import cdist

from agentd import tuning
from agentd.course import Course
from agentd.situation import Situation
from covey_core.maths.vectors import norms
from covey_core.trajectory import positions_along
from covey_core.wire.gossip import Route

_SAMPLES = np.linspace(0, 1, 9)  # shares of the time left at which two plans are compared


class TrajectoryGossip:
    """Each round, `hear` the new plans, `review` which to follow, and `speak` to pass them on."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._unsent: dict[int, tuple[int, Route]] = {}  # by owner: who told it, and the route
        self._least_distances: dict[int, float] = {}  # m, from its own to each followed plan
        self.grew_at = situation.tick  # when it last heard of an agent that is new to it
        self._known: set[int] = set()

    @property
    def followed(self) -> list[int]:
        """The agents in sight, and those further off whose plans it keeps up with."""
        return sorted({*self._situation.neighbours, *self._least_distances})

    @property
    def knows_all(self) -> bool:
        """Whether it has heard of an agent for every goal."""
        return len(self._known) + 1 >= len(self._situation.formation)

    def hear(self, owner: int, sender: int, route: Route) -> None:
        self._unsent[owner] = sender, route

    def review(self, own: Course) -> None:
        """Follow a plan if it comes within range of this agent's own, up to a group's worth."""
        situation = self._situation
        if not self._unsent:
            return
        if not self._known.issuperset(self._unsent):
            self._known.update(self._unsent)
            self.grew_at = situation.tick
        now, end = situation.now, max(own.deadline, situation.now + situation.step)
        times = now + (end - now) * _SAMPLES
        paths = [own.motion(now, end), *(situation.courses[owner].path for owner in self._unsent)]
        places = positions_along(paths, np.minimum(times, [[path.end_time] for path in paths]))
        distances = norms(places[1:] - places[0]).min(1).tolist()
        self._least_distances.update(zip(self._unsent, distances, strict=True))
        if len(self._least_distances) > tuning.FEWEST_FOLLOWED:
            ranked = sorted(self._least_distances.items(), key=itemgetter(1, 0))
            near = tuning.FOLLOW_DISTANCE * situation.body.radius
            count = max(sum(distance < near for _, distance in ranked), tuning.FEWEST_FOLLOWED)
            self._least_distances = dict(ranked[: min(count, tuning.LARGEST_GROUP)])

    def speak(self) -> tuple[tuple[int, Route], ...]:
        """Each new plan that it follows, if it is the one best placed to pass that on."""
        if not self._unsent:
            return ()
        heard, self._unsent = self._unsent, {}
        unsent = {owner: told for owner, told in heard.items() if owner in self._least_distances}
        if not unsent or not self._situation.may_be_heard:
            return ()
        relays = self._relays_for({sender for sender, _ in unsent.values()})
        return tuple(
            (owner, route) for owner, (sender, route) in sorted(unsent.items()) if sender in relays
        )

    def _relays_for(self, senders: set[int]) -> set[int]:
        """The senders whom some neighbour cannot hear, if few that did hear are nearer to it."""
        situation, places = self._situation, self._situation.bodies.position
        apart, from_me = cdist(places, places), norms(places - situation.own.position)
        heard = apart <= situation.radio.range  # (sender, neighbour), as are the next two
        nearer_helpers = heard.astype(float) @ (apart < from_me)
        needs_me = ~heard & (from_me <= situation.radio.range) & (nearer_helpers < tuning.RELAYS)
        return senders - set(compress(situation.neighbours, np.asarray(~needs_me.any(1))))
