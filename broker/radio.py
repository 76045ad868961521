"""The link between agents: delay, loss, bandwidth and faults, with every message's fate counted.

A broadcast goes on the air at once, or under a `bandwidth` when its sender's queue has sent it.
It is then copied to those who are in range and in the sender's partition at that step. Each copy
is lost or delayed on its own path, and arrives at the first tick at or after it is due.
Agents do not compete for the air.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Container, Sequence
from math import inf
from typing import NamedTuple

from broker.paths import Paths
from broker.send_queue import SendQueue
from covey_core.scenario.model import Link
from covey_core.wire.drops import DropCause
from covey_core.wire.messages import MAX_BROADCASTS, MAX_PAYLOAD, Traffic

Mail = list[tuple[int, bytes]]  # one receiver's messages: the sender and the payload of each


class Delivery(NamedTuple):
    """The copies of one broadcast that arrive at the same tick."""

    sender: int
    payload: bytes
    sent: int  # the tick at which the sender handed it to its radio
    receivers: list[int]


class Radio:
    """Takes messages by `broadcast`, and gives them back by `collect` when they are due."""

    def __init__(self, link: Link, step: float, seed: int) -> None:
        self._step = step
        self._paths = Paths(link, step, seed)
        self._queues: defaultdict[int, SendQueue] = defaultdict(SendQueue)  # by sender
        self._due: defaultdict[int, list[Delivery]] = defaultdict(list)  # by tick
        self._counts: Counter[str] = Counter()  # by field of `Traffic`
        self._dropped: Counter[DropCause] = Counter()
        self._traffic: Traffic | None = None  # kept until a count changes
        self.set_link(link)

    def set_link(self, link: Link) -> None:
        """Use `link` from now on. Messages already on the air keep the delay that they drew."""
        self._paths.set_link(link)
        self._bandwidth = link.bandwidth or inf
        self._failed = frozenset(link.failed_radios)
        self._groups = {agent: n for n, group in enumerate(link.partitions) for agent in group}

    def broadcast(
        self, tick: int, sender: int, payloads: Sequence[bytes], in_range: list[int]
    ) -> None:
        """Put the payloads on the air, or in the sender's queue if bandwidth is limited."""
        self._count("broadcasts", len(payloads))
        if sender in self._failed:
            self.drop_unsent("radio_failed", len(payloads))
            return
        self.drop_unsent("too_many", max(0, len(payloads) - MAX_BROADCASTS))
        for payload in payloads[:MAX_BROADCASTS]:
            if len(payload) > MAX_PAYLOAD:
                self.drop_unsent("oversized")
            elif self._bandwidth == inf:
                self._transmit(Delivery(sender, payload, tick, in_range), tick)
            elif self._queues[sender].offer(payload, tick, self._bandwidth):
                self._count_queued(1)
            else:
                self.drop_unsent("queue_full")

    def send_queued(
        self, tick: int, in_range: Callable[[int], list[int]], down: Container[int]
    ) -> None:
        """Transmit what each queue had air time for in the step before. Call it as a step opens.

        `in_range` gives a sender's receivers. The queue of one that is `down` is dropped.
        """
        for sender, queue in sorted(self._queues.items()):
            if sender in down or sender in self._failed:
                self._count_queued(-len(queue))
                self.drop_unsent("sender_down" if sender in down else "radio_failed", len(queue))
                del self._queues[sender]
                continue
            for payload, sent, ago in queue.drain(self._step, self._bandwidth):
                self._count_queued(-1)
                self._transmit(Delivery(sender, payload, sent, in_range(sender)), tick, ago)
            if not queue:
                del self._queues[sender]

    def collect(self, tick: int, down: set[int]) -> list[Delivery]:
        """What is due at `tick`, in the order it was sent. Those who are `down` never get it."""
        deliveries = self._due.pop(tick, [])
        if not deliveries:
            return deliveries
        self._count("in_flight", -sum([len(each.receivers) for each in deliveries]))
        if down or self._failed:
            deliveries = [self._drop_unreceivable(each, down) for each in deliveries]
            deliveries = [each for each in deliveries if each.receivers]
        self._count("delivered", sum([len(each.receivers) for each in deliveries]))
        sizes = [len(each.payload) * len(each.receivers) for each in deliveries]
        self._count("delivered_bytes", sum(sizes))
        return deliveries

    def postpone(self, tick: int) -> None:
        """Move what is still due at `tick` to the next."""
        self._due[tick + 1] += self._due.pop(tick, [])

    def drop_unsent(self, cause: DropCause, count: int = 1) -> None:
        """Count messages that were dropped before going on the air. They count as sent, too."""
        if count:
            self._count("sent", count)
            self._dropped[cause] += count

    def reject(self, count: int) -> None:
        """Count delivered messages that their receiver could not read."""
        if count:
            self._count("delivered", -count)
            self._dropped["rejected"] += count

    def traffic(self) -> Traffic:
        """The totals so far: the same object, for as long as they stay the same."""
        if self._traffic is None:
            self._traffic = Traffic(**self._counts, dropped=dict(sorted(self._dropped.items())))
        return self._traffic

    def _transmit(self, broadcast: Delivery, tick: int, ago: float = 0.0) -> None:
        """Copy a broadcast to those in range. Its last byte left `ago` seconds before `tick`."""
        sender, payload, sent, receivers = broadcast
        if self._groups:
            group = self._groups.get(sender)
            receivers = [agent for agent in receivers if self._groups.get(agent) == group]
            self.drop_unsent("partitioned", len(broadcast.receivers) - len(receivers))
        arriving = 0
        for lag, reached in self._paths.lags(tick, sender, receivers, ago).items():
            self._due[tick + lag].append(Delivery(sender, payload, sent, reached))
            arriving += len(reached)
        self._count("bytes", len(payload))
        self._count("sent", len(receivers))
        self._count("lost", len(receivers) - arriving)
        self._count("in_flight", arriving)

    def _drop_unreceivable(self, delivery: Delivery, down: set[int]) -> Delivery:
        """`delivery` without the receivers that are down, or whose radio has failed."""
        hearing = []
        for agent in delivery.receivers:
            if agent in down:
                self._dropped["receiver_down"] += 1
            elif agent in self._failed:
                self._dropped["radio_failed"] += 1
            else:
                hearing.append(agent)
        return delivery._replace(receivers=hearing)

    def _count_queued(self, count: int) -> None:
        """A queued broadcast is one message in flight, until it is copied to its receivers."""
        self._count("sent", count)
        self._count("in_flight", count)

    def _count(self, name: str, count: int) -> None:
        self._counts[name] += count
        self._traffic = None


def by_receiver(deliveries: list[Delivery]) -> dict[int, Mail]:
    """Each receiver's mail, in the order of `deliveries`."""
    mail = defaultdict(list)
    for sender, payload, _, receivers in deliveries:
        message = (sender, payload)
        for agent in receivers:
            mail[agent].append(message)
    return mail
