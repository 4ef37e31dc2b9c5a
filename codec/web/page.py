"""The gallery page, and the files that it loads."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from itertools import groupby
from pathlib import PurePath
from string import Template
from urllib.parse import quote

from mottle.files.messages import printable

MARK = b'<meta name="generator" content="mottle">'  # tells this page from one of the user's own
_FOLDER = files("mottle.web")
# The usual heights of a row of thumbnails, in CSS pixels: gallery.css's --row, and a quarter more for filling the row.
_PHONE_ROW, _DESKTOP_ROW, _PHONE = 125, 275, "(max-width: 600px)"
_WIDEST = 4  # aspect ratio of a thumbnail, as in gallery.css
_NOTE = "<p>Coded with mottle. The fine texture is redrawn to look like the original's, and is not its own.</p>"
_NO_SCRIPT = (
    '<noscript><p class="notice">Without JavaScript the texture is not drawn, '
    "so the pictures look softer than they are.</p></noscript>"
)


@dataclass(frozen=True)
class Copy:
    """One file of a picture. Its path is relative to the page."""

    path: str
    width: int
    height: int
    size: int  # bytes


@dataclass(frozen=True)
class Exhibit:
    """One picture of the page."""

    name: str  # with its folders; no other has the same, since the link to the picture is made from it
    copies: tuple[Copy, ...]  # narrowest first; the last has the full size
    textured: bool  # part of it is redrawn
    coded: bool = True  # the copies are for mottle.js; if not, they are ordinary pictures
    structure: str | None = None  # where an ordinary picture is without its texture
    thumbnail: str | None = None  # for the grid alone


def assets() -> dict[str, bytes]:
    """What goes beside the page, by name."""
    found = [*(_FOLDER / "built").iterdir(), _FOLDER / "pages" / "gallery.css"]
    return {each.name: each.read_bytes() for each in found if not each.name.endswith(".d.ts")}


def in_order(exhibits: Sequence[Exhibit]) -> list[Exhibit]:
    """Folder by folder, as people count: 2 comes before 10, and letter case does not matter."""

    def natural(name: str) -> tuple[list[str | int], str]:
        parts = re.split(r"(\d+)", name.casefold())
        return [int(part) if index % 2 else part for index, part in enumerate(parts)], name

    def place(exhibit: Exhibit) -> tuple:
        *folders, name = PurePath(exhibit.name).parts
        return list(map(natural, folders)), natural(name)

    return sorted(exhibits, key=place)


def gallery(exhibits: Sequence[Exhibit], title: str, problems: Sequence[str] = ()) -> bytes:
    """`problems` are lines to show above the pictures."""
    notices = [f'<p class="notice">{_text(problem)}</p>' for problem in problems]
    notices += [_NO_SCRIPT] * any(exhibit.coded and exhibit.textured for exhibit in exhibits)
    folders = groupby(in_order(exhibits), lambda exhibit: PurePath(exhibit.name).parent)
    sections = [(folder, list(group)) for folder, group in folders]
    template = Template((_FOLDER / "pages" / "gallery.html").read_text(encoding="utf-8"))
    return template.substitute(
        title=_text(title),
        summary=f"{len(exhibits)} {'picture' if len(exhibits) == 1 else 'pictures'}",
        notices="\n".join(notices),
        sections="\n".join(_section(folder if len(sections) > 1 else PurePath(), group) for folder, group in sections),
        note=_NOTE * any(exhibit.textured for exhibit in exhibits),
    ).encode()


def url(path: str) -> str:
    return quote(os.fsencode(path))  # a name need not be valid UTF-8


def srcset(exhibit: Exhibit) -> str:
    return ", ".join(f"{url(copy.path)} {copy.width}w" for copy in exhibit.copies)


def link(exhibit: Exhibit) -> str:
    """What follows the # in the address that opens this picture."""
    return f"picture={url(exhibit.name)}"


def _section(folder: PurePath, exhibits: list[Exhibit]) -> str:
    heading = f"<h2>{_text(str(folder))}</h2>" if folder.parts else ""
    return "\n".join([f'<section>{heading}<ul class="grid">', *map(_thumbnail, exhibits), "</ul></section>"])


def _thumbnail(exhibit: Exhibit) -> str:
    """source/gallery/exhibits.ts reads this."""
    name, full = _text(PurePath(exhibit.name).name), exhibit.copies[-1]
    aspect = full.width / full.height
    about = f'id="{link(exhibit)}" href="{url(full.path)}" data-width="{full.width}" data-height="{full.height}"'
    about += f' data-details="{full.width} &times; {full.height}, {full.size:,} bytes"'
    about += " data-coded" * exhibit.coded + " data-textured" * exhibit.textured
    if exhibit.structure:
        about += f' data-structure="{url(exhibit.structure)}"'
    image = f'loading="lazy" src="{url(exhibit.thumbnail or exhibit.copies[0].path)}"'
    if len(exhibit.copies) > 1:
        phone, desktop = (max(round(min(aspect, _WIDEST) * row), 1) for row in (_PHONE_ROW, _DESKTOP_ROW))
        image += f' srcset="{srcset(exhibit)}" sizes="{_PHONE} {phone}px, {desktop}px"'
    return (
        f'<li style="--aspect: {aspect:.4f}"><a {about}>'
        f'<img {image} alt="{name}"><span aria-hidden="true">{name}</span></a></li>'
    )


def _text(text: str) -> str:
    return escape(printable(text))
