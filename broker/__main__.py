"""The radio of a Covey swarm: every other service connects to it, and it decides who hears whom."""

from argparse import Namespace

from covey_core.transport.address import Address
from covey_core.transport.options import TIMEOUT, Options, seconds


def main() -> None:
    options = Options("broker", __doc__)
    listen = "where to listen; it takes 2 more ports, and 1 for each agent, from PORT up"
    options.add("--listen", Address.parse, "HOST:PORT", listen, default=Address())
    timeout = "give an agent up after this long without a heartbeat"
    options.add("--timeout", seconds, "S", timeout, default=TIMEOUT)
    options.run(_serve)


def _serve(options: Namespace) -> int:
    from broker.service import serve
    from covey_core.transport.lifecycle import ServiceContext, run_until_stopped

    run_until_stopped(serve(ServiceContext.from_options(options), options.listen, options.timeout))
    return 0


if __name__ == "__main__":
    main()
