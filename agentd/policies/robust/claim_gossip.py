"""Spreads claims hop by hop: changes go out at once, and losses are repaired periodically."""

import numpy as np

from agentd.policies.robust.claims import VERSION, ClaimBook
from agentd.situation import Situation
from covey_core.trajectory import Array
from covey_core.wire.gossip import CLAIM_COLUMNS, Claims
from covey_core.wire.messages import pack_rows, unpack_rows

RELAYED_PER_STEP = 128  # claims; this bounds an agent's traffic however large the swarm is


class ClaimGossip:
    def __init__(self, situation: Situation, book: ClaimBook) -> None:
        self._situation = situation
        self._book = book
        self._inbox: list[Array] = []
        self._digests: set[int] = set()  # heard since this agent last gave its own
        self._allowance = RELAYED_PER_STEP

    def hear(self, claims: Claims) -> None:
        if claims.rows:
            rows = unpack_rows(claims.rows, CLAIM_COLUMNS)
            self._book.check(rows)
            self._inbox.append(rows)
        if claims.digest is not None:
            self._digests.add(claims.digest)
        if claims.versions:
            self._book.resend_newer_than(unpack_rows(claims.versions, 1)[:, 0])

    def collect(self) -> bool:
        """Enter this round's claims in the book. Returns whether any was news."""
        situation, book = self._situation, self._book
        if situation.opens_step:
            self._allowance = RELAYED_PER_STEP
            # A stranger is unlikely to know any of it; and under heavy loss, a repair by digest
            # would take three deliveries in a row.
            stranger = not all(map(book.knows, situation.newcomers))
            if stranger or (situation.is_resend_step and situation.is_mostly_unheard()):
                book.resend_newer_than(np.empty(0))
        inbox, self._inbox = self._inbox, []
        return bool(inbox) and book.merge(np.concatenate(inbox))

    def speak(self, repeat: bool) -> Claims | None:
        book, rows = self._book, b""
        if book.has_unsent and self._allowance:
            claims = book.take_unsent(self._allowance)
            self._allowance -= len(claims)
            rows = pack_rows(claims)
        if not repeat or book.has_unsent:  # books are sure to differ while claims are queued
            return Claims(rows=rows) if rows else None
        digest = book.digest
        differs = bool(self._digests - {digest})
        self._digests.clear()
        versions = pack_rows(book.rows[:, VERSION]) if differs else b""
        return Claims(rows=rows, digest=digest, versions=versions)
