"""Decodes with libmottle, which gets AV1 from Pillow, and Deflate and LZMA from the standard library."""

from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np

from mottle import progress
from mottle.bitstream.errors import FormatError, MottleError
from mottle.options import View
from mottle.parallel import allowed_threads

WEIGHTS = Path(__file__).with_name("weights")

# By `mottle_status` of mottle.h. Any other is a MottleError.
_NOT_A_PICTURE, _DAMAGED, _TOO_NEW, _NO_MEMORY = 1, 2, 3, 5
_ERRORS = {_NOT_A_PICTURE: FormatError, _DAMAGED: FormatError, _TOO_NEW: FormatError, _NO_MEMORY: MemoryError}
_NO_LIMIT = 2**64 - 1
_STEPS = 1000  # of progress


def decode(library: ModuleType, data: bytes, view: View) -> np.ndarray:
    """(H, W, C) pixels. The caller has checked the pixel limit."""
    host = _Host()
    box = view.box or (0, 0, 0, 0)
    status, message = library.decode(
        library.lanes(), host, data, view.texture, view.scale, box, _NO_LIMIT, allowed_threads(), view.seed
    )
    if status:
        raise _ERRORS.get(status, MottleError)(message)
    return host.picture


class _Host:
    """What hosts/python/ calls. An exception here ends the decoding, and reaches its caller."""

    picture: np.ndarray

    def __init__(self) -> None:
        self._count = progress.counter(_STEPS)

    def new_picture(self, height: int, width: int, channels: int, depth: int) -> np.ndarray:
        self.picture = np.empty((height, width, channels), f"u{depth // 8}")
        return self.picture

    def report(self, share: float) -> None:
        self._count(round(share * _STEPS))

    @staticmethod
    def decode_av1(avif: bytes, channels: int, threads: int) -> bytes:
        from mottle.structure.av1.pillow import decoded_samples

        return decoded_samples(avif, channels, threads)

    @staticmethod
    def inflate(data: bytes, size: int) -> bytes:
        from mottle.structure.lossless import packed

        return packed.expand(data, packed.Method.DEFLATE, size)

    @staticmethod
    def expand_lzma2(data: bytes, size: int) -> bytes:
        from mottle.structure.lossless import packed

        return packed.expand(data, packed.Method.LZMA, size)

    @staticmethod
    @cache
    def weights(name: str) -> bytes | None:
        path = WEIGHTS / f"{name}.bin"
        return path.read_bytes() if path.is_file() else None
