"""`covey compose`: print a Compose file for a swarm."""

from pathlib import Path
from typing import Annotated

import typer

from covey.commands.options import ScenarioArgument, SettingsOption


def compose(
    source: ScenarioArgument,
    settings: SettingsOption = None,
    context: Annotated[
        str | None,
        typer.Option(
            metavar="DIR",
            help="Where Covey's Dockerfile is: a folder or Git URL. By default `.` in a checkout, "
            "and elsewhere a copy of this Covey in your cache folder.",
        ),
    ] = None,
) -> None:
    """Print a Compose file that flies this swarm, with one service for each agent."""
    from covey.compose.file import compose_file
    from covey.compose.source import cached_build_context, is_checkout
    from covey_core.reading.load import load_scenario
    from covey_core.reading.overrides import parse_settings

    scenario = load_scenario(source, parse_settings(settings))
    if context is None:
        context = "." if is_checkout(Path()) else str(cached_build_context())
    typer.echo(compose_file(scenario, context).encode(), nl=False)  # UTF-8 in any locale
