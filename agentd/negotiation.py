"""How an agent comes by its goal: what every negotiation offers, and the one that needs none."""

from abc import ABC, abstractmethod

from agentd.course import Aim, Course
from agentd.situation import Situation
from covey_core.wire.gossip import Claims, Gossip, Stance


class Negotiation(ABC):
    """Lasts for one formation. Each round it hears the mail, decides, and then speaks."""

    def __init__(self, situation: Situation, first_deadline: float) -> None:
        self._situation = situation
        self._first_deadline = first_deadline

    @abstractmethod
    def hear(self, sender: int, gossip: Gossip) -> None:
        """Take in one message. Raises WireError if it makes no sense."""

    @abstractmethod
    def decide(self, course: Course | None) -> Aim | None:
        """A new aim, or None to keep the course. With no course yet, there must be an aim."""

    @abstractmethod
    def speak(self, course: Course, repeat: bool) -> Stance | Claims | None:
        """What the neighbours need to hear. With `repeat`, some of them may know nothing."""


class FixedGoal(Negotiation):
    """Agent i takes goal i."""

    def hear(self, sender: int, gossip: Gossip) -> None:
        pass

    def decide(self, course: Course | None) -> Aim | None:
        me = self._situation.me
        if course is not None:
            return None
        goal = me if me < len(self._situation.formation) else None
        return Aim(goal, self._first_deadline, reason="the scenario fixes its goal")

    def speak(self, course: Course, repeat: bool) -> Stance | Claims | None:
        return None
