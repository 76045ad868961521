"""When to plan again. Agents that solve at one step, from plans of one age, get one answer."""

from math import ceil, log2

from agentd import tuning
from agentd.situation import RESEND_PERIOD, Situation

_FIRST_WAIT = 2 * RESEND_PERIOD  # steps to wait for a first message, before it plans without


class PlanningSchedule:
    """Limits the rate of solves, as a leaky bucket, and lines them up with the neighbours'."""

    def __init__(self, situation: Situation) -> None:
        self._situation = situation
        self._first_tick = situation.tick
        self._planned_at = situation.tick - 2 * RESEND_PERIOD
        self._busy_until = situation.tick  # when its recent solves would be done, at one a period

    def count(self, solves: int) -> None:
        """Note that the agent has just planned, with this many refinements."""
        self._planned_at = tick = self._situation.tick
        self._busy_until = max(self._busy_until, tick) + max(solves, 1) * RESEND_PERIOD

    @property
    def is_busy(self) -> bool:
        """Whether it has used up its burst of solves, which bounds its work."""
        return self._busy_until - self._situation.tick >= tuning.SOLVES_IN_A_BURST * RESEND_PERIOD

    @property
    def is_rested(self) -> bool:
        """Whether a resend period has passed since it last planned."""
        return self._situation.tick - self._planned_at >= RESEND_PERIOD

    def is_due(self, notice: float, farthest: float, guessing: bool, news_at: int | None) -> bool:
        """Whether to resolve a conflict `notice` seconds ahead at this step.

        `farthest` (m) is the distance to the furthest agent in it. A guess can change at any step,
        so `guessing` means a rest between solves. `news_at` is the tick at which it last heard of a
        new agent, if there may be more.
        """
        situation, tick = self._situation, self._situation.tick
        longest_wait = tuning.NEWS_WAIT * notice / situation.step
        hops = max(ceil(farthest / (tuning.HOP_LENGTH * situation.radio.range)), 1)
        wanted = max(situation.hop_delay * hops, RESEND_PERIOD * guessing)
        wait = max(min(wanted, longest_wait), 1)
        # A power of two, so that agents whose delays differ a little still solve together.
        period = 2 ** int(log2(min(wait, situation.hop_delay or wait)))
        if tick % period or tick - self._planned_at < wait:
            return False
        # While it hears of new agents, it may wait for as long as the conflict is still off. With a
        # third of that, a hurried ring plans six times as often, and finishes 5 s later.
        if news_at is None or tick - self._first_tick > notice / situation.step:
            return True
        return tick - news_at > (situation.hop_delay if situation.heard_at else _FIRST_WAIT)
