"""`covey init`: start from one of the shipped scenarios."""

import shlex
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated

import typer

from covey.shipped import shipped_scenarios
from covey_core.errors import InputError


def init(
    name: Annotated[str, typer.Argument(help="Which shipped scenario; see --list.")] = "paper",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Where to write it. By default, NAME.toml.")
    ] = None,
    show_list: Annotated[bool, typer.Option("--list", help="List the shipped scenarios.")] = False,
) -> None:
    """Write a commented scenario to start from. It never overwrites a file."""
    shipped = shipped_scenarios()
    if show_list:
        width = max(map(len, shipped))
        for known, path in shipped.items():
            headline = path.read_text(encoding="utf-8").partition("\n")[0]
            typer.echo(f"{known:<{width}}  {headline.removeprefix('# ')}")
        return
    wanted = name.lower().removesuffix(".toml")
    if wanted not in shipped:
        guess = "".join(f" did you mean {k}?" for k in get_close_matches(wanted, shipped, 1))
        raise InputError(
            f"no shipped scenario is called {name!r};{guess} There are {', '.join(shipped)}. "
            "To name the new file, use --out."
        )
    target = out or Path()
    if target.is_dir():
        target /= f"{wanted}.toml"
    _write_new(target, shipped[wanted].read_bytes())
    typer.echo(f"Wrote {target}. Fly it with: covey run {shlex.quote(str(target))}")


def _write_new(path: Path, content: bytes) -> None:
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f"{path} already exists; choose another name with --out") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
