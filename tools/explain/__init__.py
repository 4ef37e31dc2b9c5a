"""One picture of what the encoder did to another: what is coded, what is drawn, and where the bytes went."""

import os
from contextlib import nullcontext
from typing import Any

from PIL import Image

import mottle
from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import MAX_PIXELS
from mottle.files import atomic, formats
from mottle.files.messages import naming
from mottle.picture import Source
from mottle.tools.explain.sheet import sheet_of
from mottle.tools.explain.split import Stages

__all__ = ["explain"]


def explain(
    source: Source | bytes,
    quality: float | None = None,
    *,
    frame: int | None = None,
    max_pixels: int = MAX_PIXELS,
    **options: Any,
) -> Image.Image:
    """Explains a file that mottle wrote, or the one that a picture gives at `quality` (60) with `encode`'s options."""
    data = file_of(source, quality, frame=frame, max_pixels=max_pixels, **options)
    with naming(source) if isinstance(source, str | os.PathLike) else nullcontext():
        return sheet_of(Stages.of(data, max_pixels), mottle.info(data))


def file_of(
    source: Source | bytes, quality: float | None, *, frame: int | None, max_pixels: int, **options: Any
) -> bytes:
    """The bytes of a file that mottle wrote; or else the picture, encoded."""
    if isinstance(source, str | os.PathLike):
        with atomic.contents(source) as data:
            return file_of(data, quality, frame=frame, max_pixels=max_pixels, **options)
    options |= {} if quality is None else {"quality": quality}
    if not (isinstance(source, bytes) and formats.is_mottle(source)):
        return mottle.encode(source, frame=frame, max_pixels=max_pixels, **options)
    if options:
        raise MottleError(f"it is already coded, so its {next(iter(options)).replace('_', ' ')} cannot be chosen")
    return source
