"""What agents say to each other. The broker reads the routes only to measure their age."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from covey_core.scenario.values import Finite, Index, NonNegative, Positive
from covey_core.wire.messages import Message, finite_rows, unpack_rows

CLAIM_COLUMNS = 13  # agent, version, goal, deadline, time, position, velocity, neighbours, energy
LARGEST_NUMBER = 1e60  # past any real value, yet safe to square and sum


class Route(Message):
    """A published plan. It ends at the deadline, after which the agent tracks `goal`."""

    version: Index
    goal: Index | None  # None: the agent idles where the plan ends
    times: Annotated[bytes, finite_rows(1)]
    cubics: Annotated[bytes, finite_rows(12)]  # a piece a row: four coefficients of three axes
    neighbours: Index  # with `energy`, the sender's priority when it set out for this goal
    energy: NonNegative
    insists: bool = False  # it found no way round the others, so they are to make way
    rank: Finite | None = None  # it goes in single file, where the higher rank goes first
    build: tuple[Positive, Positive, Positive] | None = None  # radius, max_speed, max_accel

    @model_validator(mode="after")
    def _is_a_trajectory(self) -> Self:
        times, cubics = unpack_rows(self.times, 1)[:, 0], unpack_rows(self.cubics, 12)
        if not len(cubics) or len(times) != len(cubics) + 1 or (times[1:] <= times[:-1]).any():
            raise ValueError("expected increasing times, one more than there are pieces")
        if max(np.abs(times).max(), np.abs(cubics).max()) > LARGEST_NUMBER:
            raise ValueError("a number is too large")
        return self


class Stance(Message):
    """The `paper` policy's side of a negotiation."""

    version: Index
    neighbours: Index
    bans: tuple[tuple[Index, NonNegative], ...] = ()  # goal, and since when
    rivals: tuple[Index, ...] = ()  # agents that it has heard choose its goal, which it keeps


class Claims(Message):
    """The `robust` policy's side of a negotiation: claims, and the means to repair lost ones."""

    rows: Annotated[bytes, finite_rows(CLAIM_COLUMNS)] = b""
    digest: Annotated[int, Field(ge=0)] | None = None  # the sum of every version that it holds
    versions: Annotated[bytes, finite_rows(1)] = b""  # by agent; sent once digests differ


class Gossip(Message):
    """One broadcast."""

    kind: Literal["gossip"] = "gossip"
    epoch: Index  # the formation that its goal numbers refer to
    sent: Index | None = None  # the tick, with any news, from which hearers learn the link's delay
    route: Route | None = None
    relayed: tuple[tuple[Index, Route], ...] = ()  # other agents' routes, by owner
    stance: Stance | None = None
    claims: Claims | None = None
