"""The one place where a user's file becomes text, however it was saved."""

import re
from os.path import expanduser
from pathlib import Path

from covey_core.errors import InputError
from covey_core.reading.files.encoding import guess_and_decode
from covey_core.reading.files.found import naming_file
from covey_core.scenario.limits import MAX_FILE_BYTES

_BINARY_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel workbook; save it as .xlsx or CSV",
    b"\x93NUMPY": "a numpy array; write it with numpy.savetxt",
    b"MATLAB 5.0 MAT": "MATLAB data; write it with writematrix",
    b"MATLAB 7.3 MAT": "MATLAB data; write it with writematrix",
    b"\x1f\x8b": "compressed; unpack it",
    **dict.fromkeys(
        (b"\x89PNG", b"\xff\xd8\xff", b"%PDF-"), "a picture; export or trace it as SVG"
    ),
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


def named_path(name: str, base_dir: Path) -> Path:
    """The file that a scenario in `base_dir` names. One written on Windows has backslashes."""
    return base_dir / expanduser(name.replace("\\", "/"))  # noqa: PTH111 (never raises)


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """The file's content. Raises InputError if it cannot be read, or is over `most_bytes`."""
    try:
        with path.open("rb") as file:
            data = file.read(most_bytes + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None
    if len(data) > most_bytes:
        raise InputError(f"{path} is larger than the limit of {most_bytes / 1e6:g} MB")
    return data


def read_text(path: Path, most_bytes: int = MAX_FILE_BYTES) -> str:
    """The file's text, whatever its encoding. Raises InputError."""
    return decode_text(read_bytes(path, most_bytes), path)


def decode_text(data: bytes, path: Path) -> str:
    """`data`, the content of `path`, with no byte-order mark and with line feeds as line ends.

    Raises InputError if it is not text, and warns with an InputWarning of a guessed encoding.
    """
    for signature, kind in _BINARY_KINDS.items():
        if data.startswith(signature):
            raise InputError(f"{path} is not a text file, but {kind}")
    with naming_file(path, doubts := list[str]()):
        text = guess_and_decode(data, doubts)
        if _CONTROL.search(text):
            raise InputError(f"{path} is not a text file")
    # Joined files keep their marks, web pages lend no-break spaces, and DOS ends with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\u00a0", " ").rstrip("\x1a")
    text = re.sub("\r\r?\n|\r", "\n", text)
    # Copied from a README, with its fence. The lines keep their numbers.
    return re.sub(r"(?m)^```\w*$", "", text) if text.lstrip().startswith("```") else text
