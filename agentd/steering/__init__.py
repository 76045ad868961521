"""Keeps an agent's course clear of whatever it must yield to.

`Steering` is what every policy offers. One that plans by priority, as `paper` does, is built from
`Rules`, which say who yields to whom and by how much; a `Watch`, which notices when the course
breaks them; and a `Router`, which finds one that does not. `reactive` is the base for the rest.
"""

from abc import ABC, abstractmethod

from agentd.course import Aim, Course
from agentd.situation import Situation
from covey_core.maths.control import Control
from covey_core.wire.gossip import Route

# What a solver raises when it breaks down. numpy's LinAlgError is a ValueError.
NUMERICAL_ERRORS = (ArithmeticError, ValueError, IndexError)


class Steering(ABC):
    """Lasts for one formation. Each round it hears the mail, steers, and then speaks."""

    def __init__(self, situation: Situation) -> None:
        self.situation = situation
        self._situation = situation  # as first released

    def hear(self, owner: int, teller: int, route: Route) -> None:  # noqa: B027 (optional)
        """`owner` has a new route, which is already among the situation's courses."""

    @abstractmethod
    def set_out(self, aim: Aim) -> Course:
        """A course for a new aim."""

    def keep_clear(self, course: Course, drift: float) -> Course:
        """The same course if it is still good; else a new one. `drift` is how far (m) off it is."""
        return course

    def adjust(self, planned: Control) -> Control:
        """This step's control, given the one that follows the course. The guard comes after."""
        return planned

    def speak(self) -> tuple[tuple[int, Route], ...]:
        """Other agents' routes to pass on."""
        return ()
