"""`covey compose`: print a Compose file for a swarm."""

from typing import Annotated

import typer

from covey.commands.options import ScenarioArgument, SettingsOption


def compose(
    source: ScenarioArgument,
    settings: SettingsOption = None,
    context: Annotated[
        str, typer.Option(metavar="DIR", help="Where Covey's Dockerfile is: a folder or Git URL.")
    ] = ".",
) -> None:
    """Print a Compose file that flies this swarm, with one service for each agent."""
    from covey.compose.file import compose_file
    from covey_core.scenario.load import load_scenario, parse_setting

    scenario = load_scenario(source, dict(map(parse_setting, settings or [])))
    typer.echo(compose_file(scenario, context).encode(), nl=False)  # UTF-8 in any locale
