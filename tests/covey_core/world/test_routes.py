import numpy as np
import pytest
from scipy.optimize import linprog

from covey_core.maths.vectors import points
from covey_core.scenario.model import Obstacle
from covey_core.trajectory import State
from covey_core.world.clearance import ObstacleMap
from covey_core.world.geometry import world_box
from covey_core.world.reachability import can_reach
from covey_core.world.roadmap import Airspace, Roadmap, route_length
from tests.support.rooms import RADIUS, draw_room


def route(obstacles, start, goal, world=None):
    airspace = Airspace(ObstacleMap(obstacles), world_box(world), RADIUS, planar=True)
    ends = points([start, goal])
    return Roadmap(airspace, *airspace.region(ends)).route(*ends)


def test_a_route_round_a_disc_is_nearly_two_tangents_and_an_arc():
    corners = route([Obstacle(position=(0, 0), radius=1.0)], (-3, 0), (3, 0))
    grown = 1 + RADIUS
    shortest = 2 * np.sqrt(9 - grown**2) + 2 * grown * np.arcsin(grown / 3)
    assert shortest < route_length(corners) < 1.04 * shortest


@pytest.mark.parametrize("seed", range(8))
def test_every_drawn_room_has_a_route_that_touches_nothing(seed):
    room = draw_room(seed)
    corners = route(
        room.obstacles, room.agents.positions[0], room.formation.positions[0], room.world
    )
    dense = np.linspace(corners[:-1], corners[1:], 200).reshape(-1, 1, 3)
    obstacles = ObstacleMap(room.obstacles)
    assert obstacles.distances(dense, np.arange(len(obstacles))).distance.min() > RADIUS - 1e-4


@pytest.mark.parametrize(("gap", "fits"), [(2.2 * RADIUS, True), (1.95 * RADIUS, False)])
def test_a_gap_is_used_only_if_the_body_fits(gap, fits):
    sides = [Obstacle(position=(0, side * (2 + gap / 2) + 0.37), size=(0.5, 4)) for side in (1, -1)]
    assert (route_length(route(sides, (-2, 0), (2, 0))) < 5) == fits


def test_distant_obstacles_do_not_widen_the_region():
    near = [Obstacle(position=(0, 0), radius=1.0)]
    far = [Obstacle(position=(50 + k, 50), radius=0.4) for k in range(100)]
    assert route(near + far, (-3, 0), (3, 0)) == pytest.approx(route(near, (-3, 0), (3, 0)))


@pytest.mark.parametrize("seed", range(25))
def test_reach_along_a_line_agrees_with_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    (first, last), accel, duration = (
        rng.uniform(-0.3, 0.9, 2),
        rng.uniform(0.5, 2),
        rng.uniform(3, 6),
    )
    times = np.linspace(0, duration, 201)
    weights, rises = np.gradient(times), np.diff(np.eye(201), axis=0) / times[1]
    weights[[0, -1]] /= 2
    speeds = [(first, first), *[(-1, 1)] * 199, (last, last)]
    furthest = -linprog(
        -weights, np.vstack([rises, -rises]), np.full(400, accel), bounds=speeds
    ).fun

    def reaches(distance):
        start, end = (State(*points([(x, 0), (v, 0)])) for x, v in ((0, first), (distance, last)))
        return can_reach(start, end, np.array(duration), 1.0, accel)

    assert reaches(furthest - 0.01)
    assert not reaches(furthest + 0.01)
