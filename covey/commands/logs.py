"""`covey logs`: a run's logs, merged by simulated time."""

from typing import Annotated

import typer

from covey.commands.options import RunArgument
from covey_core.runs.folder import RunFolder


def logs(
    run: RunArgument,
    agents: Annotated[
        list[str] | None,
        typer.Option(
            "--agent",
            metavar="ID",
            help="Show only this agent, given by id or name. Can be repeated.",
        ),
    ] = None,
    follow: Annotated[
        bool, typer.Option("--follow", "-f", help="Keep printing new lines until the run ends.")
    ] = False,
) -> None:
    """Print what the agents decided and why, in order of simulated time."""
    from covey.merged_logs import MergedLogs

    about_to_begin = follow and run.is_dir() and not any(run.iterdir())
    folder = RunFolder(run) if about_to_begin else RunFolder.existing(run)
    merged = MergedLogs(folder, agents or [])
    for lines in merged.follow() if follow else [merged.new_lines()]:
        if lines:
            typer.echo("\n".join(map(str, lines)))
    if caveat := merged.caveat():
        typer.echo(f"note: {caveat}", err=True)
