"""Services as forks of this process, which share its imports and end if it does."""

import asyncio
import gc
import os
import select
import signal
import traceback
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from covey_core.errors import CoveyError, ServiceError
from covey_core.transport.lifecycle import Interrupted, run_until_stopped

Service = Callable[[], Awaitable[object]]


@dataclass
class Child:
    name: str
    pid: int
    pipe: int  # closes when it exits, and carries its failure
    said: bytes = b""
    failure: str | None = None


class Children:
    def __init__(self) -> None:
        self.alive: dict[int, Child] = {}  # by pipe
        self._lifeline, self._held = os.pipe()  # reads as closed once this process has gone

    def start(self, name: str, service: Service, *, close: tuple[int, ...] = ()) -> Child:
        """`close` are descriptors that the child must not hold open."""
        gc.freeze()  # or the child's collections would copy every page of objects
        try:
            pipe, childs_end = os.pipe()
            pid = os.fork()
        except OSError as error:
            raise ServiceError(f"cannot start {name}: {error.strerror}; try --inline") from None
        if pid == 0:
            try:
                for descriptor in (self._held, *self.alive, *close, pipe):
                    os.close(descriptor)
                gc.enable()
                os._exit(self._serve(name, service, childs_end))
            finally:
                os._exit(1)
        os.close(childs_end)
        self.alive[pipe] = Child(name, pid, pipe)
        return self.alive[pipe]

    def wait(self, timeout: float | None = None, also: int | None = None) -> list[Child] | None:
        """Wait for word from the children, and return any that exited. None if `also` is ready."""
        poll = select.poll()
        for descriptor in self.alive if also is None else [also, *self.alive]:
            poll.register(descriptor, select.POLLIN)
        ready = [pipe for pipe, _ in poll.poll(None if timeout is None else 1000 * timeout)]
        if also in ready:
            return None
        return [child for child in [self.alive[pipe] for pipe in ready] if self._has_left(child)]

    def signal(self, *numbers: signal.Signals) -> None:
        for child in self.alive.values():
            for number in numbers:
                os.kill(child.pid, number)

    def _has_left(self, child: Child) -> bool:
        if words := os.read(child.pipe, 1 << 16):
            child.said += words
            return False
        os.close(child.pipe)
        del self.alive[child.pipe]
        child.failure = _failure(child, os.waitstatus_to_exitcode(os.waitpid(child.pid, 0)[1]))
        return True

    def _serve(self, name: str, service: Service, pipe: int) -> int:
        try:
            run_until_stopped(self._tethered(service))
        except Interrupted:
            failure = f"{name} was stopped by a signal"
        except CoveyError as error:
            failure = f"{name} failed: {error}"
        except Exception as error:
            traceback.print_exc()
            failure = f"{name} failed: {type(error).__name__}: {error}"
        else:
            return 0
        os.write(pipe, failure.encode(errors="replace"))
        return CoveyError.exit_code

    async def _tethered(self, service: Service) -> None:
        loop, task = asyncio.get_running_loop(), asyncio.current_task()
        assert task is not None
        loop.add_reader(self._lifeline, task.cancel)
        try:
            await service()
        finally:
            loop.remove_reader(self._lifeline)


def _failure(child: Child, status: int) -> str | None:
    if status < 0:
        return f"{child.name} was killed by signal {-status} ({signal.strsignal(-status)})"
    if status > 0:
        return child.said.decode() or f"{child.name} exited with status {status}"
    return None
