"""Compose's first service: check the settings, and point COVEY_RUN at a new run's folder."""

import os
from argparse import Namespace
from pathlib import Path

from covey_core.errors import InputError
from covey_core.run_folder import RunFolder, writing
from covey_core.transport.keys import find_secret
from covey_core.transport.options import Options
from sim_clock.options import add_scenario, read_scenario


def main() -> None:
    options = Options("prepare", __doc__)
    add_scenario(options)
    options.run(_prepare)


def _prepare(options: Namespace) -> int:
    read_scenario(options)
    latest: Path = options.run
    if RunFolder(latest).is_live:  # Compose runs this again whenever it starts one agent anew
        print(f"{latest} is still flying")
        return 0
    if not os.access(latest.parent, os.W_OK):
        raise InputError(
            f"user {os.getuid()} cannot write to ./runs: make that folder yourself, "
            "and `export COVEY_UID=$(id -u) COVEY_GID=$(id -g)`"
        )
    if latest.exists() and not latest.is_symlink():
        raise InputError(f"{latest} must be a link, or not be there: move it away")
    folder = RunFolder.create_under(latest.parent, "compose")
    find_secret(folder.secret, options.secret_file)
    with writing(latest):
        latest.unlink(missing_ok=True)
        latest.symlink_to(folder.path.name)  # relative, so that it holds on the host too
    print(f"the run goes in runs/{folder.path.name}, which runs/{latest.name} links to")
    return 0


if __name__ == "__main__":
    main()
