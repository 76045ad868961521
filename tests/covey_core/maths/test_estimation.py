import numpy as np
import pytest
from scipy.linalg import solve_discrete_are

from covey_core.maths.estimation import MANOEUVRE, BodyFilter
from covey_core.trajectory import State

NOISE, ACCEL, STEP = 0.3, 3.0, 0.05
F = np.array([[1, STEP], [0, 1]])
Q = MANOEUVRE * ACCEL**2 * np.array([[STEP**3 / 3, STEP**2 / 2], [STEP**2 / 2, STEP]])
R = NOISE**2 * np.eye(2)


def textbook(x, covariance, z):
    x, covariance = F @ x, F @ covariance @ F.T + Q
    gain = covariance @ np.linalg.inv(covariance + R)
    return x + gain @ (z - x), (np.eye(2) - gain) @ covariance


def test_it_is_a_textbook_kalman_filter_for_each_body_as_they_come_and_go():
    rng, bodies, tracks = np.random.default_rng(0), BodyFilter(NOISE, ACCEL, STEP), {}
    for step in range(260):
        agents = [a for a in (1, 4, 7, 9) if step != 3 and (a == 4 or rng.random() < 0.9)]
        readings = rng.normal(size=(len(agents), 2, 3))
        tracks = {
            agent: textbook(*tracks[agent], z) if agent in tracks else (z, R)
            for agent, z in zip(agents, readings, strict=True)
        }
        found = np.stack(bodies.update(agents, State(readings[:, 0], readings[:, 1])), 1)
        for state, sigmas, (x, p) in zip(found, bodies.sigmas, tracks.values(), strict=True):
            assert np.abs(state - x).max() < 1e-6
            assert np.abs(sigmas**2 - p.diagonal()).max() < 1e-8


def test_the_settled_sigmas_solve_the_riccati_equation():
    before = solve_discrete_are(F.T, np.eye(2), Q, R)
    after = before - before @ np.linalg.inv(before + R) @ before
    assert BodyFilter(NOISE, ACCEL, STEP).settled_sigmas ** 2 == pytest.approx(after.diagonal())


def test_the_stated_sigmas_are_the_true_errors_of_bodies_that_follow_the_model():
    rng, bodies = np.random.default_rng(1), BodyFilter(NOISE, ACCEL, STEP)
    truth, agents = rng.normal(size=(2, 500, 3)), list(range(500))
    for _ in range(60):
        drive = np.tensordot(np.linalg.cholesky(Q), rng.normal(size=truth.shape), 1)
        truth = np.tensordot(F, truth, 1) + drive
        found = bodies.update(agents, State(*rng.normal(truth, NOISE)))
        assert (found - truth).std((1, 2)) == pytest.approx(bodies.sigmas[0], rel=0.08)
    assert bodies.sigmas[0, 0] < NOISE / 3
