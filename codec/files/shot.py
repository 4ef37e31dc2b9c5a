"""When a photograph was taken, and with which camera. Needs neither NumPy nor Pillow."""

import html
import re
from dataclasses import dataclass
from datetime import datetime
from itertools import islice

from mottle.files import directories
from mottle.metadata import Metadata

_MAKE, _MODEL = 0x010F, 0x0110
_DATES = ((0x9003, 0x9011), (0x9004, 0x9012))  # tags of a date and of its time zone: when taken, and when digitised
_XMP_DATES = ("exif:DateTimeOriginal", "photoshop:DateCreated", "xmp:CreateDate")
_EXIF_START = re.compile(rb"II\*\0|MM\0\*")
_MOST_TRIES, _MOST_EXIF_BYTES = 8, 1 << 20


@dataclass(frozen=True)
class Shot:
    date: str | None = None  # ISO 8601, with a time zone if the file states one
    camera: str | None = None


def shot_of(metadata: Metadata) -> Shot:
    """By EXIF, or else by XMP."""
    found, packet = _from_exif(metadata.exif or b""), (metadata.xmp or b"").decode(errors="replace")
    dates = (_property(packet, name) for name in _XMP_DATES)
    return Shot(
        found.date or next((date for date in dates if re.fullmatch(r"\d{4}[-\d:T.+Z]*", date)), None),
        found.camera or _camera(_property(packet, "tiff:Make"), _property(packet, "tiff:Model")),
    )


def shot_in(data: bytes) -> Shot:
    """By the first dated EXIF in a file of any format, raw files too. It decodes nothing."""
    starts = (match.start() for match in islice(_EXIF_START.finditer(data), _MOST_TRIES))
    shots = (_from_exif(data[start : start + _MOST_EXIF_BYTES] if start else data) for start in starts)
    return next((shot for shot in shots if shot.date), Shot())


def _from_exif(exif: bytes) -> Shot:
    main = directories.read(exif)
    camera = main.nested.get(directories.CAMERA_POINTER, main)
    dates = (_date(_text(camera, date), _text(camera, zone)) for date, zone in _DATES)
    return Shot(next(filter(None, dates), None), _camera(_text(main, _MAKE), _text(main, _MODEL)))


def _text(directory: directories.Directory, tag: int) -> str:
    return directory.raw(tag).partition(b"\0")[0].decode(errors="replace").strip()


def _date(text: str, zone: str) -> str | None:
    """A camera whose clock was never set writes zeros or blanks."""
    try:
        year, month, day, hour, minute, second = map(int, re.findall(r"\d+", text)[:6])
        moment = datetime(year, month, day, hour, minute, second)
    except (ValueError, OverflowError):
        return None
    return moment.isoformat() + (zone if re.fullmatch(r"[+-]\d\d:\d\d", zone) else "")


def _camera(make: str, model: str) -> str | None:
    """Many models repeat the maker's first word: NIKON CORPORATION makes the NIKON D90."""
    repeated = make and model.casefold().startswith(make.split()[0].casefold())
    return model if repeated else f"{make} {model}".strip() or None


def _property(packet: str, name: str) -> str:
    """XMP writes it as an attribute or as an element."""
    found = re.search(rf"""{name}(?:\s*=\s*"([^"]*)"|\s*=\s*'([^']*)'|>([^<]*)<)""", packet)
    return html.unescape("".join(found.groups(""))).strip() if found else ""
