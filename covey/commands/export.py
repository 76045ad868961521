"""`covey export`: a run in another tool's format."""

from __future__ import annotations

from collections.abc import Callable
from enum import StrEnum
from importlib import import_module
from inspect import signature
from math import isfinite
from pathlib import Path
from typing import Annotated

import typer

from covey.commands.options import RunArgument
from covey_core.errors import InputError
from covey_core.runs.folder import RunFolder, writing
from covey_core.scenario.limits import MAX_NUMBER


class Format(StrEnum):
    """Each is written by `write` in covey/exports/NAME.py, whose parameters are its options."""

    csv = "csv"
    crazyswarm = "crazyswarm"
    skybrush = "skybrush"
    mcap = "mcap"
    gif = "gif"


DRONE_FORMATS = (Format.crazyswarm, Format.skybrush)


def _finite(value: float | None) -> float | None:
    if value is not None and not isfinite(value):
        raise typer.BadParameter("must be a finite number")
    return value


def _positive(value: float | None) -> float | None:
    if value is not None and not 1 / MAX_NUMBER <= value <= MAX_NUMBER:
        raise typer.BadParameter(f"must be a positive number, at most {MAX_NUMBER:g}")
    return value


def _number(unit: str, text: str, check: Callable[..., float | None] = _finite) -> object:
    """An option that is None unless it is given, so that each format keeps its own default."""
    return typer.Option(metavar=unit, help=text, callback=check, show_default=False)


Number = float | None


def export(
    run: RunArgument,
    kind: Annotated[Format, typer.Option("--format", case_sensitive=False, help="What to write.")],
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="The file to write; for crazyswarm, a folder.")
    ],
    rate: Annotated[
        Number,
        _number("HZ", "Samples or frames a second. By default 20, or 4 for skybrush.", _positive),
    ] = None,
    start: Annotated[Number, _number("S", "Leave out what comes before this time.")] = None,
    end: Annotated[Number, _number("S", "Leave out what comes after this time.")] = None,
    height: Annotated[
        Number, _number("M", "crazyswarm, skybrush: fly a planar run at this height.")
    ] = None,
    clearance: Annotated[
        Number,
        _number("M", "crazyswarm: the least distance between centres. By default, 2R.", _positive),
    ] = None,
    ground: Annotated[
        Number, _number("M", "crazyswarm, skybrush: the z of the ground. By default, 0.")
    ] = None,
    speed: Annotated[
        Number, _number("TIMES", "gif: how fast to play. By default, 1.", _positive)
    ] = None,
    width: Annotated[
        int | None,
        typer.Option(metavar="PX", min=160, max=1920, help="gif: its width. By default, 720."),
    ] = None,
    azimuth: Annotated[Number, _number("DEG", "gif: turn the camera; 0 looks along +y.")] = None,
    elevation: Annotated[Number, _number("DEG", "gif: tilt the camera; 90 looks down.")] = None,
    force: Annotated[
        bool,
        typer.Option(
            "--force", help="Replace what is at --out; in a folder, files of the same names."
        ),
    ] = False,
) -> None:
    """Write a run for another tool: a table, drone trajectories, Foxglove or a slide.

    \b
    csv         positions, velocities and accelerations, exact at any rate
    crazyswarm  a polynomial CSV for each drone, for Crazyswarm 1 and 2
    skybrush    a zip for Skybrush Studio's zipped CSV import
    mcap        the scene, the states and the logs, for Foxglove
    gif         an animation

    Files appear whole or not at all. Exits 1, and writes nothing, if the drones could not fly it
    safely; the message gives the remedy. Both drone formats refuse a flight below --ground.
    Crazyswarm files are also refused if, in float32, a drone touches another or an obstacle, or
    strays 1 cm from the run. Exits 2 for bad input, and 3 if writing fails.
    """
    from covey.exports.clip import Clip
    from covey.exports.output import check_free
    from covey_core.runs.recording import Recording

    write = import_module(f"covey.exports.{kind}").write
    options = {"rate": rate, "clearance": clearance, "speed": speed, "width": width}
    options |= {"azimuth": azimuth, "elevation": elevation, "ground": ground}
    given = {name: value for name, value in options.items() if value is not None}
    stray = [name for name in given if name not in signature(write).parameters]
    if height is not None and kind not in DRONE_FORMATS:
        stray.append("height")
    if stray:
        raise InputError(f"--{stray[0]} does not apply to --format {kind}")

    folder = RunFolder.existing(run)
    with writing(out):
        check_free(out, folder, is_folder=kind == Format.crazyswarm, force=force)
        clip = Clip.of(Recording.read(folder), start or 0.0, end, height)
        notes = write(clip, out, **given)
    if clip.run.partial:
        notes.append(f"note: the run is partial: its record stops at t={clip.run.duration:g} s")
    # On standard error, so that --out /dev/stdout gives nothing but the file.
    typer.echo("\n".join([f"Wrote {out}: {notes[0]}", *notes[1:]]), err=True)
