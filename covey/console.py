"""What a run looks like in the terminal: its progress, then its summary."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich import progress
from rich.console import Console

from covey_core.run_folder import RunFolder
from covey_core.scenario.model import Scenario
from covey_core.summary import Summary
from covey_core.wire.messages import Progress
from covey_core.words import counted

_REDRAW = 0.1  # s
_LISTED = 3  # collisions named in the summary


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
    state = progress.TextColumn("{task.fields[state]}")
    with progress_bar(state, progress.TimeElapsedColumn()) as bar:
        task = bar.add_task(str(folder.path), total=None, state="starting")
        redraw_at = 0.0

        def show(now: Progress) -> None:
            nonlocal redraw_at
            if time.monotonic() >= redraw_at:
                redraw_at = time.monotonic() + _REDRAW
                text = f"t={now.time:.1f} s, {now.filled}/{now.needed} on goal"
                # A bar that fills up stops its timer, yet the run may go on.
                total = now.needed + 1e-6
                bar.update(task, completed=now.filled, total=total, state=text, refresh=True)

        yield show


@contextmanager
def sweep_progress() -> Iterator[Callable[[int, int], None]]:
    left = progress.TimeRemainingColumn()
    with progress_bar(progress.MofNCompleteColumn(), progress.TimeElapsedColumn(), left) as bar:
        task = bar.add_task("runs", total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total, refresh=True)


def describe(summary: Summary, scenario: Scenario) -> str:
    """The verdict, and the figures behind it."""
    rows = [_verdict(summary), row("energy", _energy(summary, scenario))]
    if summary.min_separation is not None:
        touch = f"bodies touch at {2 * scenario.agents.radius:g} m"
        rows.append(row("separation", f"{summary.min_separation:.4g} m at least ({touch})"))
    for overlap in summary.overlaps[:_LISTED]:
        pair = f"agent {overlap.agent} and {overlap.other}"
        rows.append(row("collision", f"{pair} at t={overlap.time:.2f}"))
    if summary.crashed:
        rows.append(row("crashed", ", ".join(f"agent {agent}" for agent in summary.crashed)))
    bans = counted(summary.bans, "ban")
    guarded = counted(summary.guard_interventions, "intervention")
    rows.append(row("decisions", f"{bans}, {guarded} by the guard"))
    rows.append(row("messages", _messages(summary)))
    return "\n".join(rows)


def row(label: str, text: str) -> str:
    return f"  {label:<11} {text}"


def _verdict(summary: Summary) -> str:
    collisions = counted(summary.collisions, "collision") if summary.collisions else "no collision"
    placed = sum(goal is not None for goal in summary.goals)
    standing = f"{placed} of {counted(summary.agents, 'agent')} on a goal, {collisions}"
    if summary.partial:
        return f"Stopped at t={summary.duration:.2f} s, so the run is partial: {standing}."
    if summary.formed:
        return f"Formed in {summary.finish_time:.2f} s: {standing}."
    return f"Not formed after {summary.duration:g} s: {standing}."


def _energy(summary: Summary, scenario: Scenario) -> str:
    text = f"{summary.energy:.4g} J/kg"
    if summary.finish_time is None:
        return f"{text} so far; the central plan takes {summary.central_energy:.4g}"
    # The central figure covers the first formation only, so after a change a ratio would mislead.
    if summary.energy_ratio is not None and not any(event.formation for event in scenario.events):
        text += f", {summary.energy_ratio:.3f} × central"
    return f"{text}, finishing at {summary.finish_time:.2f} s"


def _messages(summary: Summary) -> str:
    traffic = summary.messages
    text = f"{traffic.delivered:,} delivered, {traffic.lost:,} lost"
    if traffic.dropped:
        text += f", {sum(traffic.dropped.values()):,} dropped"
    return f"{text}; {traffic.bytes / 1000:,.1f} kB broadcast"
