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
        str | None, typer.Argument(help="Which one; see --list. By default, paper or starter.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to write it. By default, NAME.toml or NAME.py."),
    ] = None,
    show_list: Annotated[bool, typer.Option("--list", help="List those that are shipped.")] = False,
    policy: Annotated[
        bool, typer.Option("--policy", help="Write a policy; with no NAME, a short one as mine.py.")
    ] = False,
) -> None:
    """Write a commented scenario, or a policy, to start from. It never overwrites a file."""
    shipped = shipped_policies() if policy else shipped_scenarios()
    if show_list:
        width = max(map(len, shipped))
        for known, path in shipped.items():
            headline = path.read_text(encoding="utf-8").partition("\n")[0]
            typer.echo(f"{known:<{width}}  " + headline.strip('#" '))
    elif policy:
        source = _choose(name or "starter", shipped, "policy")
        target = _write(source, out, source.name if name else "mine.py")
        choice = shlex.quote(f"policy.name={target}:make")
        typer.echo(f"Wrote {target}. Fly it with: covey run SCENARIO --set {choice}")
    else:
        source = _choose(name or "paper", shipped, "scenario")
        target = _write(source, out, source.name)
        typer.echo(f"Wrote {target}. Fly it with: covey run {shlex.quote(str(target))}")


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
    target = out or Path()
    if target.is_dir():
        target /= default_name
    _write_new(target, source.read_bytes())
    return target


def _write_new(path: Path, content: bytes) -> None:
    try:
        with path.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(f"{path} already exists; choose another name with --out") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
