"""A swarm as real processes on this machine: a broker, a clock and one for each agent.

The caller starts a supervisor in a fresh interpreter, which imports the services once and starts
them. So the caller's threads, event loop and `__main__` play no part.
"""

from __future__ import annotations

import os
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `warmed_up` is worth calling only before these have loaded
    from covey_core.runs.folder import RunFolder
    from covey_core.runs.summary import Summary
    from covey_core.scenario.model import Scenario
    from covey_core.wire.messages import Progress

_spare: ContextVar[subprocess.Popen[bytes] | None] = ContextVar("spare", default=None)


def launch(
    scenario: Scenario, folder: RunFolder, on_progress: Callable[[Progress], object] | None = None
) -> Summary:
    """Fly a run into `folder`. However this returns or raises, it leaves no process behind."""
    from covey.launcher.pipes import order_run
    from covey.launcher.preflight import check_launch
    from covey_core.runs.summary import Summary

    check_launch(scenario)
    supervisor = _spare.get() or _start_supervisor()
    _spare.set(None)
    try:
        assert supervisor.stdin and supervisor.stdout
        order_run(supervisor.stdin, supervisor.stdout, scenario, folder, on_progress)
    finally:
        _end(supervisor)
    return Summary.model_validate_json(folder.summary.read_bytes())


@contextmanager
def warmed_up() -> Iterator[None]:
    """Start the next `launch`'s supervisor now, so that it imports while the caller does."""
    _spare.set(_start_supervisor())
    try:
        yield
    finally:
        if unused := _spare.get():
            _spare.set(None)
            _end(unused)


def _start_supervisor() -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "covey.launcher"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # Ctrl-C comes here alone, so that the services stop in order
    )


def _end(supervisor: subprocess.Popen[bytes]) -> None:
    with supervisor, suppress(ProcessLookupError, PermissionError):
        os.killpg(supervisor.pid, signal.SIGKILL)
