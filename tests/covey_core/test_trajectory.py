import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import simpson
from scipy.interpolate import CubicHermiteSpline

from covey_core.maths.control import braking
from covey_core.maths.extremes import closest_approach, least_speed, top_accel, top_speed
from covey_core.trajectory import State, Trajectory, free_energy, positions_along

seeded = settings(derandomize=True, deadline=None, max_examples=40)
generators = st.integers(0, 2**32).map(np.random.default_rng)


def wander(rng, pieces=5):
    """A random trajectory, and the same curve as SciPy builds it."""
    times = np.cumsum(rng.uniform(0.2, 2.0, pieces + 1))
    states = State(*rng.normal(size=(2, pieces + 1, 3)))
    return Trajectory.through(times, states), CubicHermiteSpline(times, *states)


@seeded
@given(generators)
def test_sampling_agrees_with_scipy(rng):
    path, spline = wander(rng)
    times = rng.uniform(path.start_time, path.end_time, 20)
    for order, sampled in enumerate(path.sample(times)):
        np.testing.assert_allclose(sampled, spline(times, order), atol=1e-9)
    np.testing.assert_allclose(path.state_at(times[0]), [spline(times[0], n) for n in (0, 1)])


@seeded
@given(generators)
def test_many_paths_sampled_together_agree_with_scipy(rng):
    paths, splines = zip(*(wander(rng, pieces) for pieces in rng.integers(1, 6, 4)), strict=True)
    times = rng.uniform(-1, 12, (4, 9))
    for asked, rows in ((times, times), (times[0], times[[0] * 4])):
        expected = [spline(row) for spline, row in zip(splines, rows, strict=True)]
        np.testing.assert_allclose(positions_along(paths, asked), expected, atol=1e-7)


@seeded
@given(generators)
def test_free_energy_is_the_integral_of_half_the_squared_control(rng):
    path, spline = wander(rng, pieces=1)
    times = np.linspace(path.start_time, path.end_time, 101)
    integral = simpson((spline(times, 2) ** 2).sum(1) / 2, x=times)
    ends = path.state_at(times[0]), path.state_at(times[-1])
    assert free_energy(*ends, times[-1] - times[0]) == pytest.approx(integral)
    assert path.energy() == pytest.approx(integral)


@seeded
@given(generators)
def test_cutting_and_joining_changes_nothing(rng):
    path, _ = wander(rng)
    cut = rng.uniform(path.start_time, path.end_time)
    joined = path.between(path.start_time, cut).then(path.between(cut, path.end_time))
    times = np.linspace(path.start_time, path.end_time, 50)
    np.testing.assert_allclose(joined.sample(times)[0], path.sample(times)[0], atol=1e-9)
    assert joined.energy() == pytest.approx(path.energy())


@seeded
@given(generators)
def test_extremes_agree_with_dense_sampling(rng):
    (first, first_spline), (second, second_spline) = wander(rng, 9), wander(rng, 9)
    times = np.linspace(first.start_time, first.end_time, 40_000)
    speeds = np.linalg.norm(first_spline(times, 1), axis=1)
    assert top_speed(first).value == pytest.approx(speeds.max(), rel=1e-2)
    assert speeds.min() - 1e-2 <= least_speed(first).value <= speeds.min() + 1e-9
    accels = np.linalg.norm(first_spline(times, 2), axis=1)
    assert top_accel(first).value == pytest.approx(accels.max(), rel=1e-2)

    span = max(first.start_time, second.start_time), min(first.end_time, second.end_time)
    times = np.linspace(*span, 40_000)
    sampled = np.linalg.norm(first_spline(times) - second_spline(times), axis=1).min()
    assert sampled - 1e-3 <= closest_approach(first, second).value <= sampled + 1e-9
    assert closest_approach(first, second, below=sampled - 2e-3).value == np.inf


@pytest.mark.parametrize(("speed", "left"), [(1.0, 0.9), (0.04, 0.0), (1e-14, 0.0), (0.0, 0.0)])
def test_braking_fills_the_step_and_never_reverses(speed, left):
    control = braking(np.array([0.0, speed, 0.0]), max_accel=2.0, step=0.05)
    assert sum(thrust[0] for thrust in control) == pytest.approx(0.05)
    assert speed + sum(thrust[0] * thrust[2] for thrust in control) == pytest.approx(left)
