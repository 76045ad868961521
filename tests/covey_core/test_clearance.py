import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.spatial.transform import Rotation

from covey_core.clearance import Fleet, ObstacleMap
from covey_core.scenario.model import Agents, Obstacle


@pytest.mark.parametrize("seed", range(20))
def test_the_distance_to_a_turned_box_is_that_to_its_nearest_point(seed):
    rng = np.random.default_rng(seed)
    centre, size, angle = rng.normal(size=3), rng.uniform(0.2, 2, 3), rng.uniform(-180, 180)
    box = Obstacle(position=centre.tolist(), size=size.tolist(), rotate_degrees=angle)
    turn = Rotation.from_euler("z", angle, degrees=True)
    point = centre + 2 * Rotation.random(random_state=seed).apply([1, 0, 0])
    nearest = minimize(
        lambda local: ((turn.apply(local) + centre - point) ** 2).sum(),
        np.zeros(3),
        bounds=np.c_[-size / 2, size / 2],
        tol=1e-14,
    )
    distance, normal = ObstacleMap([box]).distances(point, 0)
    assert point - distance * normal == pytest.approx(turn.apply(nearest.x) + centre, abs=1e-5)


def test_inside_a_box_the_way_out_is_through_the_nearest_side():
    wall = ObstacleMap([Obstacle(position=(0, 0), size=(4, 1), rotate_degrees=90)])
    distance, normal = wall.distances(np.array([-0.3, 1.0, 50.0]), 0)
    assert (distance, *normal) == pytest.approx((-0.2, -1, 0, 0))


def test_a_moving_sphere_is_found_where_it_has_got_to():
    ball = ObstacleMap([Obstacle(position=(0, 0), velocity=(1, 0), radius=0.5)])
    point = np.array([10.0, 2.0, 0.0])
    assert ball.distances(point, 0, 10.0).distance == pytest.approx(1.5)
    assert list(ball.near(point, point, 1.6, (9, 11))) == [0]
    assert list(ball.near(point, point, 1.6, (0, 7))) == []


def test_downwash_stretches_bodies_upwards():
    agents = Agents(positions=[(0, 0), (1, 0)], radius=(0.1, 0.2), downwash=3.0)
    offsets = np.array([[0.5, 0, 0], [0, 0, 0.6]])
    assert Fleet.of(agents).gaps(0, 1, offsets) == pytest.approx([0.2, -0.1])
