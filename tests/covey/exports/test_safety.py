"""What both drone formats refuse, and warn of."""

import re
import shlex

import pytest

from tests.support.flights import covey, export, fly

pytestmark = pytest.mark.parametrize("kind", ["crazyswarm", "skybrush"])


def test_a_dip_under_the_ground_is_refused_and_the_remedy_works(tmp_path, kind):
    """The cheapest way back to z = 0.1 is 0.1 − 0.9t(1 − t/3)², which is −0.3 at t = 1."""
    (tmp_path / "dip.toml").write_text(
        "[agents]\npositions = [[0, 0, 0.1]]\nvelocities = [[0, 0, -0.9]]\nmax_accel = 8.0\n"
        "[formation]\npositions = [[0, 0, 0.1]]\n[policy]\narrival_time = 3.0\n"
    )
    assert covey("run", tmp_path / "dip.toml", "--inline", "--out", tmp_path / "a").exit_code == 0
    options = ["--format", kind, "--out", tmp_path / "out"]
    refused = covey("export", tmp_path / "a", *options)
    assert refused.exit_code == 1
    assert "agent-0 goes 30.0 cm below the ground at t=1.00 s" in refused.stderr
    assert not (tmp_path / "out").exists()

    floor = shlex.split(re.search(r"--set .*'", refused.stderr)[0])
    covey("run", tmp_path / "dip.toml", "--inline", "--out", tmp_path / "b", *floor)
    assert covey("export", tmp_path / "b", *options).exit_code == 0


def test_the_ground_can_be_elsewhere_and_height_counts(run, tmp_path, kind):
    assert "--height" in export(run, kind, tmp_path / "a", "--height", -0.5).stderr
    assert export(run, kind, tmp_path / "a", "--height", 1, "--ground", 1.1).exit_code == 1
    assert export(run, kind, tmp_path / "a", "--height", -0.5, "--ground", -1).exit_code == 0


def test_goals_under_the_ground_are_named_as_the_cause(tmp_path, kind):
    run = fly(tmp_path / "run", [[0, 0, 1]], [[1, 0, -1]])
    assert "formation.centre" in export(run, kind, tmp_path / "out").stderr


@pytest.mark.parametrize(
    ("sideways", "above", "agents", "advice"),
    [
        (0.24, 0, {}, "with agents.radius = 0.125\n"),
        (0.26, 0, {}, None),
        (0, 0.74, {"radius": 0.125}, "with agents.downwash = 3\n"),
        (0, 0.74, {}, "with agents.radius = 0.125 and agents.downwash = 3\n"),
        (0, 0.76, {}, None),
    ],
)
def test_crazyflie_clearances_are_warned_of(tmp_path, kind, sideways, above, agents, advice):
    starts = [[0, 0, 1], [2, sideways, 1 + above]]
    goals = [[2, 0, 1], [0, sideways, 1 + above]]
    done = export(fly(tmp_path / "run", starts, goals, agents=agents), kind, tmp_path / "out")
    assert done.exit_code == 0
    if advice:
        assert f"{sideways:.3f} m apart sideways and {above:.3f} m in height" in done.stderr
        assert advice in done.stderr
    else:
        assert "warning" not in done.stderr
