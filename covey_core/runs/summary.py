"""What came of a run: the content of summary.json. Metres, seconds and J/kg.

A field with a default is one that the first release did not store.
"""

from typing import Any, Literal, cast

from covey_core.wire.messages import Message, Traffic

Scalar = bool | int | float | str | None
_SCALAR_TYPES = (bool, int, float, float | None)


class Belief(Message):
    """The last plan that `agent` had heard of another agent. All None if it had heard none."""

    agent: int
    about: int
    goal: int | None = None  # where that plan leads; None for an idle one
    age: float | None = None  # since the other agent last sent it
    error: float | None = None  # from where it put the other agent to where that really was


class Overlap(Message):
    """The first time that an agent overlapped another body."""

    time: float
    agent: int
    other: str  # "agent 4" or "obstacle 0"
    beliefs: tuple[Belief, ...] = ()  # of two agents about each other, as that step began


class Leg(Message):
    """The flight into one formation, against a central plan from the same states."""

    since: float
    finish_time: float | None  # None unless it formed before the next took effect
    energy: float
    central_energy: float | None  # of the plan that arrives at `finish_time`


class Unplaced(Message):
    """A live agent that is on no goal at the end of a run that has not formed."""

    agent: int
    goal: int | None  # the one that it last said it was heading for
    distance: float | None  # to that goal
    speed: float  # relative to that goal, if there is one
    occupant: int | None  # another body, live or crashed, that is in the way on that goal
    last_decision: str | None
    decided_at: float | None


class Dip(Message):
    """The lowest point of a swarm that took off from z = 0 and then went below it."""

    time: float
    agent: int
    depth: float


class Quantiles(Message):
    """All None if there was nothing to measure."""

    median: float | None = None
    p95: float | None = None
    max: float | None = None


class RadioFigures(Message):
    message_age: Quantiles  # from sending to delivery
    plan_error: Quantiles  # from a neighbour to where its last heard plan puts it
    contested_time: float  # for how long some two live agents were heading for one goal


class Summary(Message):
    """The figures of a whole or a partial run. docs/runs.md explains each."""

    formed: bool
    collisions: int
    finish_time: float | None  # None unless formed
    energy_ratio_at_finish: float | None = None  # None unless every leg formed
    min_separation: float | None  # None for a lone agent
    energy: float
    total_energy: float
    central_energy_at_finish: float | None = None
    central_energy: float
    energy_ratio: float | None  # None if the central plan costs nothing
    bans: int
    guard_interventions: int
    solver_failures: int = 0
    corrections: int  # controls that the clock cut down to the limits
    missed_commands: int  # steps in which a live agent had no valid control, and braked
    agents: int
    duration: float
    partial: bool  # the run was cut short
    safety: Literal["proved", "measured"] = "measured"
    messages: Traffic
    radio: RadioFigures | None = None  # None if the record holds no deliveries
    crashed: tuple[int, ...]
    overlaps: tuple[Overlap, ...]
    legs: tuple[Leg, ...] = ()
    unplaced: tuple[Unplaced, ...] = ()
    below_ground: Dip | None = None
    # For each agent:
    goals: tuple[int | None, ...]
    arrival_times: tuple[float | None, ...]
    energies: tuple[float, ...]
    central_energies: tuple[float, ...]

    @property
    def succeeded(self) -> bool:
        return self.formed and not self.collisions

    def scalars(self) -> dict[str, Scalar]:
        """The figures that fit in one row of a table, with names such as `messages.lost`."""
        dropped = sum(self.messages.dropped.values())
        return {name: self._figure(name) for name in SCALARS} | {"messages.dropped": dropped}

    def _figure(self, name: str) -> Scalar:
        value: Any = self
        for part in name.split("."):
            value = None if value is None else getattr(value, part)
        return cast(Scalar, value)


SCALARS = (
    *(name for name, field in Summary.model_fields.items() if field.annotation in _SCALAR_TYPES),
    "safety",
    *(f"messages.{name}" for name in Traffic.model_fields),
    *(f"radio.{of}.{q}" for of in ("message_age", "plan_error") for q in Quantiles.model_fields),
    "radio.contested_time",
)
