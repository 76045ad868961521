"""The clock of a Covey swarm: time, physics and the record. It alone reads the scenario."""

import os
import shlex
import sys
from argparse import Namespace
from pathlib import Path

from covey_core.errors import InputError
from covey_core.transport.address import Address
from covey_core.transport.options import Options


def main() -> None:
    options = Options("sim_clock", __doc__)
    options.add("--scenario", Path, "FILE", "the scenario", required=True)
    options.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the scenario; repeatable [COVEY_SET, separated by spaces]",
    )
    options.add_broker()
    published = "where `covey link` reaches the broker from outside this network"
    options.add("--published", Address.parse, "HOST:PORT", published)
    options.run(_serve)


def _serve(options: Namespace) -> int:
    from covey_core.scenario.advice import warnings
    from covey_core.scenario.load import load_scenario, parse_setting
    from covey_core.transport.lifecycle import Site, run_until_stopped
    from sim_clock.service import serve

    try:
        settings = [*shlex.split(os.environ.get("COVEY_SET", "")), *options.set]
    except ValueError as error:
        raise InputError(f"COVEY_SET: {error}") from None
    scenario = load_scenario(options.scenario, dict(map(parse_setting, settings)))
    for warning in warnings(scenario):
        print(f"warning: {warning}", file=sys.stderr)
    site = Site.from_options(options)
    broker = site.find_broker(options.broker)
    summary = run_until_stopped(serve(site, broker, scenario, published=options.published))
    return 0 if summary.succeeded else 1


if __name__ == "__main__":
    main()
