"""The messages of one step.

    clock ─Truth→ broker ─Tick→ agents ─Reply→ broker ─Commands→ clock

Tick and Reply repeat, in rounds, while there is new mail. A `tick` numbers the steps from 0, so
the time is tick × step. Units are metres and seconds. A table of numbers travels as packed rows:
see `pack_rows`.
"""

from struct import unpack
from typing import Annotated, Literal, NamedTuple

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
MAX_REPLY_BYTES = 1 << 20  # the whole Reply, once encoded

NUMBER_BYTES = 8  # of one number in packed rows
STATE_COLUMNS = 6  # x, y, z, vx, vy, vz

# The notes in which an agent says where it is going: to claim the goal in `details["goal"]`;
# nowhere, since it has no goal; or to see whether a goal is still held, without claiming it.
AIM_EVENTS = frozenset({"goal", "spare", "looking"})


def pack_rows(rows: Array) -> bytes:
    """Tables of numbers travel as little-endian float64, row after row."""
    return rows.astype("<f8", copy=False).tobytes()


def unpack_rows(packed: bytes | bytearray, columns: int) -> Array:
    """The table (rows, columns) that `pack_rows` packed. It shares its memory with `packed`."""
    return np.frombuffer(packed, "<f8").reshape(-1, columns)


def unpack_numbers(packed: bytes) -> tuple[float, ...]:
    """All the numbers that `pack_rows` packed, as plain floats."""
    return unpack(f"<{len(packed) // NUMBER_BYTES}d", packed)


def finite_rows(columns: int) -> AfterValidator:
    """A check that a field's bytes are whole rows of `columns` finite numbers."""

    def check(packed: bytes) -> bytes:
        if len(packed) % (NUMBER_BYTES * columns):
            raise ValueError(f"expected rows of {columns} numbers")
        # Only a number over 1e303, or not finite, has such a top byte, and this test is quicker.
        top_bytes = packed[NUMBER_BYTES - 1 :: NUMBER_BYTES]
        is_suspect = 0x7F in top_bytes or 0xFF in top_bytes
        if is_suspect and not np.isfinite(unpack_rows(packed, 1)).all():
            raise ValueError("a number is not finite")
        return packed

    return AfterValidator(check)


class Message(BaseModel):
    """The base of all that is sent or recorded. It is frozen, and refuses unknown fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class FormationNotice(Message):
    """The formation in force."""

    epoch: Index  # counts the formations from 0; a goal's number holds only within its epoch
    since: NonNegative  # s: the formation's own motion starts at this time
    spec: FormationSpec


class Tube(Message):
    """How far bodies stray from the references that agents fly. See docs/dynamics.md."""

    radius: NonNegative = 0.0  # m: the tracking error, which every radius that is told includes
    stray: tuple[NonNegative, NonNegative] = (0.0, 0.0)  # m and m/s, as the guard allows for it
    likely: tuple[NonNegative, NonNegative] = (0.0, 0.0)  # the same, as a rule


class Briefing(Message):
    """Broker to agent, at its start and at each restart: all that it is told of the scenario.

    It holds no other agent's start, nor the swarm's size, the link's faults, the push or any event.
    Under an autopilot, its body and the walls are those for its reference.
    """

    kind: Literal["briefing"] = "briefing"
    agent: Index  # its own id
    body: Body  # its own size and limits
    policy: Policy
    sensing: Sensing  # the noise and delay in what it senses of others
    step: Positive  # s
    planar: bool  # stay at one height, for as long as the formation does
    formation: FormationNotice
    world: Bounds | None  # the walls, if there are any
    obstacles: tuple[Obstacle, ...]
    # Whether the guard allows for the worst errors. Tight formations leave no room for them.
    worst_case_margins: bool = True
    tube: Tube = Tube()
    detection_delay: NonNegative = 0.0  # s of late detection that the safe speed allows for
    # With the autopilot off and an imperfect body: its lag plus its delay (s).
    response_time: NonNegative | None = None
    radio: Transceiver = Transceiver()  # its range and bandwidth


class Setup(Message):
    """Clock to broker, at the start: all that the broker needs of the scenario."""

    kind: Literal["setup"] = "setup"
    seed: Index  # for the draws of loss, jitter and sensing noise
    agents: Annotated[int, Field(ge=1)]  # how many
    link: Link  # as at the start
    briefing: Briefing  # agent 0's; the others' differ only in `agent` and `body`
    fleet: tuple[Body, ...] = ()  # each agent's body, if they differ


class Truth(Message):
    """Clock to broker: the world at the start of a step."""

    kind: Literal["truth"] = "truth"
    tick: Index
    states: Annotated[bytes, finite_rows(STATE_COLUMNS)]  # each agent's position and velocity
    own: Annotated[bytes, finite_rows(STATE_COLUMNS)] = b""  # each `Tick.own`, if not the truth
    crashed: tuple[Index, ...] = ()  # every agent that is down now
    restarted: tuple[Index, ...] = ()  # those that start afresh at this step
    failing: tuple[tuple[Index, Index], ...] = ()  # those that go down mid-step, and in which round
    link: Link | None = None  # the whole link, when any of it changes
    formation: FormationNotice | None = None  # when it changes
    setup: Setup | None = None  # when a new formation changes the agents' margins


class Tick(Message):
    """Broker to agent. Round 0 opens a step with what is sensed; later rounds bring only mail."""

    kind: Literal["tick"] = "tick"
    tick: Index
    round: Index = 0
    # Its position and velocity: those of its reference, or with the autopilot off as measured.
    own: tuple[float, float, float, float, float, float] | None = None
    # The other bodies that it senses, wrecks included, in order of id: id, position, velocity.
    bodies: Annotated[bytes, finite_rows(1 + STATE_COLUMNS)] = b""
    # In a mixed fleet, a row for each of `bodies`: radius, max_speed, max_accel.
    builds: Annotated[bytes, finite_rows(3)] = b""
    mail: tuple[tuple[Index, bytes], ...] = ()  # the sender, as the broker knows it; the payload
    formation: FormationNotice | None = None  # when it changes
    radio: Transceiver | None = None  # when its range or bandwidth changes
    briefing: Briefing | None = None  # when a new formation changes its margins


class Note(Message):
    """One decision of an agent, for its log and for the record."""

    # The summary counts "ban" and "solver_failure", and follows the AIM_EVENTS.
    event: Annotated[str, Field(max_length=40)]
    text: Annotated[str, Field(max_length=1000)]  # the rest of a sentence that starts "agent 3 "
    details: dict[str, int | float | str | None] = {}  # further keys of the log's line


class Timing(NamedTuple):
    """An agent's CPU time (s). It differs from one repeat to the next, and decides nothing."""

    cpu: float = 0.0  # for its start, its steps and its plans
    slowest_step: float = 0.0  # all that it had to do before it could answer one Tick
    slowest_plan: float = 0.0

    def then(self, later: tuple[float, float, float]) -> "Timing":
        """The figures of this span of time and a later one together."""
        cpu, step, plan = later
        return Timing(self.cpu + cpu, max(self.slowest_step, step), max(self.slowest_plan, plan))


TimingRow = tuple[NonNegative, NonNegative, NonNegative]  # a Timing, as it is quickest to send


class Reply(Message):
    """Agent to broker, once for each Tick, with that Tick's `tick` and `round`."""

    kind: Literal["reply"] = "reply"
    tick: Index
    round: Index = 0
    control: Control | None = None  # None keeps the control of an earlier round of this step
    guarded: bool = False  # the guard changed `control`
    broadcasts: tuple[bytes, ...] = ()  # payloads for everyone in range, carried unchanged
    notes: tuple[Note, ...] = ()
    rejected: Index = 0  # how many payloads of this round's mail were not valid
    timing: TimingRow = (0.0, 0.0, 0.0)  # of its process so far; the agent's shell fills it in


class Traffic(Message):
    """Counts of messages so far. Each has one fate: sent = delivered + lost + in_flight + dropped.

    A broadcast makes one message for each agent in range. While it is queued, or if it is dropped
    before it goes on the air, it counts as one.
    """

    sent: Index = 0
    delivered: Index = 0  # to a receiver that could read it
    lost: Index = 0  # to the link's `loss`
    in_flight: Index = 0  # queued, or not yet due
    dropped: dict[str, Index] = {}  # by cause: see `drops.DropCause`
    broadcasts: Index = 0  # that agents handed to their radios
    bytes: Index = 0  # of payload put on the air, once for each broadcast
    delivered_bytes: Index = 0  # of payload handed to receivers, once for each receiver


# Owner, version, goal, times and cubics, as in a `Route`.
PublishedPlan = tuple[Index, Index, Index | None, bytes, bytes]


class Deliveries(Message):
    """What the radio delivered in one step, from which the clock measures it."""

    ages: tuple[tuple[Index, Index], ...] = ()  # steps since sending; how many were that old
    # The plans in `heard`, but for any that is already the last one sent here for its owner.
    plans: tuple[PublishedPlan, ...] = ()
    # Rows of four little-endian int64: a plan's owner and version; the tick at which the owner
    # sent it, or 0 if another agent passed it on; and how many agents heard it.
    heard: bytes = b""
    receivers: bytes = b""  # the ids of those agents, row after row, as little-endian uint16


class Commands(Message):
    """Broker to clock: what the agents decided in one step."""

    kind: Literal["commands"] = "commands"
    tick: Index
    controls: tuple[Control | None, ...]  # for each agent; with None it brakes
    guarded: tuple[Index, ...] = ()  # the agents whose guard changed their control
    notes: tuple[tuple[Index, Note], ...] = ()  # with the agent that wrote each
    traffic: Traffic = Traffic()
    deliveries: Deliveries = Deliveries()
    timings: tuple[TimingRow, ...] = ()  # each agent's, so far


class Progress(Message):
    """How a run stands, for whoever is watching. It goes to the launcher, and on no socket."""

    kind: Literal["progress"] = "progress"
    time: NonNegative  # s, simulated
    filled: Index  # free goals with a live agent on them
    needed: Index  # how many make the formation
