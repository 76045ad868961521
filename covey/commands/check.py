"""`covey check`: validate a scenario without flying it."""

from typing import Annotated

import typer

from covey.commands.options import ScenarioArgument, SettingsOption
from covey_core.reading.input_warnings import shown_plainly
from covey_core.words import counted


def check(
    source: ScenarioArgument,
    settings: SettingsOption = None,
    as_json: Annotated[
        bool,
        typer.Option(
            "--json",
            help="Print the scenario as JSON, with every default filled in and every position "
            "listed. An unlimited sensing radius is null. Warnings go to standard error.",
        ),
    ] = False,
) -> None:
    """Check a scenario without flying it, and warn of what may go wrong.

    The exit status is 0 if it can run, with or without warnings, and 2 if it cannot.
    """
    from covey.outline import outline
    from covey_core.checks.advice import warnings
    from covey_core.reading.load import load_scenario
    from covey_core.reading.overrides import parse_settings
    from covey_core.reading.policy_source import locate
    from covey_core.scenario.write import to_json

    with shown_plainly() as file_warnings:
        scenario = load_scenario(source, parse_settings(settings))
    if not scenario.policy.is_built_in:
        locate(scenario.policy)  # raises if it is missing, but runs none of its code
    advice = warnings(scenario)
    if as_json:
        typer.echo(to_json(scenario))
    else:
        count = len(file_warnings) + len(advice)
        warned = f", with {counted(count, 'warning')}" if count else ""
        typer.echo(f"{source} can run{warned}.")
        for label, line in outline(scenario):
            typer.echo(f"  {label:<9} {line}")
    for warning in advice:
        typer.echo(f"warning: {warning}", err=True)
