"""Calls a function on many inputs, on the workers of a Dask scheduler.

Inputs and outcomes travel through the scheduler, so the workers need Covey but no shared disk.
"""

from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, TypeVar

from covey.sweeps.processes import Failure, attempt
from covey_core.errors import InputError, ServiceError

K = TypeVar("K")
T = TypeVar("T")
R = TypeVar("R")

_CONNECT_TIMEOUT = 10  # s
_WORKER_TIMEOUT = 120  # s for a first worker to join
_QUEUED = 256  # inputs sent ahead: enough to keep the workers busy, and a bound on memory


def map_on_cluster(
    function: Callable[[T], R], inputs: Iterable[tuple[K, T]], address: str
) -> Generator[tuple[K, R | Failure], None, None]:
    """Yield each input's key and outcome, once. Dask repeats the work of a worker that is lost.

    Raises InputError for a bad address, and ServiceError if there is no scheduler or no worker.
    """
    distributed = _dask()
    with _connected(distributed, address) as client:
        window = _QUEUED + sum(client.nthreads().values())
        finished = distributed.as_completed(loop=client.loop)
        keys: dict[str, K] = {}

        def next_outcome() -> tuple[K, R | Failure]:
            future = next(finished)
            key = keys.pop(future.key)
            try:
                return key, future.result()
            except distributed.KilledWorker:
                return key, Failure("every Dask worker that tried it died")
            except ImportError as error:
                raise ServiceError(f"a Dask worker lacks Covey: {error}") from None

        for key, argument in inputs:
            while len(keys) >= window or finished.has_ready():
                yield next_outcome()
            future = client.submit(attempt, function, argument, pure=False)
            keys[future.key] = key
            finished.add(future)
        while keys:
            yield next_outcome()


def _dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError("--scheduler needs Dask: install Covey with its `dask` extra") from None
    return distributed


@contextmanager
def _connected(distributed: Any, address: str) -> Generator[Any, None, None]:
    try:
        client = distributed.Client(address, timeout=_CONNECT_TIMEOUT, set_as_default=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"--scheduler: {address!r} is not a Dask address: {error}") from None
    except OSError:
        raise ServiceError(f"no Dask scheduler answers at {address}") from None
    try:
        try:
            client.wait_for_workers(1, timeout=_WORKER_TIMEOUT)
        except TimeoutError:
            raise ServiceError(f"the Dask scheduler at {address} has no worker") from None
        yield client
    except (CancelledError, OSError, distributed.client.ClosedClientError):
        raise ServiceError(f"lost the Dask scheduler at {address}") from None
    finally:
        client.close()
