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
            help="The folder or Git URL that holds Covey's Dockerfile. By default, the current "
            "folder if it is a clone of Covey, or else a copy of this Covey in ~/.cache/covey.",
        ),
    ] = None,
) -> None:
    """Print a Docker Compose file with one container for each agent.

    \b
      covey compose my.toml > my.yml
      docker compose -f my.yml up

    The file holds the whole scenario. Its first lines list the variables that you can set.
    """
    from covey.compose.file import compose_file
    from covey.compose.source import cached_build_context, is_checkout
    from covey_core.reading.load import load_scenario
    from covey_core.reading.overrides import parse_settings

    scenario = load_scenario(source, parse_settings(settings))
    if context is None:
        context = "." if is_checkout(Path()) else str(cached_build_context())
    typer.echo(compose_file(scenario, context).encode(), nl=False)  # UTF-8 in any locale
