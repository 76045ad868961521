"""Keeps the table of claims: enters what is seen, claimed and heard, and passes it on."""

import numpy as np

from agentd.policies.robust.claims import GOAL, NO_CLAIM, TIME, VERSION, ClaimTable, checked_rows
from agentd.priority import Priority
from agentd.situation import SILENCE, VERSIONS_PER_STEP, Situation
from covey_core.trajectory import Array
from covey_core.wire.gossip import Claims
from covey_core.wire.messages import pack_rows, unpack_rows

RELAYED_PER_STEP = 128  # rows; this bounds an agent's traffic however large the swarm is
_INSTANT = 1e-9  # s: a sighting is dated this much early, so that its owner's exact word wins


class ClaimGossip:
    """Each round, `hear` the mail, `collect` it, and then `speak`. New claims go out at once.

    Losses are repaired by anti-entropy. Neighbours compare a digest of their tables; if those
    differ, they swap all their versions, and each resends what the other lacks.
    """

    def __init__(self, situation: Situation, table: ClaimTable) -> None:
        self._situation = situation
        self._table = table
        self._inbox: list[Array] = []
        self._unsent: set[int] = set()  # the agents whose rows are to be passed on
        self._digests: set[int] = set()  # heard since this agent last gave its own
        self._met_at: dict[int, int] = {}  # the tick at which each agent last came into sight
        self._allowance = RELAYED_PER_STEP
        self.first_tick = self.changed_at = situation.tick  # when any claim last changed
        self.upset_at = situation.tick  # when an agent last joined the table, or a claim lapsed

    def claim(self, goal: int, deadline: float, priority: Priority) -> None:
        """Enter this agent's own claim."""
        situation = self._situation
        version = situation.version + 2  # past any that a witness may have given it
        claim = [situation.me, version, goal, deadline, priority.neighbours, priority.energy]
        limits = [situation.safe_speed, situation.body.max_accel]
        self._enter(np.concatenate([claim, limits, [situation.now], *situation.own])[None])

    def sight(self, agents: list[int]) -> None:
        """Enter the present states of those neighbours, and this agent's own."""
        situation, table, seen = self._situation, self._table, [*agents, self._situation.me]
        claims = np.array([[agent, 1, NO_CLAIM, 0, 0, 0, 0, 0] for agent in seen], float)
        for claim, agent in zip(claims, seen, strict=True):
            if not table.knows(agent):
                claim[-2:] = situation.safe_speed_of(agent), situation.build_of(agent)[2]
        sensed = np.hstack(situation.estimates)[np.searchsorted(situation.neighbours, agents)]
        states = np.vstack([sensed, np.concatenate(situation.own)])
        self._enter(np.column_stack([claims, [situation.now - _INSTANT] * len(seen), states]))

    def lapse(self, agent: int) -> None:
        """Mark another agent's claim as given up, for everyone to hear."""
        row = self._table.rows[[agent]]
        row[:, VERSION] += 1
        row[:, GOAL] = NO_CLAIM
        self._enter(row)

    def is_silent(self, agent: int) -> bool:
        """Whether nothing has come from it for a while, even by way of others, yet could have."""
        situation = self._situation
        if not situation.is_silent(agent):
            return False
        version = self._table.rows[agent, VERSION] if self._table.knows(agent) else 0
        claimed_at = max(version // VERSIONS_PER_STEP, self.first_tick)
        is_new = situation.tick - self._met_at.get(agent, -np.inf) <= 2 * situation.hop_delay
        return situation.tick - claimed_at > SILENCE and not is_new

    def hear(self, claims: Claims) -> None:
        if claims.rows:
            goals, now = len(self._situation.formation), self._situation.now
            self._inbox.append(checked_rows(claims.rows, goals, now))
        if claims.digest is not None:
            self._digests.add(claims.digest)
        if claims.versions:
            self._resend_newer_than(unpack_rows(claims.versions, 1)[:, 0])

    def collect(self) -> None:
        """Enter this round's mail in the table."""
        if self._situation.opens_step:
            self._allowance = RELAYED_PER_STEP
            for agent in self._situation.newcomers:
                self._met_at[agent] = self._situation.tick
                if not self._table.knows(agent):
                    self._resend_newer_than(np.empty(0))  # a stranger is unlikely to know any of it
        if self._inbox:
            self._enter(np.concatenate(self._inbox))
            self._inbox = []

    def speak(self, repeat: bool) -> Claims | None:
        table, rows = self._table.rows, b""
        if self._unsent and self._allowance:
            agents = np.array(sorted(self._unsent))
            if len(agents) > self._allowance:  # the freshest first
                agents = agents[np.argsort(-table[agents, TIME], kind="stable")[: self._allowance]]
            self._unsent.difference_update(agents.tolist())
            self._allowance -= len(agents)
            rows = pack_rows(table[agents])
        if not repeat or self._unsent:  # tables are sure to differ while rows are queued
            return Claims(rows=rows) if rows else None
        digest = int(table[:, VERSION].sum())  # versions only grow, so few tables that differ match
        differs = bool(self._digests - {digest})
        self._digests.clear()
        versions = pack_rows(table[:, VERSION]) if differs else b""
        return Claims(rows=rows, digest=digest, versions=versions)

    def _enter(self, rows: Array) -> None:
        table, known = self._table, self._table.known
        if len(agents := table.merge(rows)):
            self._unsent.update(agents.tolist())
            self.changed_at = self._situation.tick
            if table.known > known or (table.rows[agents, GOAL] == NO_CLAIM).any():
                self.upset_at = self._situation.tick

    def _resend_newer_than(self, versions: Array) -> None:
        """Pass on again whatever a neighbour that holds `versions` lacks."""
        theirs = np.zeros(len(self._table.rows))
        theirs[: len(versions)] = versions[: len(theirs)]
        self._unsent.update(np.flatnonzero(self._table.rows[:, VERSION] > theirs).tolist())
