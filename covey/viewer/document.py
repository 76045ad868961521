"""Fills page/page.html with the style sheets and scripts, so that the page needs no other file."""

import json
from base64 import b64encode
from functools import cache
from html import escape
from importlib.resources import files
from string import Template
from typing import Literal
from zlib import crc32

from covey_core.run_folder import RunFolder


def render(
    folder: RunFolder,
    entry: Literal["report.js", "live.js"],
    *,
    tone: str,
    headline: str,
    data: bytes = b"",
    stamp: str = "",
) -> str:
    sources = _sources()
    # An import map of data: addresses lets plain modules import each other with no bundler.
    modules = {
        f"covey/{name}": "data:text/javascript;base64,"
        + b64encode(f"{text}//# sourceURL=covey/{name}".encode()).decode()
        for name, text in sources.items()
        if name.endswith(".js")
    }
    return Template(sources["page.html"]).substitute(
        name=escape(folder.path.resolve().name.encode(errors="replace").decode()),
        tone=tone,
        headline=escape(headline),
        style="\n".join(text for name, text in sources.items() if name.endswith(".css")),
        modules=json.dumps({"imports": modules}),
        entry=entry,
        connect="'self'" if entry == "live.js" else "'none'",
        data=b64encode(data).decode(),
        stamp=stamp,
    )


def sources_checksum() -> int:
    return crc32("".join(_sources().values()).encode())


@cache
def _sources() -> dict[str, str]:
    folder = files("covey.viewer") / "page"
    names = sorted(f.name for f in folder.iterdir() if f.name.endswith((".js", ".css", ".html")))
    return {name: (folder / name).read_text("utf-8") for name in names}
