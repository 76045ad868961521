"""The clock of a Covey swarm: time, physics and the record. It alone reads the scenario."""

import sys
from argparse import Namespace

from covey_core.transport.address import Address
from covey_core.transport.options import Options
from sim_clock.options import add_scenario, read_scenario


def main() -> None:
    options = Options("sim_clock", __doc__)
    add_scenario(options)
    options.add_broker()
    published = "where `covey link` reaches the broker from outside this network"
    options.add("--published", Address.parse, "HOST:PORT", published)
    options.run(_serve)


def _serve(options: Namespace) -> int:
    from covey_core.checks.advice import warnings
    from covey_core.transport.lifecycle import ServiceContext, run_until_stopped
    from sim_clock.service import serve

    scenario = read_scenario(options)
    for warning in warnings(scenario):
        print(f"warning: {warning}", file=sys.stderr)
    context = ServiceContext.from_options(options)
    broker = context.find_broker(options.broker)
    summary = run_until_stopped(serve(context, broker, scenario, published=options.published))
    return 0 if summary.succeeded else 1


if __name__ == "__main__":
    main()
