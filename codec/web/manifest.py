"""The list of a site's pictures and files, for other site generators. docs/gallery.md describes its fields."""

import json
from collections.abc import Sequence
from typing import Any

from mottle.web import page

NAME = "pictures.json"
MARK = b'"generator": "mottle"'  # tells this list from one of the user's own


def as_json(exhibits: Sequence[page.Exhibit]) -> bytes:
    pictures = [_described(exhibit) for exhibit in page.in_order(exhibits)]
    return json.dumps({"generator": "mottle", "pictures": pictures}, indent=2).encode() + b"\n"


def _described(exhibit: page.Exhibit) -> dict[str, Any]:
    full = exhibit.copies[-1]
    return {
        "name": exhibit.name,
        "width": full.width,
        "height": full.height,
        "src": page.url(full.path),
        "srcset": page.srcset(exhibit),
        "link": f"index.html#{page.link(exhibit)}",
        "files": [
            {"path": copy.path, "width": copy.width, "height": copy.height, "bytes": copy.size}
            for copy in exhibit.copies
        ],
    }
