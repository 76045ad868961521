"""Windows, imitated by its name and by the modules that it lacks."""

import tomllib
from pathlib import Path

import pytest

from tests.support.processes import finished

PYPROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
AS_ON_WINDOWS = """
import sys
sys.modules.update(fcntl=None, resource=None, termios=None, pwd=None, grp=None)
from {} import {} as main
sys.platform = "win32"
main()
"""


@pytest.mark.parametrize(("script", "entry"), PYPROJECT["project"]["scripts"].items())
def test_on_windows_each_script_gives_one_line_of_advice(script, entry):
    status, output = finished("python", "-c", AS_ON_WINDOWS.format(*entry.split(":")), "run")
    (line,) = output.splitlines()
    assert status == 2 and line.startswith(f"{script}: ") and "WSL" in line and "compose" in line
