"""A user's table of boxes: CSV with a header, and a row for each box."""

import codecs
import csv
import io
import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

from mottle.bitstream.errors import MottleError
from mottle.files import atomic

Box = tuple[int, int, int, int]
ByArea = dict[str, list[Box]]  # under "faces", "lettering" and, for boxes of no such kind, "boxes"

# Each column, under the names that it may have.
_COLUMNS = {
    "picture": ("picture", "file", "filename", "image", "path"),
    "left": ("left", "x"),
    "top": ("top", "y"),
    "width": ("width", "w"),
    "height": ("height", "h"),
}
_AREA_OF_KIND = {"face": "faces", "faces": "faces", "lettering": "lettering"}  # of the optional column "kind"
_DELIMITERS = ",;\t| "
_WHOLE = re.compile(r"\+?([0-9]{1,9})(?:[.,]00?)?")  # not 1.000, which is a thousand in many countries


def boxes_by_picture(
    table: str | os.PathLike[str], pictures: Sequence[str | os.PathLike[str]]
) -> tuple[list[ByArea], list[str]]:
    """The boxes of each picture, and the names in the table that fit none of them.

    A name is the end of a picture's path: its file name, with as many folders as are needed to tell it from others.
    """
    by_name: dict[tuple[str, ...], list[int]] = {}
    for index, picture in enumerate(pictures):
        parts = _parts(os.path.abspath(picture))
        for start in range(len(parts)):
            by_name.setdefault(parts[start:], []).append(index)

    strangers = []
    with atomic.contents(table) as data:
        rows = list(_rows(_text(data)))
        # A picture with no row of a kind has none of it, so the detector is not asked.
        areas = dict.fromkeys(area for _, _, area, _ in rows)
        boxes: list[ByArea] = [{area: [] for area in areas} for _ in pictures]
        for line, name, area, box in rows:
            matches = by_name.get(_parts(name), [])
            if len(matches) > 1:
                raise MottleError(f"line {line}: {len(matches)} pictures are called {name}: put its folder before it")
            if matches:
                boxes[matches[0]][area].append(box)
            else:
                strangers.append(name)
        if len(strangers) == len(rows):
            raise MottleError(f"no row names a picture that is measured, such as {Path(pictures[0]).name}")
    return boxes, list(dict.fromkeys(strangers))


def _parts(path: str) -> tuple[str, ...]:
    """Windows writes the other slash, and macOS decomposes accented letters."""
    return tuple(part for part in re.split(r"[/\\]", unicodedata.normalize("NFC", path)) if part not in ("", "."))


def _text(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")  # what Excel writes in western Europe and America


def _rows(text: str) -> Iterator[tuple[int, str, str, Box]]:
    """Line number, picture, area and box. The delimiter is the one that reveals a header; above that is a title."""
    for delimiter in _DELIMITERS:
        lines = _lines(text, delimiter)
        header = next((cells for _, cells in lines if _places(cells)), [])
        if places := _places(header):
            break
    else:
        raise MottleError(f"a table of boxes needs the header {','.join(_COLUMNS)}")
    for line, cells in lines:
        if not any(cells) or _places(cells):
            continue
        name, *numbers = (cells[place] if place < len(cells) else "" for place in places)
        if cells[0].startswith("#") and not all(map(_WHOLE.fullmatch, numbers)):
            continue
        if any(cells[len(header) :]):  # as from a number written 1,200
            raise MottleError(f"line {line}: it has more cells than the header")
        if not name:
            raise MottleError(f"line {line}: the picture's name is missing")
        left, top, width, height = (_number(line, *each) for each in zip(list(_COLUMNS)[1:], numbers, strict=True))
        kind = dict(zip(map(str.lower, header), map(str.lower, cells), strict=False)).get("kind", "")
        yield line, name, _AREA_OF_KIND.get(kind, "boxes"), (left, top, width, height)


def _lines(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise MottleError(f"line {reader.line_num}: {error}") from None


def _places(cells: list[str]) -> list[int] | None:
    """Where each column is, if these cells are a header."""
    heads = [cell.lower() for cell in cells]
    places = [heads.index(name) for names in _COLUMNS.values() for name in [n for n in names if n in heads][:1]]
    return places if len(places) == len(_COLUMNS) else None


def _number(line: int, column: str, cell: str) -> int:
    least = int(column in ("width", "height"))
    if not (match := _WHOLE.fullmatch(cell)) or int(match[1]) < least:
        raise MottleError(f"line {line}: {column} must be a whole number of pixels from {least}, not {cell!r:.40}")
    return int(match[1])
