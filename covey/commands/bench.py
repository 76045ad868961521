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
            metavar="POLICY",
            help="One or more of robust, paper, and your own, such as mine.py:make.",
            show_default=False,
        ),
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder that keeps the results.")
    ] = Path("runs/bench"),
    seeds: Annotated[
        int, typer.Option(metavar="N", help="Runs for each row, each with another seed.")
    ] = 5,
    settings: SettingsOption = None,
    jobs: JobsOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Compare policies on three fixed scenarios, each with three radio links.

    \b
    The scenarios:
      paper    the paper's experiment: 10 agents, and a moving formation
      crowd    20 agents cross each other's paths to fixed goals on a ring
      room     6 agents pass through one door
    The links:
      perfect  no delay and no loss
      slow     each message takes 0.5 to 0.7 s
      lossy    half of the messages are lost, in bursts of about 1 s

    Results are kept. A policy flies again only if its code, --seeds or --set has changed.
    """
    from covey.bench.suite import fly_suite
    from covey.bench.table import LEGEND, format_table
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
    typer.echo(f"{format_table(results)}\n\n{LEGEND}\nEvery run, with the command that repeats it:")
    width = max(map(len, results))
    for policy, each in results.items():
        typer.echo(row(policy.ljust(width), str(each.table)))
    for policy, each in results.items():
        if failed := each.failed:
            why = f"{counted(len(failed), 'run')} of {policy} failed, the first with:"
            typer.echo(f"{each.traceback}warning: {why} {failed[0]['error']}", err=True)
    warn_if_outdated(sum(each.outdated for each in results.values()))
