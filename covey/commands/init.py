"""`covey init`: start from one of the shipped scenarios or policies."""

import shlex
from difflib import get_close_matches
from pathlib import Path
from typing import Annotated

import typer

from covey.shipped import shipped_policies, shipped_scenarios
from covey_core.errors import InputError


def init(
    name: Annotated[
        str | None,
        typer.Argument(help="A name from --list. By default paper, or with --policy, starter."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to write it. By default, NAME.toml or NAME.py."),
    ] = None,
    show_list: Annotated[
        bool, typer.Option("--list", help="List the examples, and write nothing.")
    ] = False,
    policy: Annotated[
        bool,
        typer.Option(
            "--policy",
            help="Write or list policies instead. With no NAME, it writes mine.py.",
        ),
    ] = False,
) -> None:
    """Write an example scenario or policy, for you to edit.

    It never overwrites a file.
    """
    shipped = shipped_policies() if policy else shipped_scenarios()
    if show_list:
        _list(shipped)
    elif policy:
        source = _choose(name or "starter", shipped, "policy")
        target = _write(source, out, source.name if name else "mine.py")
        choice = shlex.quote(f"policy.name={target}:make")
        typer.echo(f"Wrote {target}. Fly it with: covey run SCENARIO --set {choice}")
    else:
        source = _choose(name or "paper", shipped, "scenario")
        target = _write(source, out, source.name)
        typer.echo(f"Wrote {target}. Fly it with: covey run {shlex.quote(str(target))}")


def _list(shipped: dict[str, Path]) -> None:
    """Print each name, with the first line of its file."""
    width = max(map(len, shipped))
    for name, path in shipped.items():
        headline = path.read_text(encoding="utf-8").partition("\n")[0].strip('#" ')
        typer.echo(f"{name:<{width}}  {headline}")


def _choose(name: str, shipped: dict[str, Path], kind: str) -> Path:
    wanted = name.lower().removesuffix(".toml").removesuffix(".py")
    if wanted not in shipped:
        guess = "".join(f" did you mean {k}?" for k in get_close_matches(wanted, shipped, 1))
        raise InputError(
            f"no shipped {kind} is called {name!r};{guess} There are {', '.join(shipped)}. "
            "To name the new file, use --out."
        )
    return shipped[wanted]


def _write(source: Path, out: Path | None, default_name: str) -> Path:
    """Copy `source` to the new file `out`, or into the folder `out`. Returns the copy's path."""
    target, content = out or Path(), source.read_bytes()
    if target.is_dir():
        target /= default_name
    try:
        with target.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f"{target} already exists; choose another name with --out") from None
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror}") from None
    return target
