"""One agent of a Covey swarm. It learns all that it knows from the broker."""

from argparse import Namespace

from covey_core.transport.options import Options, index


def main() -> None:
    options = Options("agentd", __doc__)
    options.add("--id", index, "N", "which agent this is, from 0", required=True)
    options.add("--name", str, "TEXT", "the robot's own name, for the log")
    options.add_broker()
    options.run(_serve)


def _serve(options: Namespace) -> int:
    from agentd.service import serve
    from covey_core.transport.lifecycle import Site, run_until_stopped

    site = Site.from_options(options)
    run_until_stopped(serve(site, site.find_broker(options.broker), options.id, options.name))
    return 0


if __name__ == "__main__":
    main()
