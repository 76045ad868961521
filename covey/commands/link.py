"""`covey link`: change the radio of a running swarm."""

from typing import Annotated

import typer

from covey.commands.options import RunArgument
from covey_core.errors import InputError
from covey_core.runs.folder import RunFolder

_LIKELY_MILLISECONDS = 10  # a bare number from here up was probably not meant as seconds


def link(
    run: RunArgument,
    latency: Annotated[
        str | None, typer.Option(metavar="S", help="The delay: 0.2 (seconds) or 200ms.")
    ] = None,
    jitter: Annotated[
        str | None, typer.Option(metavar="S", help="A further delay, uniform from 0 to this.")
    ] = None,
    loss: Annotated[
        str | None, typer.Option(metavar="P", help="The share of messages lost: 0.3 or 30%.")
    ] = None,
    burst: Annotated[
        str | None, typer.Option(metavar="S", help="The mean length of a run of losses.")
    ] = None,
    radio_range: Annotated[
        str | None, typer.Option("--range", metavar="M", help="How far a message reaches.")
    ] = None,
    bandwidth: Annotated[
        str | None,
        typer.Option(metavar="B", help="The bytes a second that an agent can send, or unlimited."),
    ] = None,
    senders: Annotated[
        str | None,
        typer.Option(
            "--from", metavar="IDS", help="Set latency, jitter, loss and burst for these senders."
        ),
    ] = None,
    receivers: Annotated[
        str | None, typer.Option("--to", metavar="IDS", help="The same, for these receivers.")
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
    clear_paths: Annotated[
        bool, typer.Option("--clear-paths", help="End every setting made for some paths alone.")
    ] = False,
) -> None:
    """Change the radio of a running swarm.

    Each option replaces its own setting, and the rest stay. Agents go by id or by name.
    """
    from covey.live_control import agents_in, latest_link, live_scenario, steer
    from covey_core.reading.overrides import parse_value
    from covey_core.runs.link_words import describe_change
    from covey_core.scenario.model import LinkChange, LinkPath
    from covey_core.scenario.validation import validated

    fates = _given(latency=latency, jitter=jitter, loss=loss, burst=burst)
    limits = _given(range=radio_range, bandwidth=bandwidth)
    ends = _given(**{"from": senders, "to": receivers})
    if ends and not fates:
        raise InputError("with --from or --to, give --latency, --jitter, --loss or --burst")
    if not (fates or limits or partition or fail_radio or heal or clear_paths):
        raise InputError(
            "give --latency, --jitter, --loss, --burst, --range, --bandwidth, --partition, "
            "--fail-radio, --heal or --clear-paths"
        )
    folder = RunFolder.existing(run)
    change = {key: parse_value(text) for key, text in limits.items()}
    if clear_paths:
        change["paths"] = ()
    if ends:
        agents = {end: agents_in(text, live_scenario(folder)) for end, text in ends.items()}
        earlier = () if clear_paths else latest_link(folder).paths
        change["paths"] = (*earlier, validated(LinkPath, agents | fates, ("link",)))
    else:
        change |= fates
    if heal:
        change |= {"partitions": (), "failed_radios": ()}
    if partition:
        scenario = live_scenario(folder)
        change["partitions"] = [agents_in(group, scenario) for group in partition]
    if fail_radio:
        change["failed_radios"] = agents_in(",".join(fail_radio), live_scenario(folder))
    checked = validated(LinkChange, change, ("link",))
    at = steer(folder, link=checked)
    typer.echo(f"The link changes at t={at:.2f} s: {describe_change(checked)}.")
    for key in ("latency", "jitter", "burst"):
        if (text := fates.get(key, "")).isdecimal() and int(text) >= _LIKELY_MILLISECONDS:
            typer.echo(f"note: --{key} {text} is in seconds; {text}ms is milliseconds", err=True)


def _given(**options: str | None) -> dict[str, str]:
    return {name: text for name, text in options.items() if text is not None}
