"""`covey formation`: give a running swarm a new formation."""

from pathlib import Path
from typing import Annotated

import typer

from covey.commands.options import RunArgument
from covey_core.reading.input_warnings import shown_plainly
from covey_core.runs.folder import RunFolder


def formation(
    run: RunArgument,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="Points (CSV, Excel, JSON, YAML), a drawing (SVG) or a [formation] in TOML.",
        ),
    ],
) -> None:
    """Give a running swarm a new formation."""
    from covey.live_control import live_scenario, steer
    from covey_core.reading.load import load_formation

    folder = RunFolder.existing(run)
    with shown_plainly():
        spec = load_formation(file, live_scenario(folder))
    at = steer(folder, formation=spec)
    typer.echo(f"The new formation takes effect at t={at:.2f} s.")
