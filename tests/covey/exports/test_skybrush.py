import csv
from zipfile import ZipFile

import numpy as np

from tests.support.flights import beeline_positions, export, fly


def read(path):
    """Each member as Skybrush reads it: ASCII, whole milliseconds, and three bytes of colour."""
    show = {}
    with ZipFile(path) as archive:
        for member in archive.namelist():
            header, *rows = csv.reader(archive.read(member).decode("ascii").splitlines())
            assert header == ["Time [msec]", "x [m]", "y [m]", "z [m]", "Red", "Green", "Blue"]
            assert all(len(bytes(map(int, row[4:]))) == 3 for row in rows)
            show[member] = np.array([[int(row[0]), *map(float, row[1:4])] for row in rows])
    return show


def test_a_show_follows_the_closed_form_at_4_hz(run, tmp_path):
    export(run, "skybrush", tmp_path / "show.zip", "--height", 2)
    show = read(tmp_path / "show.zip")
    assert list(show) == ["cf1.csv", "cf2.csv", "cf3.csv"]
    expected = beeline_positions(np.arange(17) / 4) + np.array([0, 0, 2])
    for agent, rows in enumerate(show.values()):
        assert rows[:, 0].tolist() == list(range(0, 4001, 250))
        np.testing.assert_allclose(rows[:, 1:], expected[:, agent], atol=1e-6)


def test_times_rise_strictly_and_positions_belong_to_the_rounded_times(run, tmp_path):
    export(run, "skybrush", tmp_path / "show.zip", "--rate", 3.00003)  # a sample 40 µs from the end
    rows = read(tmp_path / "show.zip")["cf1.csv"]
    assert np.diff(rows[:, 0]).min() > 0
    assert rows[-1, 0] == 4000
    np.testing.assert_allclose(rows[:, 1:], beeline_positions(rows[:, 0] / 1000)[:, 0], atol=1e-6)


def test_names_stay_inside_the_archive_and_collisions_are_told(tmp_path):
    names = {"names": ["../é", "E"]}
    run = fly(tmp_path / "run", [[0, 0], [1, 0]], [[1, 0], [0, 0]], agents=names)
    assert "collided" in export(run, "skybrush", tmp_path / "show.zip").stderr
    assert list(read(tmp_path / "show.zip")) == ["e-0.csv", "E.csv"]
