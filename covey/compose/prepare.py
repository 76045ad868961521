"""Compose's first service: check the settings, and point COVEY_RUN at a new run's folder."""

import os
from argparse import Namespace
from pathlib import Path

from covey.compose.entrypoint import PROJECT
from covey.compose.source import differs_from, is_checkout
from covey_core.errors import InputError
from covey_core.runs.folder import RunFolder, writing
from covey_core.runs.heartbeat import writer_answers
from covey_core.transport.keys import find_secret
from covey_core.transport.options import Options
from sim_clock.options import add_scenario, read_scenario


def main() -> None:
    options = Options("prepare", __doc__)
    add_scenario(options)
    options.add("--context", str, "DIR", "what the image was built from, as Compose was told")
    options.run(_prepare)


def _prepare(options: Namespace) -> int:
    """Compose runs this at every `up`, even one that only attaches, or restarts one agent."""
    read_scenario(options)
    latest: Path = options.run
    folder = RunFolder(latest)
    if writer_answers(folder.heartbeat):
        print(f"{latest} is still flying")
        return 0
    if options.context == "." and is_checkout(PROJECT) and differs_from(PROJECT):
        raise InputError("Covey's code has changed since the image was built: add --build to `up`")
    if not os.access(latest.parent, os.W_OK):
        raise InputError(
            f"user {os.getuid()} cannot write to ./runs: make that folder your own, "
            "and leave COVEY_UID and COVEY_GID unset"
        )
    if latest.exists() and not latest.is_symlink():
        raise InputError(f"{latest} must be a link, or not be there: move it away")
    # Services may be waiting already in a folder whose run has not begun, so that one is kept.
    if folder.record.exists() or not os.access(latest, os.W_OK):
        folder = RunFolder.create_under(latest.parent, "compose")
        with writing(latest):
            latest.unlink(missing_ok=True)
            latest.symlink_to(folder.path.name)  # relative, so that it holds on the host too
    find_secret(folder.secret, options.secret_file)
    print(f"the run goes in runs/{latest.resolve().name}, which runs/{latest.name} links to")
    return 0


if __name__ == "__main__":
    main()
