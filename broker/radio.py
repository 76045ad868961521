"""The link between agents: delay, loss and faults, with every message's fate counted."""

from collections import Counter, defaultdict
from collections.abc import Container, Sequence
from functools import partial
from random import Random

from covey_core.scenario.model import Link
from covey_core.timeline import first_tick
from covey_core.wire.messages import Traffic

MAX_PAYLOAD = 256 * 1024  # bytes
MAX_BROADCASTS = 64  # in one reply

Letter = tuple[int, bytes]  # the sender and the payload
Mail = defaultdict[int, list[Letter]]  # by receiver


class Radio:
    def __init__(self, link: Link, step: float, seed: int) -> None:
        self._step = step
        self._draw = Random(seed).random
        self._due: defaultdict[int, Mail] = defaultdict(partial(defaultdict, list))  # by tick
        self._counts: Counter[str] = Counter()
        self._dropped: Counter[str] = Counter()
        self._traffic: Traffic | None = None
        self.tune(link)

    def tune(self, link: Link) -> None:
        """Messages already in flight keep the delay that they drew."""
        self._link = link
        self._lag = first_tick(link.latency, self._step)
        self._failed = frozenset(link.failed_radios)
        self._groups = {agent: n for n, group in enumerate(link.partitions) for agent in group}

    def broadcast(
        self, tick: int, sender: int, payloads: Sequence[bytes], in_range: list[int]
    ) -> None:
        self._count("broadcasts", len(payloads))
        if sender in self._failed:
            self.refuse("radio_failed", len(payloads))
            return
        self.refuse("too_many", max(0, len(payloads) - MAX_BROADCASTS))
        receivers = self._reachable(sender, in_range)
        for payload in payloads[:MAX_BROADCASTS]:
            if len(payload) > MAX_PAYLOAD:
                self.refuse("oversized")
                continue
            self._count("bytes", len(payload))
            self._count("sent", len(receivers))
            self.refuse("partitioned", len(in_range) - len(receivers))
            self._post(tick, (sender, payload), receivers)

    def collect(self, tick: int, down: Container[int]) -> dict[int, list[Letter]]:
        """The mail due at `tick`, by receiver. Those who are `down` never get theirs."""
        heard = {}
        for receiver, letters in self._due.pop(tick, {}).items():
            self._count("in_flight", -len(letters))
            if receiver in down:
                self._dropped["receiver_down"] += len(letters)
            elif receiver in self._failed:
                self._dropped["radio_failed"] += len(letters)
            else:
                self._counts["delivered"] += len(letters)
                self._counts["delivered_bytes"] += sum([len(payload) for _, payload in letters])
                heard[receiver] = letters
        return heard

    def postpone(self, tick: int) -> None:
        """Move what is still due at `tick` to the next."""
        for receiver, letters in self._due.pop(tick, {}).items():
            self._due[tick + 1][receiver] += letters

    def refuse(self, cause: str, count: int = 1) -> None:
        """Count messages that never took to the air."""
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

    def _reachable(self, sender: int, in_range: list[int]) -> list[int]:
        if not self._groups:
            return in_range
        group = self._groups.get(sender)
        return [agent for agent in in_range if self._groups.get(agent) == group]

    def _post(self, tick: int, letter: Letter, receivers: list[int]) -> None:
        link, draw = self._link, self._draw
        lucky = [agent for agent in receivers if draw() >= link.loss] if link.loss else receivers
        self._count("lost", len(receivers) - len(lucky))
        self._count("in_flight", len(lucky))
        if link.jitter:
            for agent in lucky:
                lag = first_tick(link.latency + link.jitter * draw(), self._step)
                self._due[tick + lag][agent].append(letter)
        elif lucky:
            mail = self._due[tick + self._lag]
            for agent in lucky:
                mail[agent].append(letter)

    def _count(self, name: str, count: int) -> None:
        self._counts[name] += count
        self._traffic = None
