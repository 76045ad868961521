import csv
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from covey.exports import clip
from covey_core.runs.recording import Recording
from tests.support.flights import beeline_positions, export


def read(path):
    with path.open(newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["t", "agent", "x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az"]
    assert [row[1] for row in rows] == ["0", "1", "2"] * (len(rows) // 3)
    return np.array([[float(cell) for cell in row] for row in rows]).reshape(-1, 3, 11)


def test_rows_follow_the_closed_form_from_zero_to_the_end(run, tmp_path):
    assert export(run, "csv", tmp_path / "a.csv", "--rate", 3.3).exit_code == 0
    rows = read(tmp_path / "a.csv")
    times = rows[:, 0, 0]
    assert times.tolist() == [k / 3.3 for k in range(14)] + [4.0]
    np.testing.assert_allclose(rows[..., 2:5], beeline_positions(times), atol=1e-9)
    before, now, after = (beeline_positions(times[:-1] + shift) for shift in (-1e-4, 0, 1e-4))
    np.testing.assert_allclose(rows[:-1, :, 5:8], (after - before) / 2e-4, atol=1e-6)
    np.testing.assert_allclose(rows[:-1, :, 8:], (after - 2 * now + before) / 1e-8, atol=1e-5)


def test_no_digit_is_lost_and_batches_leave_no_seam(run, tmp_path, monkeypatch):
    monkeypatch.setattr(clip, "BATCH_ROWS", 50)
    export(run, "csv", tmp_path / "a.csv", "--rate", 200)
    exact = np.concatenate(Recording.read(run).sample(np.arange(801) / 200), axis=2)
    assert np.array_equal(read(tmp_path / "a.csv")[..., 2:], exact)


def test_a_stretch_keeps_the_runs_clock(run, tmp_path):
    export(run, "csv", tmp_path / "a.csv", "--rate", 2, "--start", 1, "--end", 2.2)
    assert read(tmp_path / "a.csv")[:, 0, 0].tolist() == [1, 1.5, 2, 2.2]


@settings(derandomize=True, deadline=None)
@given(
    steps=st.integers(1, 3000),
    step=st.sampled_from([0.05, 0.01, 0.1, 1 / 30, 0.07]),
    rate=st.sampled_from([0.001, 1, 7, 20, 30, 50, 200]),
)
def test_the_end_is_sampled_once(steps, step, rate):
    end = steps * step
    times = clip.Clip(SimpleNamespace(trajectories=[None]), 0.0, end).times(rate)
    assert (times[0], times[-1]) == (0, end)
    assert np.diff(times).min() > 1e-6
    assert np.diff(times).max() < 1.001 / rate


@pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/stdout")
def test_it_streams_into_a_pipe_and_loads_no_scipy(run):
    arguments = ["export", str(run.path), "--format", "csv", "--out", "/dev/stdout"]
    command = [sys.executable, "-X", "importtime", "-m", "covey"]
    done = subprocess.run(command + arguments, capture_output=True, text=True, check=True)
    assert len(done.stdout.splitlines()) == 1 + 81 * 3
    assert "numpy" in done.stderr
    assert "scipy" not in done.stderr
