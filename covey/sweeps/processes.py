"""Calls a function on many inputs, in worker processes on this machine.

The workers are fresh interpreters that never import the caller's `__main__`, so a script needs no
`if __name__` test, and a notebook is not forked. If a worker dies, only its own input fails.
"""

import os
import socket
import subprocess
import sys
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from traceback import format_exc
from typing import Any, NamedTuple, TypeVar

from covey_core.errors import CoveyError, InputError
from covey_core.threads import use_one_thread

K = TypeVar("K")
T = TypeVar("T")
R = TypeVar("R")


class Failure(NamedTuple):
    """In place of a result, where the function raised or its process died."""

    reason: str
    traceback: str = ""


def attempt(function: Callable[[T], R], argument: T) -> R | Failure:
    """The function's result, or a Failure if it raises."""
    try:
        return function(argument)
    except Exception as error:  # whatever went wrong, the other inputs must go on
        notes = "".join(f" ({note})" for note in getattr(error, "__notes__", ()))
        trace = "" if isinstance(error, CoveyError) else format_exc()
        return Failure(f"{type(error).__name__}: {error}{notes}", trace)


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


def map_on_processes(
    function: Callable[[T], R], inputs: Iterable[tuple[K, T]], jobs: int | None = None
) -> Generator[tuple[K, R | Failure], None, None]:
    """Call `function`, which must be importable, on each input, and yield outcomes as they come.

    An input is (key, argument), and an outcome is (key, result or Failure). `jobs` is the number
    of processes; by default, one for each core. Raises InputError if it is negative.
    """
    jobs = jobs or _usable_cores()
    if jobs < 1:
        raise InputError(f"--jobs: must be at least 1, not {jobs}")
    workers: list[_Worker] = []
    idle: list[_Worker] = []
    busy: dict[_Worker, K] = {}

    def next_outcome() -> tuple[K, R | Failure]:
        ready = wait([worker.pipe for worker in busy])
        worker = next(worker for worker in busy if worker.pipe in ready)
        outcome = worker.receive()
        if not worker.pipe.closed:
            idle.append(worker)
        return busy.pop(worker), outcome

    try:
        for key, argument in inputs:  # the next input is made ready while the workers are busy
            if len(busy) >= jobs:
                yield next_outcome()
            if not idle:
                workers.append(_Worker())
                idle.append(workers[-1])
            worker = idle.pop()
            busy[worker] = key
            with suppress(OSError):  # if it has died, `receive` says so
                worker.pipe.send((function, argument))
        while busy:
            yield next_outcome()
    finally:
        for worker in workers:
            worker.stop()


class _Worker:
    """A process that answers each (function, argument) on its pipe with the outcome."""

    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},
                process_group=0,  # Ctrl-C is for the caller, who then stops the workers
            )
        self.pipe: Connection[Any, Any] = Connection(ours.detach())

    def receive(self) -> Any:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            self.pipe.close()
            status = self._process.wait()
            if status < 0:
                return Failure(f"its worker process was killed by signal {-status}")
            return Failure(f"its worker process exited with status {status}")

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        self.pipe.close()


def _serve(pipe: "Connection[Any, Any]") -> None:
    use_one_thread()
    with suppress(EOFError, OSError):  # the caller has gone
        while True:
            outcome = attempt(*pipe.recv())
            sys.stdout.flush()  # a user's policy may have printed, and this process ends by a kill
            pipe.send(outcome)


if __name__ == "__main__":
    from covey.sweeps import processes  # so that Failure is pickled under its real name

    processes._serve(Connection(int(sys.argv[1])))
