"""What any command says of the files that it is given."""

import json
from pathlib import Path

from tests.support.cli import command

PAIR = """
agents.file = "starts.csv"
formation.positions = [[0, 1], [1, 1]]
clock.max_time = 0.1
"""


def write_pair(folder):
    folder.mkdir()
    (folder / "starts.csv").write_text("x,y,radius\n0,0,0.1\n1,0,\n")
    (folder / "pair.toml").write_text(PAIR)
    return folder / "pair.toml"


def test_a_guess_is_told_once_and_plainly(tmp_path):
    source = write_pair(tmp_path / "project")
    for words in (["check"], ["run", "--inline", "--out", tmp_path / "r"]):
        said = command(*words, source).stderr
        assert said.count("warning: agents.file: gives no radius") == 1
        assert "InputWarning" not in said


def test_a_set_file_of_obstacles_is_sought_here_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = write_pair(tmp_path / "project")
    Path("room.csv").write_text("5,0,0,1,1,1\n")
    Path("project/room.csv").write_text("9,0,0,1,1,1\n")
    resolved = command("check", source, "--json", "--set", "world.obstacles=room.csv").stdout
    assert json.loads(resolved)["obstacles"][0]["position"][0] == 5
