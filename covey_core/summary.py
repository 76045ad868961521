"""What came of a run: the content of summary.json. Metres, seconds and J/kg."""

from covey_core.wire.messages import Message, Traffic

Scalar = bool | int | float | None
_SCALAR_TYPES = (bool, int, float, float | None)


class Overlap(Message):
    """The first time that an agent overlapped another body."""

    time: float
    agent: int
    other: str  # "agent 4" or "obstacle 0"


class Summary(Message):
    formed: bool
    collisions: int
    finish_time: float | None  # None unless formed
    min_separation: float | None  # None for a lone agent
    energy: float
    total_energy: float
    central_energy: float
    energy_ratio: float | None  # None if the central plan costs nothing
    bans: int
    guard_interventions: int
    corrections: int  # controls that the clock cut down to the limits
    missed_commands: int  # steps in which a live agent had no valid control, and braked
    agents: int
    duration: float
    partial: bool  # the run was cut short
    messages: Traffic
    crashed: tuple[int, ...]
    overlaps: tuple[Overlap, ...]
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
        counts = dict(self.messages) | {"dropped": sum(self.messages.dropped.values())}
        fields = dict(self) | {f"messages.{name}": count for name, count in counts.items()}
        return {name: fields[name] for name in SCALARS}


SCALARS = (
    *(name for name, field in Summary.model_fields.items() if field.annotation in _SCALAR_TYPES),
    *(f"messages.{name}" for name in Traffic.model_fields),
)
