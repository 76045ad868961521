"""When the image is built, how much of it, and from where."""

import secrets
import sys

from tests.support.compose import Project
from tests.support.processes import crossing, finished


def append(path, text):
    path.write_text(path.read_text() + text)


def test_up_builds_only_when_asked_and_an_edit_installs_no_dependency(checkout, image, new_tag):
    for name in ("README.md", "configs/paper.toml"):
        append(checkout / name, f"\n# {secrets.token_hex(8)}\n")
    with Project(checkout, image) as project:
        output = project("up", "prepare")
        assert "the run goes in" in output and "pip install" not in output

        append(checkout / "agentd/core.py", "\n# an edit that the image lacks\n")
        assert "add --build" in project.attempt("up", "prepare")[1]
        assert project.wait("prepare") == {"prepare": 2}

        output = project("up", "--build", "prepare", COVEY_IMAGE=new_tag())
        assert "Successfully installed covey" in output and "numpy" not in output
        assert project.wait("prepare") == {"prepare": 0}


def test_an_installed_covey_writes_a_file_that_builds_and_flies(checkout, image, new_tag, tmp_path):
    installed, work = tmp_path / "site-packages", tmp_path / "work"
    install = ["-m", "pip", "install", "--no-deps", "--target", installed, checkout]
    status, output = finished(sys.executable, *install)
    assert status == 0, output
    checkout.rename(tmp_path / "gone")
    work.mkdir()
    shell = {"PYTHONPATH": str(installed), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    status, text = finished("python", "-m", "covey", "compose", crossing(work), env=shell, cwd=work)
    assert status == 0, text
    (work / "docker-compose.yml").write_text(text)

    with Project(work, new_tag()) as project:
        project("up", SPEED=0)
        assert set(project.wait().values()) == {0}
    assert project.latest.report.exists()
