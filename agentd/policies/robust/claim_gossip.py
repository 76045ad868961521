"""Spreads claims hop by hop: changes go out at once, and losses are repaired periodically."""

import numpy as np

from agentd.policies.robust.claims import VERSION, ClaimTable
from agentd.situation import Situation
from covey_core.trajectory import Array
from covey_core.wire.gossip import CLAIM_COLUMNS, Claims
from covey_core.wire.messages import pack_rows, unpack_rows

RELAYED_PER_STEP = 128  # claims; this bounds an agent's traffic however large the swarm is


class ClaimGossip:
    """Each round, `hear` the mail, `collect` it, and then `speak`.

    Repair is by anti-entropy. Neighbours compare a digest of their tables; if those differ, they
    swap all their versions, and each resends what the other lacks.
    """

    def __init__(self, situation: Situation, table: ClaimTable) -> None:
        self._situation = situation
        self._table = table
        self._inbox: list[Array] = []
        self._digests: set[int] = set()  # heard since this agent last gave its own
        self._allowance = RELAYED_PER_STEP

    def hear(self, claims: Claims) -> None:
        if claims.rows:
            rows = unpack_rows(claims.rows, CLAIM_COLUMNS)
            self._table.check(rows)
            self._inbox.append(rows)
        if claims.digest is not None:
            self._digests.add(claims.digest)
        if claims.versions:
            self._table.resend_newer_than(unpack_rows(claims.versions, 1)[:, 0])

    def collect(self) -> bool:
        """Enter this round's claims in the table. Returns whether any was news."""
        situation, table = self._situation, self._table
        if situation.opens_step:
            self._allowance = RELAYED_PER_STEP
            # A stranger is unlikely to know any of it; and under heavy loss, a repair by digest
            # would take three deliveries in a row.
            stranger = not all(map(table.knows, situation.newcomers))
            if stranger or (situation.is_resend_step and situation.is_mostly_unheard()):
                table.resend_newer_than(np.empty(0))
        inbox, self._inbox = self._inbox, []
        return bool(inbox) and table.merge(np.concatenate(inbox))

    def speak(self, repeat: bool) -> Claims | None:
        table, rows = self._table, b""
        if table.has_unsent and self._allowance:
            claims = table.take_unsent(self._allowance)
            self._allowance -= len(claims)
            rows = pack_rows(claims)
        if not repeat or table.has_unsent:  # tables are sure to differ while claims are queued
            return Claims(rows=rows) if rows else None
        digest = table.digest
        differs = bool(self._digests - {digest})
        self._digests.clear()
        versions = pack_rows(table.rows[:, VERSION]) if differs else b""
        return Claims(rows=rows, digest=digest, versions=versions)
