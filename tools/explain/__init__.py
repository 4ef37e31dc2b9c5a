"""One picture of what the encoder did to another: what is coded, what is drawn, and where the bytes went."""

import os

from PIL import Image

import mottle
from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import MAX_PIXELS
from mottle.files import atomic, formats
from mottle.files.messages import naming
from mottle.picture import Source, read_data
from mottle.tools.explain.sheet import sheet_of
from mottle.tools.explain.split import Stages

__all__ = ["explain"]


def explain(
    source: Source | bytes, quality: float | None = None, *, frame: int | None = None, max_pixels: int = MAX_PIXELS
) -> Image.Image:
    """Explains a file that mottle wrote (its path or its bytes), or the one that a picture gives at `quality` (60)."""
    if isinstance(source, str | os.PathLike):
        data = atomic.read_bytes(source)
        with naming(source):
            picture = None if formats.is_mottle(data) else read_data(data, frame=frame, max_pixels=max_pixels)
            return explain(picture or data, quality, max_pixels=max_pixels)
    if isinstance(source, bytes):
        if quality is not None:
            raise MottleError("it is already coded, so a quality cannot be chosen")
        return sheet_of(Stages.of(source, max_pixels), mottle.info(source))
    chosen = () if quality is None else (quality,)
    return explain(mottle.encode(source, *chosen, frame=frame, max_pixels=max_pixels), max_pixels=max_pixels)
