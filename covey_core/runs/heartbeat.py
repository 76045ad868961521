"""A file that shows that a run is live: its writer touches it, and deletes it at the end.

It needs no file lock, since locks do nothing on some shared folders, such as Docker Desktop's.
"""

import json
import os
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

PERIOD = 0.5  # s between two touches
STALE_AFTER = 15.0  # s untouched: by default, the broker gives up a silent clock after as long
CONFIRM_WITHIN = 2.0  # s to watch a file that looks stale, in case only the hosts' clocks differ
_POLL = 0.1  # s between two looks at the file


@contextmanager
def keep_touching(path: Path) -> Iterator[None]:
    """Make the file, touch it from a thread, and delete it afterwards. Raises OSError at once."""
    path.write_text(json.dumps({"host": _this_host(), "pid": os.getpid()}), encoding="utf-8")
    done = threading.Event()

    def touch() -> None:
        while not done.wait(PERIOD):
            with suppress(OSError):
                os.utime(path)

    thread = threading.Thread(target=touch, name="heartbeat", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        with suppress(OSError):
            path.unlink()


def writer_is_alive(path: Path) -> bool:
    """Whether a process is still touching the file, or is only paused.

    A killed writer is noticed at once on its own host, and after STALE_AFTER on any other.
    """
    touched = _touched_at(path)
    if touched is None:
        return False
    if (known := _alive_by_pid(path)) is not None:
        return known
    return abs(time.time() - touched) < STALE_AFTER or _is_touched_again(path.absolute(), touched)


def writer_answers(path: Path) -> bool:
    """Like `writer_is_alive`, but waits for the next touch, so it is right just after a kill."""
    touched = _touched_at(path)
    while writer_is_alive(path):
        if _touched_at(path) not in (touched, None):
            return True
        time.sleep(_POLL)
    return False


def _alive_by_pid(path: Path) -> bool | None:
    """False if the writer's process is dead, True if it is paused, and otherwise None.

    A pid on another host says nothing, and a running process may only have been given the same pid.
    """
    import psutil

    try:
        writer = json.loads(path.read_bytes())
        if writer["host"] != _this_host():
            return None
        status = psutil.Process(writer["pid"]).status()
    except psutil.NoSuchProcess:
        return False
    except (OSError, ValueError, LookupError, TypeError, psutil.Error):
        return None
    if status == psutil.STATUS_STOPPED:  # paused, as by Ctrl-Z
        return True
    return False if status == psutil.STATUS_ZOMBIE else None


@lru_cache(maxsize=256)  # so that a dead run costs the wait only once
def _is_touched_again(path: Path, touched: float) -> bool:
    deadline = time.monotonic() + CONFIRM_WITHIN
    while (latest := _touched_at(path)) == touched and time.monotonic() < deadline:
        time.sleep(_POLL)
    return latest not in (touched, None)


def _touched_at(path: Path) -> float | None:
    try:
        with path.open("rb") as file:  # opening makes a network file system look again
            return os.fstat(file.fileno()).st_mtime
    except OSError:
        return None


def _this_host() -> str:
    """Names the host and its pid namespace, since each container has pids of its own."""
    with suppress(OSError):
        return f"{socket.gethostname()} {Path('/proc/self/ns/pid').readlink()}"
    return socket.gethostname()
