"""The planner against optima that are known exactly, and the conditions that an optimum meets."""

from math import inf, sqrt

import numpy as np
import pytest

from agentd.planning import Limits, Problem, solve
from benchmarks.planner_problems import NAMED, among_discs, dash, disc, state
from benchmarks.planner_validity import faults


def assert_optimal(problem, least, within=0.005):
    plan = solve(problem)
    assert faults(problem, plan) == []
    assert least * (1 - 1e-6) <= plan.trajectory.energy() <= least * (1 + within)
    return plan


def bounce(discs=(), limits=None):
    """Bryson and Denham's problem: leave x = 0 at 1 m/s, and be back at -1 m/s after 1 s."""
    there, back = state([0, 0], [1, 0]), state([0, 0], [-1, 0])
    return Problem(0.0, 1.0, there, back, discs, limits or Limits())


def bryson_denham(room):
    return 4 / (9 * room) if room <= 1 / 6 else 2 + 6 * max(1 - 4 * room, 0) ** 2


@pytest.mark.parametrize("room", [0.3, 0.24, 0.2, 1 / 6, 1 / 9, 0.04, 1e-3])
def test_bryson_and_denham_against_a_wall(room):
    assert_optimal(bounce(limits=Limits(high=np.array([room, inf]))), bryson_denham(room))


@pytest.mark.parametrize("room", [0.2, 1 / 9, 0.04])
def test_bryson_and_denham_against_a_disc(room):
    assert_optimal(bounce((disc([room + 5, 0], 5.0),)), bryson_denham(room))


def test_the_path_rides_the_wall_between_the_known_junctions():
    plan = solve(bounce(limits=Limits(high=np.array([0.1, inf]))))
    first, last = plan.contacts[0], plan.contacts[-1]
    assert first.name == "the x wall"
    assert (first.start_time, last.end_time) == pytest.approx((0.3, 0.7), abs=0.02)
    assert plan.trajectory.sample(np.linspace(0.3, 0.7))[0][:, 0] == pytest.approx(0.1, abs=2e-4)


@pytest.mark.parametrize("speed", [0.59, 0.55, 0.48, 0.42, 0.402])
def test_saturated_speed(speed):
    ramp = 1.5 * (10 - 4 / speed)  # the control falls in a line to zero over this time
    plan = assert_optimal(dash(limits=Limits(max_speed=speed)), 4 * speed**2 / (3 * ramp))
    assert [contact.name for contact in plan.contacts] == ["max_speed"]


@pytest.mark.parametrize("accel", [0.23, 0.2, 0.18, 0.165, 0.161])
def test_saturated_control(accel):
    reversal = sqrt(3 * (10**2 / 4 - 4 / accel))  # half the time spent between the two limits
    assert_optimal(dash(limits=Limits(max_accel=accel)), accel**2 * (10 / 2 - 2 * reversal / 3))


@pytest.mark.parametrize("offset", [0.0, 0.1, -0.5])
def test_one_touch_halfway_costs_what_the_closed_form_says(offset):
    shift = 0.6 - abs(offset)
    plan = assert_optimal(dash(disc([2, offset], 0.6)), 0.096 + 96 * shift**2 / 10**3, within=1e-4)
    assert plan.trajectory.knots == pytest.approx([0, 5, 10])


def test_the_jerk_jumps_along_the_contact_normal_and_the_control_does_not_jump():
    checked = 0
    for problem in [NAMED["disc offset"], NAMED["sphere"], *map(among_discs, range(40))]:
        plan = solve(problem)
        path, discs = plan.trajectory, {each.name: each for each in problem.discs}
        if [contact.start_time for contact in plan.contacts] != path.knots[1:-1]:
            continue  # an arc, which spreads its jump in jerk over many knots
        for piece, contact in enumerate(plan.contacts):
            before, after = path.coefficients[piece : piece + 2]
            control = 2 * before[2] + 6 * before[3] * (path.knots[piece + 1] - path.knots[piece])
            assert control == pytest.approx(2 * after[2], abs=1e-10)
            other = discs[contact.name]
            offset = after[0] - other.path.state_at(contact.start_time).position
            jump = after[3] - before[3]
            assert np.linalg.norm(offset) == pytest.approx(other.clearance, rel=2e-3)
            assert jump @ offset > 0.999 * np.linalg.norm(jump) * np.linalg.norm(offset)
            checked += 1
    assert checked > 50
