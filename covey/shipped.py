"""The scenarios and example policies that come with Covey."""

from pathlib import Path

SHIPPED_FOLDERS = ("configs", "examples")


def shipped_scenarios() -> dict[str, Path]:
    """The scenarios' files, by name."""
    return {path.stem: path for path in sorted(shipped_folder("configs").glob("*.toml"))}


def shipped_policies() -> dict[str, Path]:
    """The example policies' files, by name."""
    return {path.stem: path for path in sorted(shipped_folder("examples").glob("*.py"))}


def shipped_folder(name: str) -> Path:
    """One of `SHIPPED_FOLDERS`: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name
