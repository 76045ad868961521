"""Notes what was delivered in a step, so that the clock can measure what the link did.

It only looks: nothing here changes what an agent is given.
"""

from struct import pack

from pydantic import ValidationError

from broker.radio import Delivery
from covey_core.wire.codec import peek
from covey_core.wire.gossip import Route
from covey_core.wire.messages import Deliveries, FormationNotice, PublishedPlan

_NOTHING = Deliveries()


class DeliveryLog:
    def __init__(self, agents: int, formation: FormationNotice) -> None:
        self._agents = agents
        self.begin_formation(formation)
        self._clear()

    def begin_formation(self, formation: FormationNotice) -> None:
        self._epoch, self._goals = formation.epoch, len(formation.spec.positions)
        self._described: dict[int, int] = {}  # by owner: the version that the clock was last sent

    def add(self, tick: int, deliveries: list[Delivery]) -> None:
        """Only Covey's own gossip holds plans. Any other payload counts for its age alone."""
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
                match pair:
                    case (int(owner), route) if 0 <= owner < self._agents:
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

    def _add_route(self, owner: int, fields: object, sent: int, receivers: list[int]) -> None:
        version = fields.get("version") if type(fields) is dict else None
        if type(version) is not int:
            return
        if version != self._described.get(owner):
            try:
                route = Route.model_validate(fields)
            except ValidationError:
                return
            if (route.goal or 0) >= self._goals:
                return
            self._described[owner] = version
            self._plans.append((owner, version, route.goal, route.times, route.cubics))
        self._heard += (owner, version, sent, len(receivers))
        self._receivers += receivers
