import numpy as np
import pytest

from agentd.guard import Guard
from agentd.situation import Situation
from covey.inline import Swarm
from covey_core.control import constant
from covey_core.geometry import safe_speed
from covey_core.scenario.load import resolve
from covey_core.wire.messages import Reply, Tick, pack_rows
from tests.support.simulation import invariant_holds
from tests.support.swarms import ring


class Rammer:
    """Flies flat out at the nearest body, and now and then gives no command at all."""

    def __init__(self, briefing, guarded=True):
        self.situation = Situation(briefing)
        self.guard = Guard(self.situation) if guarded else None
        self.rng = np.random.default_rng(briefing.agent)

    def handle(self, tick):
        situation = self.situation
        situation.sense(tick)
        offsets = np.vstack([situation.bodies.position, [0, 0, 0]]) - situation.own.position
        push = offsets[np.linalg.norm(offsets, axis=1).argmin()]
        push += self.rng.normal(0, 0.1, 3) * [1, 1, not situation.planar]
        control = (constant(2 * push / np.linalg.norm(push), situation.step),)
        control = self.guard.vet(control).control if self.guard else control
        return Reply(tick=tick.tick, control=None if self.rng.random() < 0.02 else control)


def arena(starts, sensing_radius):
    return resolve(
        {
            "agents": {"positions": starts, "sensing_radius": sensing_radius},
            "formation": {"positions": ring(len(starts), 1.0)},
            "world": {"min": [-1.1, -1.1], "max": [1.1, 1.1]},
            "obstacles": [{"position": [0, 0], "radius": 0.2}],
            "clock": {"max_time": 6.0},
        }
    )


@pytest.mark.parametrize(("lift", "sensing_radius"), [(0.0, np.inf), (0.0, 0.25), (0.1, 0.6)])
def test_agents_that_try_to_collide_cannot(lift, sensing_radius):
    starts = [[x, y, lift * (i % 3)] for i, (x, y) in enumerate(ring(8, 0.9))]
    scenario = arena(starts, sensing_radius)
    swarm, cap = Swarm(scenario, Rammer), safe_speed(scenario.agents, 0.05)
    for frame in swarm:
        assert invariant_holds(frame.states, scenario.agents)
        assert np.linalg.norm(frame.states.velocity, axis=1).max() <= cap + 1e-9
        assert np.abs(frame.states.position[:, :2]).max() <= 1.1 + 1e-9
    summary = swarm.summary()
    assert summary.collisions == summary.corrections == 0
    assert summary.min_separation < 0.11  # they did press on each other


def test_the_same_agents_do_collide_without_it():
    swarm = Swarm(arena(ring(8, 0.9), np.inf), lambda briefing: Rammer(briefing, guarded=False))
    assert not all(invariant_holds(f.states, swarm.clock.scenario.agents) for f in list(swarm))
    assert swarm.summary().collisions


def guard_facing(body, velocity):
    """Agent 0's guard, at the origin, with one body at rest in view."""
    scenario = resolve(
        {"agents": {"positions": ring(2, 1)}, "formation": {"positions": ring(2, 2)}}
    )
    situation = Situation(Swarm(scenario).broker.briefing(0))
    bodies = pack_rows(np.array([[1.0, *body, 0, 0, 0, 0]]))
    situation.sense(Tick(tick=0, own=(0, 0, 0, *velocity, 0), bodies=bodies))
    return Guard(situation)


def test_a_safe_command_passes_untouched():
    control = (constant(np.array([1.0, 0.5, 0.0]), 0.05),)
    assert guard_facing([1.0, 0.0], [0.3, 0.0]).vet(control) == (control, None)


def test_an_unsafe_command_becomes_the_nearest_allowed_one():
    guard, wanted = guard_facing([0.17, 0.05], [0.5, 0.0]), np.array([1.0, 0.5, 0.0])
    verdict = guard.vet((constant(wanted, 0.05),))
    assert verdict.cause == "agent 1"
    grid = (np.array([x, y, 0.0]) for x in np.linspace(-2, 2, 41) for y in np.linspace(-2, 2, 41))
    allowed = [
        u for u in grid if guard._objection((constant(u, 0.05),), 0.5, guard._fences(0.5)) is None
    ]
    nearest = np.linalg.norm(allowed - wanted, axis=1).min()
    assert nearest - 0.15 <= np.linalg.norm(verdict.control[0][1:4] - wanted) <= nearest + 1e-4
