"""Agents far simpler than the real one, for testing the world round them."""

import numpy as np

from covey_core.maths.control import constant
from covey_core.scenario.model import Scenario
from covey_core.trajectory import State, free_cubic
from covey_core.wire.messages import Note, Reply
from covey_core.world.formation import Formation


def scenario_of(starts, goals, *, agents=None, formation=None, **tables):
    """A scenario that skips the checks, so that a test can ask for trouble."""
    return Scenario(
        agents={"positions": starts, **(agents or {})},
        formation={"positions": goals, **(formation or {})},
        **tables,
    )


class Coaster:
    """Never accelerates."""

    def __init__(self, briefing):
        self.control = ((briefing.step, 0, 0, 0, 0, 0, 0),)

    def handle(self, tick):
        return Reply(tick=tick.tick, control=self.control)


class Beeline:
    """Flies the free cubic to the goal of its own number, blind to everything else."""

    def __init__(self, briefing):
        self.briefing = briefing
        self.notice = briefing.formation
        self.formation = None

    def handle(self, tick):
        if tick.round:
            return Reply(tick=tick.tick, round=tick.round)
        step, agent, notes = self.briefing.step, self.briefing.agent, ()
        now = tick.tick * step
        if tick.formation or not self.formation:
            self.notice = tick.formation or self.notice
            self.formation = Formation(self.notice.spec, self.notice.since)
            self.deadline = now + self.briefing.policy.arrival_time
            notes = (Note(event="goal", text=f"takes goal {agent}", details={"goal": agent}),)
        if agent >= len(self.formation):
            return Reply(tick=tick.tick, control=(constant(np.zeros(3), step),))
        left = max(self.deadline - now, step)
        own = State(np.array(tick.own[:3]), np.array(tick.own[3:]))
        cubic = free_cubic(own, self.formation.goal_states(agent, now + left), left)
        first, last = 2 * cubic[2], 2 * cubic[2] + 6 * cubic[3] * step
        control = ((step, *first.tolist(), *last.tolist()),)
        return Reply(tick=tick.tick, control=control, notes=notes, broadcasts=(b"hi",) * len(notes))


class Wanderer:
    """Seeded random thrusts, one to three a step, with no regard for any limit."""

    def __init__(self, briefing, strength=3.0):
        self.step = briefing.step
        self.random = np.random.default_rng([briefing.agent, int(1e6 * briefing.body.radius)])
        self.scale = strength * np.tile([1, 1, 0 if briefing.planar else 1], 2)

    def handle(self, tick):
        shares = self.random.dirichlet(np.ones(self.random.integers(1, 4)))
        thrusts = [(s * self.step, *self.random.normal(size=6) * self.scale) for s in shares]
        return Reply(tick=tick.tick, round=tick.round, control=thrusts)
