"""The image's entry point: become the owner of ./runs, give up every privilege, run the command.

Only a container can see which of its users the host's user is: the same number under ordinary
Docker, and 0 under rootless Docker. So Compose starts this as root, and it finds out.
"""

import os
import sys
from itertools import count, takewhile
from pathlib import Path

from covey_core.errors import InputError

RUNS = Path("/runs")
PROJECT = Path("/project")  # the Compose file's folder, which only `prepare` sees
SCENARIO = Path("/tmp/scenario.toml")
SCENARIO_PART = "COVEY_SCENARIO_PART_{}"  # from 1; Compose 1.29 cannot hold a file's text itself


def main() -> None:
    command = sys.argv[1:]
    _write_scenario()
    if _is_privileged():
        uid, gid = _choose_user()
        identity = [f"--reuid={uid}", f"--regid={gid}", "--clear-groups"]
        command = ["setpriv", *identity, "--bounding-set=-all", "--inh-caps=-all", *command]
    os.execvp(command[0], command)


def _write_scenario() -> None:
    """Join the scenario's parts into a file, and remove them from the environment."""
    names = takewhile(os.environ.__contains__, map(SCENARIO_PART.format, count(1)))
    text = "".join(map(os.environ.pop, names))
    if text and not SCENARIO.exists():
        SCENARIO.write_text(text, encoding="utf-8")


def _is_privileged() -> bool:
    """Whether this process has any capability. It has none if it has been here before."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return any(line.startswith("CapEff:") and int(line.split()[1], 16) for line in lines)


def _choose_user() -> tuple[int, int]:
    """The user and group to run as. Docker makes a missing ./runs as root, so hand that over."""
    owner = RUNS.stat()
    made_by_docker = owner.st_uid == 0 and PROJECT.is_dir() and not any(RUNS.iterdir())
    if made_by_docker:
        owner = PROJECT.stat()
    uid, gid = _id_from("COVEY_UID", owner.st_uid), _id_from("COVEY_GID", owner.st_gid)
    if made_by_docker and uid == owner.st_uid != 0:
        os.chown(RUNS, uid, gid)
    return uid, gid


def _id_from(variable: str, default: int) -> int:
    text = os.environ.get(variable) or str(default)
    if not (text.isascii() and text.isdigit()):
        print(f"{variable} must be a number, not {text!r}", file=sys.stderr)
        sys.exit(InputError.exit_code)
    return int(text)


if __name__ == "__main__":
    main()
