"""Services as children of this process, which end if it does.

They are forks, and so share its imports. On macOS each is a new interpreter instead, since numpy
loads Accelerate there, and Apple's frameworks are not safe to use after a fork.
"""

import asyncio
import gc
import os
import pickle
import select
import signal
import sys
import traceback
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass

from covey_core.errors import AgentFault, CoveyError, Interrupted, ServiceError
from covey_core.tracebacks import Tracebacks
from covey_core.transport.lifecycle import run_until_stopped

Service = Callable[[], Awaitable[object]]  # must be picklable


@dataclass
class Child:
    """One service's process, as its parent sees it."""

    name: str
    pid: int
    pipe: int  # closes when it exits, and carries its failure, a NUL and any traceback
    written: bytes = b""  # to that pipe, so far
    failure: str | None = None  # once it has exited; None if it ended well


@dataclass(frozen=True)
class _Job:
    """What one child does."""

    name: str
    service: Service
    parent_pipe: int  # reads as closed once the parent has gone
    pipe: int  # for its failure

    def run(self) -> int:
        """Run the service, write any failure to the pipe, and return the exit status."""
        trace = ""
        if sys.platform == "linux":
            # A process that is woken then waits for the sender to finish, which saves about an
            # eighth of a run's CPU time.
            with suppress(OSError):
                os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
        try:
            run_until_stopped(self._until_orphaned())
        except Interrupted:
            failure = f"{self.name} was stopped by a signal"
        except AgentFault as fault:
            failure, trace = f"{self.name} failed: {fault}", fault.trace
        except CoveyError as error:
            failure = f"{self.name} failed: {error}"
        except Exception as error:
            trace = traceback.format_exc()
            failure = f"{self.name} failed: {type(error).__name__}: {error}"
        else:
            return 0
        os.write(self.pipe, f"{failure}\0{trace}".encode(errors="replace"))
        return CoveyError.exit_code

    async def _until_orphaned(self) -> None:
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        assert task is not None
        loop.add_reader(self.parent_pipe, task.cancel)
        try:
            await self.service()
        finally:
            loop.remove_reader(self.parent_pipe)


class Children:
    """Starts services, and collects their exits."""

    def __init__(self, private: tuple[int, ...] = ()) -> None:
        """`private` are descriptors that no child may hold open, unless it is given them."""
        self.alive: dict[int, Child] = {}  # by pipe
        self._parent_pipe, held = os.pipe()
        self._private = {held, *private}
        self._tracebacks = Tracebacks()

    def start(self, name: str, service: Service, *, given: tuple[int, ...] = ()) -> Child:
        """Start `service`, which uses the descriptors `given`. Raises ServiceError."""
        try:
            pipe, childs_end = os.pipe()
            job = _Job(name, service, self._parent_pipe, childs_end)
            if sys.platform == "darwin":
                pid = _spawn(job, keep=(self._parent_pipe, childs_end, *given))
            else:
                pid = _fork(job, close={*self._private, *self.alive, pipe} - set(given))
        except OSError as error:
            raise ServiceError(f"cannot start {name}: {error.strerror}; try --inline") from None
        os.close(childs_end)
        self.alive[pipe] = Child(name, pid, pipe)
        return self.alive[pipe]

    def wait(self, timeout: float | None = None, also: int | None = None) -> list[Child] | None:
        """Wait up to `timeout` (s) for a child to write or exit, and return those that exited.

        Returns None instead if the descriptor `also` can be read.
        """
        poll = select.poll()
        for descriptor in self.alive if also is None else [also, *self.alive]:
            poll.register(descriptor, select.POLLIN)
        ready = [pipe for pipe, _ in poll.poll(None if timeout is None else 1000 * timeout)]
        if also in ready:
            return None
        heard = [self.alive[pipe] for pipe in ready]
        return [child for child in heard if self._read_or_reap(child)]

    def signal(self, *numbers: signal.Signals) -> None:
        for child in self.alive.values():
            for number in numbers:
                os.kill(child.pid, number)

    def _read_or_reap(self, child: Child) -> bool:
        """Read what it wrote; or collect its exit, and then return True."""
        if data := os.read(child.pipe, select.PIPE_BUF):
            child.written += data
            return False
        os.close(child.pipe)
        del self.alive[child.pipe]
        status = os.waitstatus_to_exitcode(os.waitpid(child.pid, 0)[1])
        reason, _, trace = child.written.decode(errors="replace").partition("\0")
        child.failure = _failure(child, status, reason)
        if trace:
            self._tracebacks.show(trace, reason)
        return True


def _fork(job: _Job, close: set[int]) -> int:
    """Run `job` in a fork that first closes the descriptors `close`. Returns its pid."""
    gc.freeze()  # or the child's collections would copy every page of objects
    if pid := os.fork():
        return pid
    try:
        for descriptor in close:
            os.close(descriptor)
        gc.enable()
        status = job.run()
        sys.stdout.flush()  # whatever a user's policy has printed
        os._exit(status)
    finally:
        os._exit(1)


def _spawn(job: _Job, keep: tuple[int, ...]) -> int:
    """Run `job` in a new interpreter that inherits the descriptors `keep`. Returns its pid.

    The job is sent through a pipe, and not on the command line, since it holds the run's keys.
    """
    childs_input, ours = os.pipe()
    command = [sys.executable, "-P", "-m", __name__]
    for descriptor in keep:
        os.set_inheritable(descriptor, True)
    try:
        as_input = [(os.POSIX_SPAWN_DUP2, childs_input, 0)]
        pid = os.posix_spawn(sys.executable, command, os.environ, file_actions=as_input)
    finally:
        os.close(childs_input)
        for descriptor in keep:
            os.set_inheritable(descriptor, False)
    with suppress(BrokenPipeError), os.fdopen(ours, "wb") as pipe:  # `wait` tells of its death
        pickle.dump(job, pipe)
    return pid


def _failure(child: Child, status: int, reason: str) -> str | None:
    if status < 0:
        return f"{child.name} was killed by signal {-status} ({signal.strsignal(-status)})"
    if status > 0:
        return reason or f"{child.name} exited with status {status}"
    return None


if __name__ == "__main__":
    os._exit(pickle.load(sys.stdin.buffer).run())
