"""`covey bench`: policies side by side on a fixed suite."""

from pathlib import Path
from typing import Annotated

import typer

from covey.commands.options import JobsOption, SchedulerOption, SettingsOption
from covey_core.words import counted


def bench(
    policies: Annotated[
        list[str],
        typer.Argument(
            metavar="POLICY...",
            help="robust, paper, or your own as mine.py:make.",
            show_default=False,
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where finished runs are kept, and found again.")
    ] = Path("runs/bench"),
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs for each row.")] = 5,
    settings: SettingsOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Compare policies on the paper's experiment, a crowd and a room, each over three links."""
    from covey.bench.suite import fly_suite
    from covey.bench.table import LEGEND, as_text
    from covey.commands.sweep import resumable, warn_if_outdated
    from covey.console import row
    from covey_core.reading.overrides import parse_settings

    with resumable(out) as on_progress:
        results = fly_suite(
            policies,
            out,
            seeds=seeds,
            settings=parse_settings(settings),
            jobs=jobs,
            scheduler=scheduler,
            on_progress=on_progress,
        )
    typer.echo(f"{as_text(results)}\n\n{LEGEND}\nEvery run, with the command that repeats it:")
    for policy, each in results.items():
        typer.echo(row(policy.ljust(max(map(len, results))), str(each.table)))
    for policy, each in results.items():
        if failed := each.failed:
            why = f"{counted(len(failed), 'run')} of {policy} failed, the first with:"
            typer.echo(f"{each.traceback}warning: {why} {failed[0]['error']}", err=True)
    warn_if_outdated(sum(each.outdated for each in results.values()))
