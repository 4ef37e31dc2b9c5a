"""The gallery page, and the files that it loads."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from string import Template
from urllib.parse import quote

from mottle.files.messages import printable

MARK = b'<meta name="generator" content="mottle">'  # tells this page from one of the user's own
_FOLDER = files("mottle.web")


@dataclass(frozen=True)
class Exhibit:
    """One picture of the page. Its paths are relative to the page."""

    name: str
    path: str
    width: int
    height: int
    size: int  # bytes
    source_size: int | None = None  # of the picture that it was encoded from
    decoded: bool = False  # `path` is an ordinary picture, and not one for mottle.js
    structure: str | None = None  # where such a picture is without its texture


def assets() -> dict[str, bytes]:
    """What goes beside the page, by name."""
    found = [*(_FOLDER / "built").iterdir(), _FOLDER / "pages" / "gallery.css"]
    return {each.name: each.read_bytes() for each in found if not each.name.endswith(".d.ts")}


def gallery(exhibits: Sequence[Exhibit]) -> bytes:
    count, size = len(exhibits), sum(exhibit.size for exhibit in exhibits)
    summary = f"{count} {'picture' if count == 1 else 'pictures'}, {size:,} bytes"
    template = Template((_FOLDER / "pages" / "gallery.html").read_text(encoding="utf-8"))
    return template.substitute(summary=summary, figures="\n".join(map(_figure, exhibits))).encode()


def _figure(exhibit: Exhibit) -> str:
    name, width, height = escape(printable(exhibit.name)), exhibit.width, exhibit.height
    details = f"{width}x{height}, {exhibit.size:,} bytes, {8 * exhibit.size / (width * height):.3f} bit/pixel"
    if exhibit.source_size:
        details += f", {exhibit.size / exhibit.source_size:.1%} of the original"
    attributes = f'loading="lazy" src="{_url(exhibit.path)}" width="{width}" height="{height}" alt="{name}"'
    if exhibit.decoded:
        attributes += f' data-full="{_url(exhibit.path)}"'
    if exhibit.structure:
        attributes += f' data-structure="{_url(exhibit.structure)}"'
    return f"""<figure>
  <div class="frame"><img {attributes}></div>
  <figcaption><span class="name">{name}</span> <span class="details">{details}</span></figcaption>
</figure>"""


def _url(path: str) -> str:
    return quote(os.fsencode(path))  # a name need not be valid UTF-8
