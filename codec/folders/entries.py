"""What the record says of one output, and the line of text that holds it."""

import hashlib
import json
import os
import zlib
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, get_args

from mottle.bitstream.errors import MottleError
from mottle.chunks import chunks_of
from mottle.metadata import METADATA_TAGS

Kind = Literal["coded", "decoded", "copied"]


@dataclass(frozen=True, slots=True)
class Origin:
    """An output's source. The first three fields say which bytes it had; the others may be left empty."""

    name: str
    size: int
    digest: str
    modified: int | None = None  # nanoseconds since 1970
    format: str = ""  # as `formats.sniff` names it
    folder: str = ""  # where it lay, as an absolute path
    route: str = ""  # the same, from the output's folder
    shot: str = ""  # a digest of its EXIF date and camera


@dataclass(frozen=True, slots=True)
class RecordEntry:
    name: str  # of the output, within its folder
    size: int
    digest: str
    kind: Kind
    source: Origin
    options: dict[str, Any] = field(default_factory=dict)  # those that decide the output's bytes
    drawback: str = ""  # why a copy serves better than a coded file, if it does
    picture: str = ""  # of a mottle file: a digest of all but its metadata, which other programs may edit


def digest_of(data: bytes) -> str:
    return new_digest(data).hexdigest()


def new_digest(data: bytes = b"") -> "hashlib._Hash":
    return hashlib.sha256(data)


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, new_digest).hexdigest()


def picture_digest(data: bytes) -> str:
    """Empty unless `data` is a whole mottle file."""
    try:
        chunks = chunks_of(data)
    except MottleError:
        return ""
    return digest_of(b"".join(tag.encode() + chunks[tag] for tag in sorted(chunks) if tag not in METADATA_TAGS))


def as_line(entry: RecordEntry) -> bytes:
    """One JSON object, in ASCII. Its last field is a checksum of the others."""
    values = asdict(entry)
    return json.dumps(values | {"check": _checksum(values)}).encode() + b"\n"


def from_line(line: bytes) -> RecordEntry | None:
    """None if the line is damaged. Fields that a later version has added are passed over."""
    try:
        values = json.loads(line)
        if values.pop("check") != _checksum(values):
            return None
        values["source"] = Origin(**_known(values["source"], Origin))
        entry = RecordEntry(**_known(values, RecordEntry))
        return entry if _is_sound(entry) else None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return None


def _checksum(values: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(values, sort_keys=True).encode())


def _known(values: dict[str, Any], kind: type) -> dict[str, Any]:
    return {each.name: values[each.name] for each in fields(kind) if each.name in values}


def _is_sound(entry: RecordEntry) -> bool:
    """A record may come from a stranger, and restoring writes under its names: none may lead out of the folder."""
    source = entry.source
    texts = (entry.digest, entry.drawback, entry.picture, source.digest, source.format, source.folder, source.route)
    return (
        all(map(_is_plain_name, (entry.name, source.name)))
        and all(isinstance(text, str) and "\0" not in text for text in texts)
        and all(isinstance(number, int) for number in (entry.size, source.size, source.modified or 0))
        and entry.kind in get_args(Kind)
        and isinstance(entry.options, dict)
    )


def _is_plain_name(name: str) -> bool:
    return os.path.basename(name) == name and name not in ("", ".", "..") and b"\0" not in os.fsencode(name)
