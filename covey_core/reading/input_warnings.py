"""Warnings about input that was read, though perhaps not as its author meant."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class InputWarning(UserWarning):
    """The message says how a file or key was read, and how to leave no doubt."""


def warn(message: str) -> None:
    """Issue `message` as an InputWarning."""
    warnings.warn(message, InputWarning, stacklevel=2)


@contextmanager
def shown_plainly() -> Iterator[list[str]]:
    """Print each InputWarning once, as "warning: ..." on stderr. Yields those printed so far."""
    shown: list[str] = []
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *origin: object) -> None:
        if not issubclass(category, InputWarning):
            show_others(message, category, *origin)  # type: ignore[arg-type]
        elif str(message) not in shown:
            shown.append(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show  # type: ignore[assignment]
        yield shown
