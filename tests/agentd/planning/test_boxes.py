"""Boxes and downwash: against closed forms, and against a distance that shares no code."""

from dataclasses import replace

import numpy as np
import pytest

from agentd.planning import Limits, NoPlan, solve
from agentd.planning.box import closest_to_box
from benchmarks.planner_problems import among_boxes, box, dash, disc, free_path, state
from benchmarks.planner_validity import distance_to_box, faults

LIMITS = Limits(max_speed=1.0, max_accel=2.0)
CORRIDOR = replace(LIMITS, low=np.array([-9, -2]), high=np.array([9, 2]))
ABOVE_GROUND = replace(LIMITS, low=np.array([-9, -9, 0.1]))
IN_THE_AIR = {"start": state([0, 0, 1]), "end": state([4, 0, 1])}


def past(*boxes, limits=LIMITS, **changes):
    return replace(dash(limits=limits), boxes=boxes, **changes)


def with_sidestep(metres):
    """The dash's 6L²/T³, and 96d²/T³ to be d aside halfway."""
    return pytest.approx(0.096 + 0.096 * metres**2, rel=2e-3)


@pytest.mark.parametrize(
    ("problem", "sidestep"),
    [
        (past(box([2, 0], [0.001, 3], clearance=0)), 1.5),
        (past(box([2, 0.5], [3, 0.001], degrees=90)), 1.1),
        (past(box([2, -4], [0.001, 10]), box([2, 6.25], [0.001, 10])), 1.1),
        (past(box([2, 0, 1], [0.001, 30, 2], degrees=30), limits=ABOVE_GROUND, **IN_THE_AIR), 1.1),
        (past(box([2, 0.2, 1], [0.001, 3]), **IN_THE_AIR), 1.4),
        (past(box([2, 0.2, 1], [0.001, 3, 0.1]), planar=True, **IN_THE_AIR), 1.4),
    ],
    ids=["wall", "turned", "doorway", "over a slanted wall", "no top", "planar"],
)
def test_a_thin_wall_costs_one_sidestep(problem, sidestep):
    plan = solve(problem)
    assert faults(problem, plan) == []
    assert plan.energy == with_sidestep(sidestep)
    assert {contact[:2] for contact in plan.contacts} == {("the box", "box")}


@pytest.mark.parametrize(
    "problem",
    [
        past(box([2, 0], [2, 2], clearance=0)),
        past(box([2, 0], [0.2, 5], degrees=50), deadline=12.0),
        past(box([2, -4], [1, 10]), box([2, 6.22], [1, 10]), deadline=12.0),
        past(
            *(box([x, y], [0.2, 4]) for x, y in [(1, -1.5), (2, 1.5), (3, -1.5)]),
            limits=CORRIDOR,
            deadline=15.0,
        ),
        past(box([0.2, 0], [0.2, 2])),
        past(box([3.9, 0], [0.2, 2], clearance=0)),
        past(box([-5, 0], [1, 1], velocity=[1, 0]), end=state([0, 0])),
        past(box([1.5, 0], [0.1, 8]), start=state([0, 0], [1, 0]), end=state([0.5, 0])),
    ],
    ids=["sharp", "slanted", "narrow door", "slalom", "start on", "end on", "parked", "overshoot"],
)
def test_it_finds_a_way_and_uses_all_the_room(problem):
    plan = solve(problem)
    assert faults(problem, plan) == []
    assert min(distance_to_box(plan.trajectory, b) - b.clearance for b in problem.boxes) < 2e-3


def test_a_box_too_small_to_matter_is_a_disc():
    as_disc = solve(dash(disc([1.2, 0.15], 0.6))).energy
    as_box = solve(past(box([1.2, 0.15], [1e-6, 1e-6], 0.6, degrees=20))).energy
    assert as_box == pytest.approx(as_disc, rel=2e-3)


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (past(box([0, 0], [1, 1], clearance=0)), "the start is too close to the box"),
        (past(box([4.5, 0], [0.9, 1])), "the end is too close to the box"),
        (past(box([2, 0], [0.001, 5]), limits=CORRIDOR), "found no way to respect the box"),
        (past(box([2, 0], [np.nan, 1])), "a number in the problem is not finite"),
    ],
)
def test_no_way_past_is_refused(problem, reason):
    with pytest.raises(NoPlan, match=reason):
        solve(problem)


def test_the_least_distance_agrees_with_sampling_inside_and_out():
    inside = 0
    for problem in map(among_boxes, range(40)):
        path = free_path(problem).between(0, problem.deadline)
        for each in problem.boxes:
            exact = closest_to_box(path, each, np.inf, (0, problem.deadline)).value
            assert exact == pytest.approx(distance_to_box(path, each), abs=1e-8)
            inside += exact < 0
    assert 20 < inside < 70


def test_the_free_plan_is_faulted_for_clipping_a_corner():
    clipped = past(box([2, 0.5**0.5 - 1e-6], [1, 1], clearance=0, degrees=45))
    (fault,) = faults(clipped, solve(dash()))
    assert fault.startswith("the box")
    assert faults(clipped, solve(clipped)) == []


@pytest.mark.parametrize("below", [0.0, 0.6, 1.15, 1.25])
def test_downwash_makes_a_disc_three_times_as_tall(below):
    drone = replace(disc([2, 0, 1 - below], 0.4), downwash=3.0)
    problem = replace(dash(drone), **IN_THE_AIR)
    plan = solve(problem)
    assert faults(problem, plan) == []
    angles = np.linspace(0, np.pi, 10_001)
    to_the_ellipse = np.hypot(0.4 * np.sin(angles), 1.2 * np.cos(angles) - below).min()
    assert plan.energy == with_sidestep(to_the_ellipse if below < 1.2 else 0)
