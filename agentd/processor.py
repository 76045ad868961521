"""An agent's computer: it runs the plans, and counts the CPU time of all that the agent does.

Nothing here changes a decision. A plan gives the same answer on any thread, however long it takes.
"""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import lru_cache, wraps
from time import thread_time
from typing import Any, Generic, ParamSpec, TypeVar

from covey_core.wire.messages import Timing

P = ParamSpec("P")
T = TypeVar("T")
R = TypeVar("R")


@dataclass
class Caches:
    """The results of `shared` functions, for all the agents of one run in one process."""

    agents: int = 1
    by_function: dict[object, Callable[..., "_SharedWork[Any]"]] = field(default_factory=dict)


class Processor:
    """Make the agent through `boot`, and answer each Tick through `step`."""

    def __init__(self, worker: Executor | None = None, caches: Caches | None = None) -> None:
        """`worker` runs plans beside the steps. With none, each runs as soon as it is started."""
        self.caches = caches or Caches()
        self._worker = worker
        self._cpu = self._slowest_step = 0.0
        self._cpu_beside = self._slowest_plan = 0.0  # only the thread that plans writes these

    def boot(self, make: Callable[[T], R], briefing: T) -> R:
        """Return `make(briefing)`. That is over before the flight, so it is no step."""
        task = _Task(self)
        try:
            return task.run(make, briefing)
        finally:
            self._cpu += task.seconds

    def step(self, handle: Callable[[T], R], tick: T) -> R:
        """Return `handle(tick)`."""
        task = _Task(self)
        try:
            return task.run(handle, tick)
        finally:
            self._cpu += (seconds := task.seconds)
            self._slowest_step = max(self._slowest_step, seconds)

    @property
    def timing(self) -> Timing:
        """The CPU time of all that has finished so far."""
        return Timing(self._cpu + self._cpu_beside, self._slowest_step, self._slowest_plan)

    def _start(self, plan: Callable[[], R], step: "_Task", beside: bool) -> Future[R]:
        task = _Task(self)

        def run() -> R:
            try:
                return task.run(plan)
            finally:
                self._cpu_beside += task.seconds if beside else 0.0
                self._slowest_plan = max(self._slowest_plan, task.seconds)

        if beside and self._worker:
            return self._worker.submit(run)
        future = _finished(run)
        if beside:
            step.correction -= task.elapsed
        else:
            step.correction += task.correction
        return future


def start_plan(plan: Callable[[], R], *, beside: bool) -> Future[R]:
    """Start a plan of the agent that is running now. Unless `beside`, it is part of this step."""
    step = _RUNNING.get()
    return step.processor._start(plan, step, beside) if step else _finished(plan)


def shared(most: int, for_each_agent: int = 0) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Keep the latest results of a pure function in the running agent's `Caches`.

    Each agent that uses a result is charged once for what it took, as if it had worked alone.
    """

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        def work_out(*args: P.args, **keywords: P.kwargs) -> _SharedWork[R]:
            running = _RUNNING.get()
            assert running
            task = _Task(running.processor)
            result = task.run(function, *args, **keywords)
            running.correction += task.correction
            return _SharedWork(result, task.seconds, {task.processor})

        @wraps(function, updated=())
        def charged(*args: P.args, **keywords: P.kwargs) -> R:
            if not (running := _RUNNING.get()):
                return function(*args, **keywords)
            processor, caches = running.processor, running.processor.caches
            if function not in caches.by_function:
                size = most + for_each_agent * caches.agents
                caches.by_function[function] = lru_cache(size)(work_out)
            work: _SharedWork[R] = caches.by_function[function](*args, **keywords)
            if processor not in work.paid_by:
                work.paid_by.add(processor)
                running.correction += work.seconds
            return work.result

        return charged

    return decorate


@dataclass(slots=True)
class _Task:
    """One step, plan or shared result, while it is worked out."""

    processor: Processor
    elapsed: float = 0.0  # s of this thread's CPU time
    correction: float = 0.0  # s: plus the shared results that it used, less the plans beside it

    @property
    def seconds(self) -> float:
        return max(self.elapsed + self.correction, 0.0)

    def run(self, work: Callable[P, R], /, *args: P.args, **keywords: P.kwargs) -> R:
        outer, start = _RUNNING.set(self), thread_time()
        try:
            return work(*args, **keywords)
        finally:
            self.elapsed = thread_time() - start
            _RUNNING.reset(outer)


@dataclass(slots=True)
class _SharedWork(Generic[R]):
    result: R
    seconds: float
    paid_by: set[Processor]


_RUNNING: ContextVar[_Task | None] = ContextVar("running", default=None)


def _finished(plan: Callable[[], R]) -> Future[R]:
    future = Future[R]()
    try:
        future.set_result(plan())
    except Exception as error:
        future.set_exception(error)
    return future
