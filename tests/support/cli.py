"""The `covey` command, run inside the test's own process."""

from typer.testing import CliRunner

from covey.cli import app


def command(*words):
    """The result of `covey WORDS`. An exception that would show a traceback fails the test."""
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
