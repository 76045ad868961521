"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A scenario file (TOML). `covey init` writes one.",
        show_default=False,
    ),
]
RunArgument = Annotated[
    Path,
    typer.Argument(metavar="RUN", help="A run's folder, such as runs/first.", show_default=False),
]
SettingsOption = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change one key of the scenario, as in link.latency=200ms. Can be repeated.",
    ),
]
JobsOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="How many runs fly at once. By default, one for each core."),
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        metavar="ADDRESS",
        help="Fly on the workers of this Dask scheduler, such as tcp://head:8786. They need Covey "
        "with its `dask` extra, but no shared disk. They are sent each scenario, and your policy's "
        "code with the modules beside it that it imports, but no data file that it reads.",
    ),
]
