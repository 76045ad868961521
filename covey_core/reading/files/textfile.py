"""The one place where a user's file becomes text, however it was saved."""

import codecs
import re
from contextlib import suppress
from os.path import expanduser
from pathlib import Path

from covey_core.errors import InputError
from covey_core.scenario.limits import MAX_FILE_BYTES

UNREADABLE = "\ufffd"  # stands for characters whose encoding cannot be told

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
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
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w.-]+)""")
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3,}|[\x81-\x83]")
# In Japanese and Chinese code pages, a character's second byte may be that of a backslash.
_TWO_BYTE_PAGES = ("cp932", "gbk", "cp950")
_KANJI_BACKSLASH = re.compile(rb"[\x84-\x9f]\\")
_CONTROL = re.compile("[\x00-\x08\x0e-\x19]")


def named_path(name: str, base_dir: Path) -> Path:
    """The file that a scenario in `base_dir` names. One written on Windows has backslashes."""
    return base_dir / expanduser(name.replace("\\", "/"))  # noqa: PTH111 (never raises)


def read_bytes(path: Path, most_bytes: int) -> bytes:
    """Raises InputError if the file cannot be read, or is larger than `most_bytes`."""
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
    return as_text(read_bytes(path, most_bytes), path)


def as_text(data: bytes, path: Path) -> str:
    """The text in `path`, with no byte-order mark and with every line ending in a line feed."""
    for signature, kind in _BINARY_KINDS.items():
        if data.startswith(signature):
            raise InputError(f"{path} is not a text file, but {kind}")
    try:
        text = _decode(data)
    except (UnicodeError, LookupError) as error:
        raise InputError(f"{path} is not in the encoding that it declares: {error}") from None
    if _CONTROL.search(text):
        raise InputError(f"{path} is not a text file")
    # Joined files keep their marks, web pages lend no-break spaces, and DOS ends with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\u00a0", " ").rstrip("\x1a")
    text = re.sub("\r\r?\n|\r", "\n", text)
    # Copied from a README, with its fence. The lines keep their numbers.
    return re.sub(r"(?m)^```\w*$", "", text) if text.lstrip().startswith("```") else text


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return data.decode(encoding)
    head = data[:200]
    if head.count(0) > len(head) // 4:  # UTF-16 with no mark: ASCII leaves every other byte zero
        big_endian = head[::2].count(0) > head[1::2].count(0)
        return data.decode("utf-16-be" if big_endian else "utf-16-le", errors="replace")
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        declared = _DECLARED.match(data)
        return data.decode(declared[1].decode(), errors="replace") if declared else _legacy(data)


def _legacy(data: bytes) -> str:
    """Text that is not UTF-8. Keys and numbers are ASCII, so only names hang on this guess.

    Western text has an accent here and there. What is not like that becomes UNREADABLE.
    """
    nearly = data.decode("utf-8", errors="replace")
    if 2 * nearly.count(UNREADABLE) < len(nearly) - len(nearly.encode("ascii", errors="ignore")):
        return nearly
    if _NOT_WESTERN.search(data) or _KANJI_BACKSLASH.search(data):
        for encoding in _TWO_BYTE_PAGES:
            with suppress(UnicodeDecodeError):
                if (text := data.decode(encoding)).count("\\") < data.count(b"\\"):
                    return re.sub(r"[^\x00-\x7f]", UNREADABLE, text)
    return _NOT_WESTERN.sub(b"\x81", data).decode("cp1252", errors="replace")  # 0x81 is unassigned
