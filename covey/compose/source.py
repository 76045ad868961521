"""The files that Covey's image is built from, whether Covey is a checkout or installed."""

import os
import shutil
from collections.abc import Mapping
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryDirectory

from covey.shipped import SHIPPED_FOLDERS, shipped_folder
from covey_core.reading.policy_source import OWN_PACKAGES
from covey_core.runs.folder import writing

_CODE_SUFFIXES = (".py", ".js", ".css", ".html")
_BUILD_FILES = ("Dockerfile", "pyproject.toml", "constraints.txt", "README.md", "LICENSE")
_ROOT = Path(__file__).parents[2]  # a checkout, or site-packages
_IN_WHEEL = _ROOT / "covey/image"  # where a wheel keeps the build files; see pyproject.toml


def is_checkout(folder: Path) -> bool:
    """Whether `folder` holds Covey's source and all that its image is built from."""
    return all(os.access(folder / name, os.R_OK) for name in (*_BUILD_FILES, *OWN_PACKAGES))


def differs_from(checkout: Path) -> bool:
    """Whether `checkout` holds other code than the Covey that is running."""
    return _digest(_code(checkout)) != _digest(_code(_ROOT))


def cached_build_context() -> Path:
    """Copy this Covey into the user's cache, laid out as a checkout, and return the folder.

    Its name follows from its content. Raises ServiceError if it cannot be written.
    """
    build_files = _IN_WHEEL if _IN_WHEEL.is_dir() else _ROOT
    files = _package_files(_ROOT) | {name: build_files / name for name in _BUILD_FILES}
    files |= {f"{path.parent.name}/{path.name}": path for path in _shipped_files()}
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "covey"
    context = cache / f"image-{_digest(files)}"
    if not all((context / name).exists() for name in files):
        with writing(context):
            cache.mkdir(parents=True, exist_ok=True)
            with TemporaryDirectory(dir=cache) as draft:
                for name, path in files.items():  # each appears whole, or not at all
                    (context / name).parent.mkdir(parents=True, exist_ok=True)
                    shutil.copyfile(path, Path(draft, "file")).replace(context / name)
    return context


def _shipped_files() -> list[Path]:
    folders = map(shipped_folder, SHIPPED_FOLDERS)
    return [path for folder in folders for path in folder.iterdir() if path.is_file()]


def _package_files(root: Path) -> dict[str, Path]:
    """Covey's packages' files by path from `root`, less hidden files and those an install adds."""
    paths = (path for package in OWN_PACKAGES for path in (root / package).rglob("*"))
    files = {path.relative_to(root).as_posix(): path for path in paths if path.is_file()}
    added = tuple(f"covey/{name}/" for name in (*SHIPPED_FOLDERS, "image"))
    return {
        name: path
        for name, path in files.items()
        if not name.startswith(added) and "__pycache__" not in name and "/." not in name
    }


def _code(root: Path) -> dict[str, Path]:
    files = _package_files(root)
    return {name: path for name, path in files.items() if path.suffix in _CODE_SUFFIXES}


def _digest(files: Mapping[str, Path]) -> str:
    contents = [(name, sha256(path.read_bytes()).hexdigest()) for name, path in files.items()]
    return sha256(repr(sorted(contents)).encode()).hexdigest()[:12]
