"""Minimum-energy trajectories among moving discs and boxes, within limits: the paper's Problem 2.

Start reading at `solver.py`. docs/planner.md explains the method.
"""

from agentd.planning.plan import Contact, Plan
from agentd.planning.problem import Box, Disc, Limits, NoPlan, Problem, SolverFailure
from agentd.planning.solver import solve

__all__ = [
    "Box",
    "Contact",
    "Disc",
    "Limits",
    "NoPlan",
    "Plan",
    "Problem",
    "SolverFailure",
    "solve",
]
