"""What a reader finds beside the pixels: the metadata to keep, and the names of what cannot be kept."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mottle.files.gain_map import GainMap
from mottle.files.messages import collecting_warnings, printable, warn
from mottle.files.metadata import colour, exif, transfer, xmp
from mottle.files.picture import Picture
from mottle.metadata import COMMENT, MAX_BLOCK_BYTES, MAX_TEXTS, Metadata, Text

FURTHER_PICTURE = "a further picture"

_BLOCK_NAMES = {"icc": "ICC profile", "exif": "EXIF block", "xmp": "XMP packet", "iptc": "IPTC record"}
_MOST_NAMED = 12
_PADDING = b"\0\xff \t\r\n\x1a"
# How makers label what they put behind, or beside, a picture.
_SIGNS = {
    xmp.GAIN_MAP: re.compile(rb"hdrgm:|hdr-gain-map|[Gg]ain_?[Mm]ap|urn:iso:std:iso:ts:21496"),
    xmp.DEPTH_MAP: re.compile(rb"[Dd]epth_?[Mm]ap|depthData|auxiliary:depth|aux:dis?parity|aux:depth|2015:auxid:2"),
    xmp.VIDEO: re.compile(rb"ftyp(?:mp4|iso|qt  |3gp|avc1|M4V)|MotionPhoto_Data"),
}


class Findings:
    def __init__(self) -> None:
        self._fields: dict[str, Any] = {}
        self._fallbacks: dict[str, Any] = {}
        self._texts: list[Text] = []
        self._lost: dict[str, None] = {}  # a set that keeps its order
        self.gain_map: GainMap | None = None
        self._gain_map_is_damaged = False

    def keep(self, **fields: Any) -> None:
        """Fields of Metadata. The first value counts; an empty one is none."""
        for name, value in _cleaned(fields).items():
            if self._fields.setdefault(name, value) != value and name in _BLOCK_NAMES:
                self.leave_out(f"a second {_BLOCK_NAMES[name]}")

    def kept(self, name: str) -> Any:
        """A field of Metadata as it was found, or None."""
        return self._fields.get(name)

    def look_for_gain_map(self, read: Callable[[], GainMap | None]) -> bool:
        """Whether `read` gave the picture's gain map. A damaged one costs a warning, and never the picture."""
        if self.gain_map:
            return False
        try:
            with collecting_warnings():  # about the map as if it were a picture
                self.gain_map = read()
        except MemoryError:
            raise
        except Exception:  # the libraries report damage with nearly every type there is
            self._gain_map_is_damaged = True
        return self.gain_map is not None

    def fall_back_on(self, **fields: Any) -> None:
        """The same, from a place where programs keep a copy: it counts only if the usual place is empty."""
        self._fallbacks = _cleaned(fields) | self._fallbacks

    def text(self, text: Text) -> None:
        if len(self._texts) < MAX_TEXTS:
            self._texts.append(text)
        else:
            self.leave_out(f"texts beyond the first {MAX_TEXTS}")

    def comment(self, raw: bytes) -> None:
        if raw := raw.rstrip(b"\0"):
            self.text(Text.of(COMMENT, raw))

    def leave_out(self, what: str) -> None:
        self._lost[printable(what)] = None

    def attachment(self, data: bytes, otherwise: str | None) -> None:
        """Names what `data` seems to be."""
        seen = [what for what, sign in _SIGNS.items() if sign.search(data)]
        if self.gain_map and xmp.GAIN_MAP in seen:  # this is something else, or a second one
            seen.remove(xmp.GAIN_MAP)
        for what in seen or filter(None, [otherwise]):
            self.leave_out(what)

    def trailer(self, data: bytes) -> None:
        """Whatever follows the end of the picture."""
        if data.strip(_PADDING):
            self.attachment(data, f"a trailer of {len(data):,} bytes after the picture's end")

    def picture(self, pixels: np.ndarray, *, converted: bool = False, labelled: bool = False) -> Picture:
        """The (H, W, C) pixels, not yet turned, with all that was kept. Gives the warning of `metadata`.

        `converted`: they were made sRGB from another kind of colours. `labelled`: the file's own way to name a colour
        space outranks EXIF, even where it names none.
        """
        metadata = self.metadata()
        if converted:
            metadata = replace(metadata, icc=None)
        if pixels.shape[2] >= 3 and (stated := colour.with_exif_colours(metadata)) != metadata:
            metadata = replace(metadata, cicp=transfer.SRGB_CICP) if converted or labelled else stated
        return Picture(pixels, metadata, self.gain_map)

    def metadata(self) -> Metadata:
        """Gives the one warning, if anything was left out."""
        fields = self._fallbacks | self._fields
        for name, label in _BLOCK_NAMES.items():
            if len(fields.get(name, b"")) > MAX_BLOCK_BYTES:
                self.leave_out(f"its {label}, which is over {MAX_BLOCK_BYTES >> 20} MiB")
                del fields[name]
        if "xmp" in fields:
            fields["xmp"], pointed_to = xmp.without_dangling(fields["xmp"])
            self._lost = dict.fromkeys(pointed_to) | self._lost
        if "dpi" not in fields and "aspect" not in fields and "exif" in fields:
            fields |= exif.resolution_of(fields["exif"])
        if self.gain_map:
            self._lost.pop(xmp.GAIN_MAP, None)
        elif self._gain_map_is_damaged and xmp.GAIN_MAP in self._lost:
            self._lost = {f"{xmp.GAIN_MAP} that is damaged" if it == xmp.GAIN_MAP else it: None for it in self._lost}
        if lost := list(self._lost):
            more = f" and {len(lost) - _MOST_NAMED} more" if len(lost) > _MOST_NAMED else ""
            warn(f"left out, as mottle cannot keep it: {', '.join(lost[:_MOST_NAMED])}{more}")
        return Metadata(**fields, texts=tuple(self._texts) or None)


def _cleaned(fields: dict[str, Any]) -> dict[str, Any]:
    if fields.get("exif"):
        fields = fields | {"exif": exif.without_prefix(fields["exif"])}
    if fields.get("xmp"):
        fields = fields | {"xmp": xmp.as_utf8(fields["xmp"]).rstrip(b"\0")}
    return {name: value for name, value in fields.items() if value is not None and value != b""}
