import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from covey import shipped
from covey.cli import app


@pytest.fixture
def covey(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: CliRunner().invoke(app, arguments, catch_exceptions=False)


@pytest.mark.parametrize("name", ["paper", "robust", "latency", "ring-swap", "sphere", "showcase"])
def test_every_shipped_scenario_stands_alone_and_draws_no_warning(covey, name):
    assert name in covey("init", "--list").stdout
    assert covey("init", name).exit_code == 0
    checked = covey("check", f"{name}.toml")
    assert (checked.exit_code, checked.stderr) == (0, "")
    assert checked.stdout.startswith(f"{name}.toml can run.")


def test_init_never_overwrites(covey):
    Path("paper.toml").write_text("mine")
    result = covey("init")
    assert (result.exit_code, Path("paper.toml").read_text()) == (2, "mine")
    assert "already exists" in result.stderr


def test_init_suggests_the_nearest_name(covey):
    result = covey("init", "ringswap")
    assert result.exit_code == 2
    assert "did you mean ring-swap?" in result.stderr


def test_an_installed_copy_finds_the_scenarios_inside_the_package(tmp_path, monkeypatch):
    (tmp_path / "configs").mkdir()
    (tmp_path / "configs" / "one.toml").touch()
    monkeypatch.setattr(shipped, "__file__", str(tmp_path / "shipped.py"))
    assert list(shipped.shipped_scenarios()) == ["one"]


def test_json_is_alone_on_stdout_with_the_settings_applied(covey):
    covey("init", "robust", "--out", "mine.toml")
    settings = ["--set", "sensing.delay=50ms", "--set", "agents.sensing_radius=inf"]
    result = covey("check", "mine.toml", "--json", *settings)
    resolved = json.loads(result.stdout, parse_constant=pytest.fail)
    assert len(resolved["agents"]["positions"]) == 10
    assert (resolved["sensing"]["delay"], resolved["agents"]["sensing_radius"]) == (0.05, None)
    assert result.stderr.startswith("warning: sensing.delay")


def test_bad_input_exits_2_with_nothing_on_stdout(covey):
    covey("init")
    result = covey("check", "paper.toml", "--json", "--set", "link.latancy=1")
    assert (result.exit_code, result.stdout) == (2, "")
    assert "did you mean latency?" in result.stderr
