"""Simulated time, and what events make of the world."""

from math import ceil

from covey_core.scenario.model import Event, FormationSpec, Scenario
from covey_core.wire.messages import FormationNotice
from covey_core.world.formation import Formation

_ROUNDING = 1e-7  # steps: 0.15 / 0.05 must count as 3, whichever way the division rounds
_LAST_TICK = 2.0**62  # stands for any later time, even infinity, and fits a 64-bit integer


def first_tick(time: float, step: float) -> int:
    """The first tick at or after `time`."""
    return ceil(min(time / step, _LAST_TICK) - _ROUNDING)


def readable(time: float) -> float:
    """A time without the tail that rounding gave it: 0.15 for 3 × 0.05."""
    return float(f"{time:.14g}")


class WorldState:
    """The link, the formation and the crashed agents, after the events applied so far."""

    def __init__(self, scenario: Scenario) -> None:
        self.link = scenario.link
        self.formation = Formation(scenario.formation)
        self.epoch = 0  # how many times the formation has been replaced
        self.crashed: tuple[int, ...] = ()

    def apply(self, event: Event) -> None:
        if event.link:
            self.link = self.link.changed_by(event.link)
        if event.formation:
            self.formation = Formation(event.formation, event.at)
            self.epoch += 1
        down = {*self.crashed, *(event.crash or ())} - {*(event.restart or ())}
        self.crashed = tuple(sorted(down))

    def notice(self) -> FormationNotice:
        """The message that tells agents of the formation in force."""
        formation = self.formation
        return FormationNotice(epoch=self.epoch, since=formation.since, spec=formation.spec)


def formations(scenario: Scenario) -> list[tuple[str, FormationSpec, float]]:
    """Each formation's key, the formation, and when it takes effect, in order of time."""
    later = [
        (f"events[{index}].formation", event.formation, event.at)
        for index, event in enumerate(scenario.events)
        if event.formation
    ]
    return [("formation", scenario.formation, 0.0), *sorted(later, key=lambda entry: entry[2])]
