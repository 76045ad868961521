"""Minimum-energy trajectories among moving discs, within limits: the paper's Problem 2."""

from agentd.planning.plan import Contact, Plan
from agentd.planning.problem import Disc, Limits, NoPlan, Problem
from agentd.planning.solver import solve

__all__ = ["Contact", "Disc", "Limits", "NoPlan", "Plan", "Problem", "solve"]
