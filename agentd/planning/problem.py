"""What the planner is asked. Units are metres and seconds."""

from dataclasses import dataclass, field
from math import inf

from covey_core.errors import CoveyError
from covey_core.trajectory import Array, State, Trajectory


@dataclass(frozen=True, eq=False)
class Disc:
    """Something to keep `clearance` from, centre to centre, for as long as `path` lasts."""

    path: Trajectory
    clearance: float
    name: str


@dataclass(frozen=True, eq=False)
class Limits:
    """Bounds on ‖v‖ and ‖u‖, and walls for the agent's centre, whose entries may be infinite."""

    max_speed: float = inf
    min_speed: float = 0.0
    max_accel: float = inf
    low: Array | None = None
    high: Array | None = None


@dataclass(frozen=True, eq=False)
class Problem:
    """Go from `start` to `end` on the least ∫½‖u‖². A `planar` plan never dodges up or down."""

    start_time: float
    deadline: float
    start: State
    end: State
    discs: tuple[Disc, ...] = ()
    limits: Limits = field(default_factory=Limits)
    planar: bool = False

    @property
    def duration(self) -> float:
        return float(self.deadline - self.start_time)


class NoPlan(CoveyError):
    """No trajectory was found that meets the deadline and every constraint."""

    def __init__(self, problem: Problem, reason: str) -> None:
        super().__init__(problem, reason)
        self.problem = problem
        self.reason = reason

    def __str__(self) -> str:
        return f"no plan arrives by t={self.problem.deadline:g}: {self.reason}"


class SolverFailure(NoPlan):
    """The search broke down, so nothing is known of whether a plan exists."""
