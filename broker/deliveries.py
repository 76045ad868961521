"""Notes what was delivered in a step, so that the clock can measure what the link did.

Nothing here changes what an agent is given. A user's agent may broadcast any bytes, so the type of
each field is checked before use.
"""

from struct import pack
from typing import Any

from broker.radio import Delivery
from covey_core.wire.codec import peek
from covey_core.wire.gossip import CUBIC_COLUMNS
from covey_core.wire.messages import NUMBER_BYTES, Deliveries, FormationNotice, PublishedPlan

_NOTHING = Deliveries()


class DeliveryLog:
    """Call `add` for each round's deliveries, and `take` as the step closes."""

    def __init__(self, agents: int, formation: FormationNotice) -> None:
        self._agents = agents
        self.begin_formation(formation)
        self._clear()

    def begin_formation(self, formation: FormationNotice) -> None:
        self._epoch, self._goals = formation.epoch, len(formation.spec.positions)
        self._reported: dict[int, int] = {}  # by owner: the version that the clock was last sent

    def add(self, tick: int, deliveries: list[Delivery]) -> None:
        """Note each delivery's age, and the plans in it. Only a `Gossip` holds plans."""
        ages = self._ages
        for sender, payload, sent, receivers in deliveries:
            ages[tick - sent] = ages.get(tick - sent, 0) + len(receivers)
            gossip = peek(payload)
            if gossip.get("kind") != "gossip" or gossip.get("epoch") != self._epoch:
                continue
            if route := gossip.get("route"):
                self._add_route(sender, route, sent, receivers)
            relayed = gossip.get("relayed")
            for pair in relayed if type(relayed) is tuple else ():
                owner, route = pair if type(pair) is tuple and len(pair) == 2 else (None, None)
                if type(owner) is int and 0 <= owner < self._agents:
                    self._add_route(owner, route, 0, receivers)

    def take(self) -> Deliveries:
        """All that was added since the last call."""
        if not self._ages:
            return _NOTHING
        taken = Deliveries(
            ages=tuple(self._ages.items()),
            plans=tuple(self._plans),
            heard=pack(f"<{len(self._heard)}q", *self._heard),
            receivers=pack(f"<{len(self._receivers)}H", *self._receivers),
        )
        self._clear()
        return taken

    def _clear(self) -> None:
        self._ages: dict[int, int] = {}
        self._plans: list[PublishedPlan] = []
        self._heard: list[int] = []
        self._receivers: list[int] = []

    def _add_route(self, owner: int, route: Any, sent: int, receivers: list[int]) -> None:
        version = route.get("version") if type(route) is dict else None
        if type(version) is not int:
            return
        if version != self._reported.get(owner):
            plan = (owner, version, route.get("goal"), route.get("times"), route.get("cubics"))
            if not self._is_well_formed(*plan[1:]):
                return
            self._reported[owner] = version
            self._plans.append(plan)
        self._heard += (owner, version, sent, len(receivers))
        self._receivers += receivers

    def _is_well_formed(self, version: int, goal: object, times: object, cubics: object) -> bool:
        """Whether the measures can read a plan. Checking its numbers would double their cost."""
        if type(times) is not bytes or type(cubics) is not bytes or not 0 <= version < 2**63:
            return False
        pieces, rest = divmod(len(cubics), CUBIC_COLUMNS * NUMBER_BYTES)
        goal_is_valid = goal is None or (type(goal) is int and 0 <= goal < self._goals)
        sizes_agree = pieces > 0 and not rest and len(times) == NUMBER_BYTES * (pieces + 1)
        return goal_is_valid and sizes_agree
