"""The messages of one step: clock → broker → agents → broker → clock."""

from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from covey_core.maths.control import Control
from covey_core.scenario.model import (
    Body,
    Bounds,
    FormationSpec,
    Link,
    Obstacle,
    Policy,
    Sensing,
    Transceiver,
)
from covey_core.scenario.values import Index, NonNegative, Positive
from covey_core.trajectory import Array

# What one Reply may hold. The broker drops the rest.
MAX_PAYLOAD = 256 * 1024  # bytes in one broadcast
MAX_BROADCASTS = 64
MAX_NOTES = 256
MAX_REPLY_BYTES = 1 << 20

# The notes in which an agent says where it is going. Only after "goal" does it claim one.
AIM_EVENTS = frozenset({"goal", "spare", "looking"})


def pack_rows(rows: Array) -> bytes:
    """Tables of numbers travel as little-endian float64, row after row."""
    return rows.astype("<f8", copy=False).tobytes()


def unpack_rows(packed: bytes | bytearray, columns: int) -> Array:
    return np.frombuffer(packed, "<f8").reshape(-1, columns)


def finite_rows(columns: int) -> AfterValidator:
    """A check that a field's bytes are whole rows of `columns` finite numbers."""

    def check(packed: bytes) -> bytes:
        if len(packed) % (8 * columns):
            raise ValueError(f"expected rows of {columns} numbers")
        # Only a number over 1e303, or not finite, has such a top byte. That spares most a check.
        top_bytes = packed[7::8]
        is_suspect = 0x7F in top_bytes or 0xFF in top_bytes
        if is_suspect and not np.isfinite(unpack_rows(packed, 1)).all():
            raise ValueError("a number is not finite")
        return packed

    return AfterValidator(check)


class Message(BaseModel):
    """The base of all that is sent or recorded. It is frozen, and refuses unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class FormationNotice(Message):
    """The formation in force. Epochs count from 0, and goal numbers mean nothing across them."""

    epoch: Index
    since: NonNegative
    spec: FormationSpec


class Briefing(Message):
    """All that an agent is told. It holds no start, head count, fault of the link or event."""

    kind: Literal["briefing"] = "briefing"
    agent: Index
    body: Body
    policy: Policy
    sensing: Sensing
    step: Positive
    planar: bool  # stay at one height, for as long as the formation does
    formation: FormationNotice
    world: Bounds | None
    obstacles: tuple[Obstacle, ...]
    # Whether the guard allows for the worst that sensing can do. Tight formations leave no room.
    worst_case_margins: bool = True
    radio: Transceiver = Transceiver()


class Setup(Message):
    """Clock to broker, once: all that the broker needs of the scenario."""

    kind: Literal["setup"] = "setup"
    seed: Index
    agents: Annotated[int, Field(ge=1)]  # how many
    link: Link
    briefing: Briefing  # agent 0's; the others' differ only in `agent` and `body`
    fleet: tuple[Body, ...] = ()  # each agent's body, if they differ


class Truth(Message):
    """Clock to broker: the world at the start of a step."""

    kind: Literal["truth"] = "truth"
    tick: Index
    states: Annotated[bytes, finite_rows(6)]  # x, y, z, vx, vy, vz for each agent
    crashed: tuple[Index, ...] = ()  # every agent that is down now
    restarted: tuple[Index, ...] = ()  # those that start afresh at this step
    failing: tuple[tuple[Index, Index], ...] = ()  # those that go down mid-step, and in which round
    link: Link | None = None  # when it changes
    formation: FormationNotice | None = None  # when it changes


class Tick(Message):
    """Broker to agent. Round 0 opens a step with what is sensed; later rounds bring only mail."""

    kind: Literal["tick"] = "tick"
    tick: Index
    round: Index = 0
    own: tuple[float, float, float, float, float, float] | None = None
    bodies: Annotated[bytes, finite_rows(7)] = b""  # id, position, velocity; by id; not itself
    # In a mixed fleet, a row for each of `bodies`: radius, max_speed, max_accel.
    builds: Annotated[bytes, finite_rows(3)] = b""
    mail: tuple[tuple[Index, bytes], ...] = ()  # the sender as stamped by the broker; the payload
    formation: FormationNotice | None = None  # when it changes
    radio: Transceiver | None = None  # when it changes


class Note(Message):
    """One decision, for the agent's log and for the record."""

    event: Annotated[str, Field(max_length=40)]
    text: Annotated[str, Field(max_length=1000)]  # reads on from "agent 3 "
    details: dict[str, int | float | str | None] = {}


class Reply(Message):
    """Agent to broker, once for each Tick."""

    kind: Literal["reply"] = "reply"
    tick: Index
    round: Index = 0
    control: Control | None = None  # None keeps the control of an earlier round of this step
    guarded: bool = False  # the guard changed `control`
    broadcasts: tuple[bytes, ...] = ()
    notes: tuple[Note, ...] = ()
    rejected: Index = 0  # payloads of this round's mail that were not valid


class Traffic(Message):
    """Messages so far. One is a broadcast's copy for one receiver, or anything refused whole.

    Each has one fate: sent = delivered + lost + in_flight + Σ dropped.
    """

    sent: Index = 0
    delivered: Index = 0
    lost: Index = 0  # to the link's `loss`
    in_flight: Index = 0
    dropped: dict[str, Index] = {}  # by cause
    broadcasts: Index = 0
    bytes: Index = 0  # of payload put on the air, once for each broadcast
    delivered_bytes: Index = 0


# Owner, version, goal, times and cubics, as in a `Route`.
PublishedPlan = tuple[Index, Index, Index | None, bytes, bytes]


class Deliveries(Message):
    """What the radio delivered in one step."""

    ages: tuple[tuple[Index, Index], ...] = ()  # steps since sending; how many were that old
    plans: tuple[PublishedPlan, ...] = ()  # each in `heard` that is not its owner's last one here
    # Rows of four int64: a plan's owner and version; the tick at which the owner sent it, or 0 if
    # another agent passed it on; and how many of `receivers`, taken in turn, heard it.
    heard: bytes = b""
    receivers: bytes = b""  # uint16


class Commands(Message):
    """Broker to clock: what the agents decided in one step."""

    kind: Literal["commands"] = "commands"
    tick: Index
    controls: tuple[Control | None, ...]  # for each agent; with None it brakes
    guarded: tuple[Index, ...] = ()
    notes: tuple[tuple[Index, Note], ...] = ()  # with the agent that wrote each
    traffic: Traffic = Traffic()
    deliveries: Deliveries = Deliveries()


class Progress(Message):
    """How a run stands, for whoever is watching."""

    kind: Literal["progress"] = "progress"
    time: NonNegative
    filled: Index  # free goals with a live agent on them
    needed: Index  # how many make the formation
