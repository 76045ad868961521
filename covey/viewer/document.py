"""Fills page/page.html with the style sheets and scripts, so that the page needs no other file."""

import gzip
import json
from base64 import b64encode
from functools import cache
from html import escape
from importlib.resources import files
from string import Template
from typing import Literal
from zlib import crc32

import orjson

from covey_core.runs.folder import RunFolder

SHARED_PARTS = ("tools", "picker", "playback")  # page/NAME.html, which stands wherever $NAME does


def render(
    folder: RunFolder,
    entry: Literal["report.js", "live.js", "comparison.js"],
    *,
    tone: str,
    headline: str,
    data: object = None,
    stamp: str = "",
) -> str:
    """The HTML of a page about `folder`, whose script `entry` reads `data` as JSON.

    `tone` (a class in page.css) and `headline` show before any script has run. `stamp` goes into
    the page's `generator` tag, where `report.is_current` looks for it.
    """
    sources = _sources()
    # An import map of data: addresses lets plain modules import each other with no bundler.
    modules = {
        f"covey/{file}": "data:text/javascript;base64,"
        + b64encode(f"{text}//# sourceURL=covey/{file}".encode()).decode()
        for file, text in sources.items()
        if file.endswith(".js")
    }
    main = Template(sources["comparison.html" if entry == "comparison.js" else "run.html"])
    packed = gzip.compress(orjson.dumps(data), compresslevel=2, mtime=0)
    return Template(sources["page.html"]).substitute(
        name=escape(run_name(folder)),
        tone=tone,
        headline=escape(headline),
        main=main.substitute({part: sources[f"{part}.html"] for part in SHARED_PARTS}),
        style="\n".join(text for file, text in sources.items() if file.endswith(".css")),
        modules=json.dumps({"imports": modules}),
        entry=entry,
        connect="'self'" if entry == "live.js" else "'none'",
        data=b64encode(packed).decode(),
        stamp=stamp,
    )


def run_name(folder: RunFolder) -> str:
    """The folder's own name, as valid text."""
    return folder.path.resolve().name.encode(errors="replace").decode()


def sources_checksum() -> int:
    """Changes when any file in page/ does."""
    return crc32("".join(_sources().values()).encode())


@cache
def _sources() -> dict[str, str]:
    folder = files("covey.viewer") / "page"
    names = sorted(f.name for f in folder.iterdir() if f.name.endswith((".js", ".css", ".html")))
    return {name: (folder / name).read_text("utf-8") for name in names}
