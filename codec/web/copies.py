"""What a worker makes of one picture for a site: a file at the full size, and smaller ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mottle.encoder import encode
from mottle.files.framing import Framing
from mottle.files.messages import collecting_warnings, warn, warn_if_larger
from mottle.files.picture import Picture
from mottle.folders.entries import Origin, digest_of
from mottle.picture import read_data
from mottle.web.private import Secret, for_publishing

FULL = 0  # in place of a width: the copy at the full size
_DEEP_SCALE = 257  # 16-bit units in one 8-bit level


@dataclass(frozen=True)
class Copies:
    files: dict[int, bytes]  # by width
    source: Origin  # without its name
    secrets: set[Secret]  # that the source had
    warnings: tuple[str, ...]


def make_copies(data: bytes, widths: Sequence[int], options: dict[str, Any], keep_location: bool) -> Copies:
    """Of `widths`, only those that are narrower than the full size. `options` are `encode`'s."""
    options = dict(options)
    with collecting_warnings() as warnings:
        picture = _with_8_bits(read_data(data, frame=options.pop("frame", None), max_pixels=options["max_pixels"]))
        with collecting_warnings() as sifting_warnings:
            metadata, secrets = for_publishing(picture.metadata, keep_gps=keep_location)
        if not (keep_location or options.get("strip")):
            warnings += sifting_warnings
        # Even with the location, small copies get only the sifted metadata: a maker's notes can outweigh them.
        sifted = replace(picture, metadata=metadata)
        full_width, _ = Framing.of(picture.size, options.get("crop"), options.get("resize")).size
        files = {width: _small_copy(sifted, width, options) for width in widths if FULL < width < full_width}
        if FULL in widths:
            files[FULL] = encode(picture if keep_location else sifted, **options)
            warn_if_larger(len(files[FULL]), len(data), lossless=False)
    return Copies(files, Origin("", len(data), digest_of(data)), secrets, tuple(dict.fromkeys(warnings)))


def _small_copy(picture: Picture, width: int, options: dict[str, Any]) -> bytes:
    """A target size is only its limit, or a thumbnail would be as heavy as the full picture."""
    options = options | {"resize": width}
    limit = options.pop("target_size", None)
    data = encode(picture, **options)
    return data if limit is None or len(data) <= limit else encode(picture, target_size=limit, **options)


def _with_8_bits(picture: Picture) -> Picture:
    if picture.pixels.itemsize == 1:
        return picture
    warn("the picture has 16 bits, and the site's copy has 8")
    return replace(picture, pixels=np.rint(picture.pixels / np.float32(_DEEP_SCALE)).astype(np.uint8))
