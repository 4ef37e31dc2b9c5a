"""Which files a job decodes, under which names, and what a worker does with one."""

from dataclasses import replace
from functools import partial
from numbers import Integral
from pathlib import Path
from typing import Any

from mottle.bitstream.errors import MottleError
from mottle.files import formats, planning
from mottle.files.messages import collecting_warnings, printable, warn
from mottle.folders.entries import RecordEntry
from mottle.folders.listing import Listed
from mottle.folders.options import recorded
from mottle.folders.record import Records
from mottle.folders.tasks import Conversion, Converted, Task
from mottle.inspection import info
from mottle.options import check_number

ORIGINAL = "original"  # as a format: each picture's own

_JPEG = ("jpg", "jpeg")
_PNM = ("pnm", "ppm", "pgm", "pam")
_WRITTEN_AS = {"JPEG": "jpg", "PNG": "png", "TIFF": "tiff", "WebP": "webp", "BMP": "bmp"}  # by `formats.sniff`
_STAND_INS = ".png is used, or .jpg for a picture with an HDR gain map"
_NOT_CODED = "not a mottle file"


def decoding(format: str, quality: int | None, options: dict[str, Any]) -> Conversion:
    from mottle.decoder import decode

    quality = quality if format in _JPEG else None
    deciding = recorded(decode, options) | ({} if quality is None else {"quality": int(quality)})
    return Conversion("decoded", format, partial(_decode, format=format, quality=quality, options=options), deciding)


def check_quality(quality: int | None, format: str) -> None:
    if quality is not None:
        check_number("JPEG's quality", quality, 1, 100, Integral)
        if format not in (*_JPEG, ORIGINAL):
            raise MottleError(f"a quality is for JPEG, and .{format} is written without loss")


class Chooser:
    """Reads the records beside the sources, which say what each of them once was."""

    def __init__(self, format: str, quality: int | None, options: dict[str, Any], *, copy_rest: bool) -> None:
        self._format = format if format == ORIGINAL else formats.output_format("", format)
        check_quality(quality, self._format)
        self._conversions = {each: decoding(each, quality, options) for each in formats.WRITTEN}
        self._copy_rest = copy_rest
        self._records = Records()
        self._unknown = self._renamed = 0

    def __call__(self, file: Listed) -> Task | str:
        path = file.path
        entry = self._entry(path) if self._copy_rest or self._format == ORIGINAL else None
        if not self._is_wanted(path, entry):
            if entry and self._copy_rest and self._records.of(path.parent).condition(entry.name) != "intact":
                warning = "it is damaged, or has been changed, since mottle wrote it"
                return Task(path, file.place, "copy", reason=_NOT_CODED, warnings=(warning,))
            return _NOT_CODED
        if self._format != ORIGINAL:
            return Task(path, file.place, self._conversions[self._format])
        if entry and self._records.of(path.parent).condition(entry.name) != "replaced":
            place = file.place.with_name(entry.source.name)
            format = _own_format(path, place, entry.source.format)
            self._renamed += not format
            return replace(self._restoring(path, place, format), modified=entry.source.modified)
        if (inner := formats.extension(path.stem)) in formats.PICTURE_EXTENSIONS:  # as in a.jpg.mottle
            self._renamed += inner not in formats.WRITTEN
            return self._restoring(path, file.place.with_name(path.stem), inner if inner in formats.WRITTEN else None)
        self._unknown += 1
        return self._restoring(path, file.place, None)

    def warn_of_gaps(self) -> None:
        """Of what keeps the result from being the original tree."""
        if self._unknown:
            warn(f"no record tells the original format of {self._unknown:,} of the files: {_STAND_INS}")
        if self._renamed:
            warn(f"mottle does not write the original format of {self._renamed:,} of the files: {_STAND_INS}")
        for record in self._records:
            if record.damaged:
                warn(f"{printable(record.path)} is damaged")
            for name in record.missing():
                warn(f"{printable(record.folder / name)} is in the record, and is missing")

    def _entry(self, path: Path) -> RecordEntry | None:
        return self._records.of(path.parent).entries.get(path.name)

    def _is_wanted(self, path: Path, entry: RecordEntry | None) -> bool:
        if entry and (entry.kind == "coded" or self._format == ORIGINAL):
            return entry.kind == "coded"
        return planning.is_meant_as_mottle(path) if self._copy_rest else planning.is_coded(path)

    def _restoring(self, path: Path, place: Path, format: str | None) -> Task:
        """In its own format a picture gets its own name. In another, the extension must change."""
        return Task(path, place, self._conversions[format or _stand_in(path)], output=place if format else None)


def _own_format(coded: Path, original: Path, sniffed: str) -> str | None:
    """One of WRITTEN, if the picture can be written as its source was."""
    if sniffed == "PNM":
        return extension if (extension := formats.extension(original)) in _PNM else None
    if sniffed == "BMP" and info(coded.read_bytes()).channels in (2, 4):  # which mottle reads, and does not write
        return None
    return _WRITTEN_AS.get(sniffed)


def _stand_in(coded: Path) -> str:
    """The format for a picture whose own is not to be had. PNG keeps everything but a gain map."""
    found = info(coded.read_bytes())
    return "jpg" if found.gain_map and found.channels in (1, 3) else "png"


def _decode(data: bytes, format: str, quality: int | None, options: dict[str, Any]) -> Converted:
    from mottle.files.writing import picture_bytes
    from mottle.picture import decode_picture

    with collecting_warnings() as warnings:
        return Converted(picture_bytes(decode_picture(data, **options), format, quality=quality), tuple(warnings))
