"""`covey link`: change the radio of a running swarm."""

from typing import Annotated

import typer

from covey.commands.options import RunArgument
from covey_core.errors import InputError
from covey_core.run_folder import RunFolder


def link(
    run: RunArgument,
    latency: Annotated[
        str | None, typer.Option(metavar="S", help="The delay, such as 0.2 or 200ms.")
    ] = None,
    jitter: Annotated[
        str | None, typer.Option(metavar="S", help="A further delay, uniform from 0 to this.")
    ] = None,
    loss: Annotated[
        str | None, typer.Option(metavar="P", help="The share of messages lost: 0.3 or 30%.")
    ] = None,
    partition: Annotated[
        list[str] | None,
        typer.Option(
            metavar="IDS", help="A group, such as 0-3,7, that hears only itself. Repeatable."
        ),
    ] = None,
    fail_radio: Annotated[
        list[str] | None,
        typer.Option(metavar="IDS", help="The agents that can neither send nor hear. Repeatable."),
    ] = None,
    heal: Annotated[
        bool, typer.Option("--heal", help="End every partition and radio failure.")
    ] = False,
) -> None:
    """Change the radio of a running swarm.

    Each option replaces its own setting, and the rest stay. Agents go by id or by name.
    """
    from covey.steering import agents_in, live_scenario, steer
    from covey_core.scenario.model import LinkChange
    from covey_core.scenario.validation import validated

    if not (heal or partition or fail_radio) and latency is jitter is loss is None:
        raise InputError("give --latency, --jitter, --loss, --partition, --fail-radio or --heal")
    folder = RunFolder.existing(run)
    change: dict[str, object] = {"latency": latency, "jitter": jitter, "loss": _share(loss)}
    if heal:
        change |= {"partitions": (), "failed_radios": ()}
    if partition:
        scenario = live_scenario(folder)
        change["partitions"] = [agents_in(group, scenario) for group in partition]
    if fail_radio:
        change["failed_radios"] = agents_in(",".join(fail_radio), live_scenario(folder))
    at = steer(folder, link=validated(LinkChange, change, ("link",)))
    typer.echo(f"The link changes at t={at:.2f} s.")


def _share(text: str | None) -> float | None:
    if text is None:
        return None
    try:
        return float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        raise InputError(f"--loss: {text!r} is not a share, such as 0.3 or 30%") from None
