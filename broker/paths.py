"""What becomes of a message on the path from one agent to another: it is lost, or delayed."""

from collections import defaultdict
from math import exp
from random import Random
from typing import NamedTuple

from covey_core.scenario.model import Link, LinkPath
from covey_core.world.timeline import first_tick


class PathSettings(NamedTuple):
    latency: float  # s
    jitter: float  # s
    loss: float  # the chance that a message is lost
    burst: float  # s: the mean length of a run of losses

    def changed_by(self, path: LinkPath) -> "PathSettings":
        given = {key: getattr(path, key) for key in self._fields}
        return self._replace(**{key: value for key, value in given.items() if value is not None})


class Paths:
    """Draws for every path from one seeded stream: each receiver's loss, then each one's jitter."""

    def __init__(self, link: Link, step: float, seed: int) -> None:
        self._step = step
        self._draw = Random(seed).random
        self.set_link(link)

    def set_link(self, link: Link) -> None:
        self._usual = PathSettings(link.latency, link.jitter, link.loss, link.burst)
        self._overrides = link.paths
        self._settings: dict[tuple[int, int], PathSettings] = {}  # by sender and receiver
        self._last_fates: dict[tuple[int, int], tuple[int, bool]] = {}  # tick, and whether lost

    def lags(
        self, tick: int, sender: int, receivers: list[int], ago: float
    ) -> dict[int, list[int]]:
        """Draw the fates of a broadcast that left `ago` seconds before `tick`.

        Returns the receivers that do not lose it, grouped by its lag: the ticks until it arrives.
        """
        usual, draw = self._usual, self._draw
        if not (self._overrides or usual.burst or usual.jitter):  # all have the same lag
            reached = [a for a in receivers if draw() >= usual.loss] if usual.loss else receivers
            return {self._lag(usual.latency - ago): reached} if reached else {}
        paths = [(agent, self._between(sender, agent)) for agent in receivers]
        paths = [(a, path) for a, path in paths if not self._is_lost(tick, (sender, a), path)]
        lags = defaultdict(list)
        for agent, path in paths:
            jitter = path.jitter * draw() if path.jitter else 0.0
            lags[self._lag(path.latency + jitter - ago)].append(agent)
        return lags

    def _lag(self, delay: float) -> int:
        return max(first_tick(delay, self._step), 0)

    def _between(self, sender: int, receiver: int) -> PathSettings:
        if not self._overrides:
            return self._usual
        if (sender, receiver) not in self._settings:
            settings = self._usual
            for entry in self._overrides:
                if entry.joins(sender, receiver):
                    settings = settings.changed_by(entry)
            self._settings[sender, receiver] = settings
        return self._settings[sender, receiver]

    def _is_lost(self, tick: int, ends: tuple[int, int], path: PathSettings) -> bool:
        """Draw whether a message is lost between `ends`, the sender and the receiver.

        With bursts, each path is its own two-state Markov chain in continuous time (Gilbert's
        model). It is down for `burst` at a time on average, and for the share `loss` of all time.
        So Δt after being down (d = 1) or up (d = 0), it is down with probability
        loss + (d − loss)·exp(−Δt / (burst·(1 − loss))).
        """
        if not path.loss:
            return False
        if not path.burst or path.loss == 1:
            return self._draw() < path.loss
        chance = path.loss
        if last := self._last_fates.get(ends):
            elapsed = (tick - last[0]) * self._step
            chance += (last[1] - path.loss) * exp(-elapsed / path.burst / (1 - path.loss))
        lost = self._draw() < chance
        self._last_fates[ends] = (tick, lost)
        return lost
