"""A resolved scenario: every position explicit, every default filled in. Metres and seconds."""

from math import inf
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

Finite = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[Finite, Field(gt=0)]
NonNegative = Annotated[Finite, Field(ge=0)]
Index = Annotated[int, Field(ge=0)]
Vector = Annotated[tuple[Finite, ...], Field(min_length=2, max_length=3)]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Body(Table):
    """What every agent is like."""

    radius: Positive = 0.05
    sensing_radius: Annotated[float, Field(gt=0)] = inf
    max_speed: Positive = 1.0
    min_speed: NonNegative = 0.0
    max_accel: Positive = 2.0


class Agents(Body):
    positions: tuple[Vector, ...]
    velocities: tuple[Vector, ...] | None = None
    names: tuple[str, ...] | None = None


class Sway(Table):
    goals: tuple[Index, ...]
    velocity: Vector
    angular_frequency: Positive


class FormationSpec(Table):
    positions: tuple[Vector, ...]
    velocity: Vector = (0.0, 0.0)
    sway: tuple[Sway, ...] = ()


class Policy(Table):
    name: Literal["robust", "paper"] = "robust"
    assignment: Literal["negotiated", "fixed"] = "negotiated"
    constrained: bool = True
    arrival_time: Positive = 10.0
    extension: Positive = 10.0


class Link(Table):
    latency: NonNegative = 0.0
    jitter: NonNegative = 0.0
    loss: Annotated[Finite, Field(ge=0, le=1)] = 0.0
    # Agents hear only their own group; those in no group form one more.
    partitions: tuple[tuple[Index, ...], ...] = ()
    # Agents whose radio has failed: they still sense and fly, but neither send nor hear.
    failed_radios: tuple[Index, ...] = ()


class LinkChange(Table):
    """The settings that an event replaces. The rest stay as they are."""

    latency: NonNegative | None = None
    jitter: NonNegative | None = None
    loss: Annotated[Finite, Field(ge=0, le=1)] | None = None
    partitions: tuple[tuple[Index, ...], ...] | None = None
    failed_radios: tuple[Index, ...] | None = None


class Sensing(Table):
    delay: NonNegative = 0.0
    noise: NonNegative = 0.0


class ClockSettings(Table):
    step: Positive = 0.05
    min_time: NonNegative = 0.0
    max_time: Positive = 120.0
    speed: NonNegative = 0.0


class Bounds(Table):
    """Bounds on agents' centres. With two numbers, height is unbounded."""

    min: Vector
    max: Vector


class Obstacle(Table):
    position: Vector
    velocity: Vector = (0.0, 0.0)
    radius: Positive


class Event(Table):
    at: NonNegative
    link: LinkChange | None = None
    crash: tuple[Index, ...] | None = None
    restart: tuple[Index, ...] | None = None  # crashed agents that start afresh where they lie
    formation: FormationSpec | None = None


class Scenario(Table):
    format: Literal[1] = 1
    seed: Index = 0
    agents: Agents
    formation: FormationSpec
    policy: Policy = Policy()
    link: Link = Link()
    sensing: Sensing = Sensing()
    clock: ClockSettings = ClockSettings()
    world: Bounds | None = None
    obstacles: tuple[Obstacle, ...] = ()
    events: tuple[Event, ...] = ()
