"""The flags that say which scenario to run."""

from __future__ import annotations

import os
import shlex
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from covey_core.errors import InputError
from covey_core.transport.options import Options

if TYPE_CHECKING:
    from covey_core.scenario.model import Scenario


def add_scenario(options: Options) -> None:
    options.add("--scenario", Path, "FILE", "the scenario", required=True)
    options.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key of the scenario; repeatable [COVEY_SET, separated by spaces]",
    )


def read_scenario(options: Namespace) -> Scenario:
    """The scenario of --scenario, with COVEY_SET and then --set applied. Raises InputError."""
    from covey_core.reading.input_warnings import shown_plainly
    from covey_core.reading.load import load_scenario
    from covey_core.reading.overrides import parse_settings

    try:
        settings = [*shlex.split(os.environ.get("COVEY_SET", "")), *options.set]
    except ValueError as error:
        raise InputError(f"COVEY_SET: {error}") from None
    with shown_plainly():
        return load_scenario(options.scenario, parse_settings(settings))
