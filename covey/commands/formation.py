"""`covey formation`: give a running swarm a new formation."""

from pathlib import Path
from typing import Annotated

import typer

from covey.commands.options import RunArgument
from covey_core.runs.folder import RunFolder


def formation(
    run: RunArgument,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="The new goals: points (CSV, Excel, JSON or YAML), a drawing (SVG), "
            "or a [formation] table (TOML).",
        ),
    ],
) -> None:
    """Give a running swarm a new formation.

    The change takes effect at the next step, and is added to the run's scenario.toml. Use it on the
    clock's machine, as the run's owner. An --inline run cannot be changed.
    """
    from covey.live_control import apply_change, live_scenario
    from covey_core.reading.load import load_formation

    folder = RunFolder.existing(run)
    spec = load_formation(file, live_scenario(folder))
    at = apply_change(folder, formation=spec)
    typer.echo(f"The new formation takes effect at t={at:.2f} s.")
