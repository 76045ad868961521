import numpy as np
import pytest

from covey.rehearsal.wind import wind_samples


def test_gusts_have_the_stated_size_and_memory():
    wind = wind_samples(2.0, seed=1, agent=0, count=200_000, period=0.1)
    assert np.linalg.norm(wind.mean(0)) == pytest.approx(2, abs=0.03)
    assert wind[:, 2].mean() == pytest.approx(0, abs=0.02)
    np.testing.assert_allclose(wind.std(0), [1, 1, 0.5], rtol=0.03)
    assert np.corrcoef(wind[:-10, 0], wind[10:, 0])[0, 1] == pytest.approx(1 / np.e, abs=0.03)


def test_gusts_are_at_full_strength_from_the_start():
    first = [wind_samples(2.0, 0, agent, 1, 0.01)[0] for agent in range(1000)]
    np.testing.assert_allclose(np.std(first, axis=0), [1, 1, 0.5], rtol=0.1)


def test_drones_share_the_steady_wind_but_not_the_gusts_and_seeds_share_neither():
    one, other, later = (wind_samples(2.0, *key, 20_000, 1.0) for key in [(0, 0), (0, 1), (1, 0)])
    np.testing.assert_allclose(one.mean(0), other.mean(0), atol=0.06)
    assert np.linalg.norm(one.mean(0) - later.mean(0)) > 0.3
    assert np.abs(np.corrcoef(one[:, 0], [other[:, 0], later[:, 0]])[0, 1:]).max() < 0.04
    np.testing.assert_array_equal(one, wind_samples(2.0, 0, 0, 20_000, 1.0))
