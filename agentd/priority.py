"""The paper's interaction dynamics (Definition 3): a strict order on agents."""

from typing import NamedTuple


class Priority(NamedTuple):
    """Compared as a tuple, and the larger acts first."""

    neighbours: int  # the size of its neighbourhood, itself included
    energy: float  # J/kg still needed to reach its goal, unconstrained
    agent: int

    @classmethod
    def of(cls, neighbours: int, energy: float, agent: int) -> "Priority":
        # Mirror-image agents differ in energy only by rounding, which must not decide the order.
        return cls(neighbours, float(f"{energy:.8e}"), agent)

    def reason_over(self, loser: "Priority") -> str:
        """Why this agent outranks `loser`, in words for the log."""
        if self.neighbours != loser.neighbours:
            why = f"the larger neighbourhood wins: {self.neighbours} against {loser.neighbours}"
        elif self.energy != loser.energy:
            why = f"the costlier trip wins: {self.energy:.3g} J/kg against {loser.energy:.3g}"
        else:
            why = "a tie, so the higher id wins"
        return f"agent {self.agent} has priority ({why})"
