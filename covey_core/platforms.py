"""Covey needs POSIX signals, pipes and file limits, which Windows lacks."""

import sys

from covey_core.errors import InputError


def refuse_windows(program: str) -> None:
    """On Windows, exit with one line of advice. Call it before importing what Windows lacks."""
    if sys.platform == "win32":
        advice = "does not run on Windows itself: use WSL, or `docker compose up` in a clone"
        print(f"{program}: {advice}", file=sys.stderr)
        sys.exit(InputError.exit_code)
