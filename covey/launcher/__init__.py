"""A swarm as real processes on this machine: a broker, a clock and one for each agent.

The caller starts a supervisor in a fresh interpreter, which imports the services once and forks
them. So the caller's threads, event loop and `__main__` play no part.
"""

import logging
import os
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import IO

from covey.launcher.pipes import read_news, write_frame
from covey_core.errors import ServiceError
from covey_core.run_folder import RunFolder
from covey_core.scenario.model import Scenario
from covey_core.summary import Summary
from covey_core.wire.messages import Progress
from covey_core.wire.session import Lost, Stop

OnProgress = Callable[[Progress], object]

_logger = logging.getLogger("covey")


def launch(scenario: Scenario, folder: RunFolder, on_progress: OnProgress | None = None) -> Summary:
    """Fly a run into `folder`. However this returns or raises, it leaves no process behind."""
    with _start_supervisor(folder) as supervisor:
        assert supervisor.stdin and supervisor.stdout
        try:
            write_frame(supervisor.stdin.fileno(), scenario)
            stop = _follow(supervisor.stdout, on_progress)
        finally:
            _wind_up(supervisor.pid, supervisor.stdin, supervisor.stdout)
    if stop.failure:
        raise ServiceError(stop.failure)
    return Summary.model_validate_json(folder.summary.read_bytes())


def _start_supervisor(folder: RunFolder) -> subprocess.Popen[bytes]:
    return subprocess.Popen(
        [sys.executable, "-P", "-m", "covey.launcher", folder.path.resolve()],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        start_new_session=True,  # Ctrl-C comes here alone, so that the services stop in order
    )


def _follow(news: IO[bytes], on_progress: OnProgress | None) -> Stop:
    now = 0.0
    while item := read_news(news):
        if isinstance(item, Stop):
            return item
        if isinstance(item, Lost):
            _logger.warning("t=%.2f agent %d is lost, and brakes: %s", now, item.agent, item.reason)
        else:
            now = item.time
            if on_progress:
                on_progress(item)
    return Stop(failure="the process that supervised the services has died")


def _wind_up(group: int, orders: IO[bytes], news: IO[bytes]) -> None:
    """Closing the orders stops the run. A second Ctrl-C does not wait for that."""
    try:
        orders.close()
        news.read()
    finally:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(group, signal.SIGKILL)
