"""Progress bars and labelled rows for the terminal."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from covey_core.runs.folder import RunFolder
from covey_core.wire.messages import Progress

_REDRAW_PERIOD = 0.1  # s


def progress_bar(*columns: progress.ProgressColumn) -> progress.Progress:
    """A bar on standard error that shows only in a terminal, and leaves no trace.

    It is redrawn only when told to, so there is no thread to get in the way of a fork.
    """
    console = Console(stderr=True)
    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        *columns,
        console=console,
        transient=True,
        auto_refresh=False,
        disable=not console.is_terminal,
    )


@contextmanager
def flight_progress(folder: RunFolder) -> Iterator[Callable[[Progress], None]]:
    """Yields a callback that shows a run's time, and how many agents are on their goals."""
    state = progress.TextColumn("{task.fields[state]}")
    with progress_bar(state, progress.TimeElapsedColumn()) as bar:
        task = bar.add_task(str(folder.path), total=None, state="starting")
        redraw_at = 0.0

        def show(now: Progress) -> None:
            nonlocal redraw_at
            if time.monotonic() >= redraw_at:
                redraw_at = time.monotonic() + _REDRAW_PERIOD
                text = f"t={now.time:.1f} s, {now.filled}/{now.needed} on goal"
                # A bar that fills up stops its timer, yet the run may go on.
                total = now.needed + 1e-6
                bar.update(task, completed=now.filled, total=total, state=text, refresh=True)

        yield show


@contextmanager
def sweep_progress() -> Iterator[Callable[[int, int], None]]:
    """Yields a callback that shows how many runs are done, of how many."""
    left = progress.TimeRemainingColumn()
    with progress_bar(progress.MofNCompleteColumn(), progress.TimeElapsedColumn(), left) as bar:
        task = bar.add_task("runs", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)


def row(label: str, text: str) -> str:
    """One indented line of a command's output, with its label in a column of fixed width."""
    return f"  {label:<11} {text}"
