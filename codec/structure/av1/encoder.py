"""From pixels to chunk V, with libaom."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from mottle import progress
from mottle.bitstream import avif_boxes, avif_stream
from mottle.bitstream.avif_stream import Flags
from mottle.bitstream.avif_tiles import MAX_TILE_AREA, TileGrid, Tiles
from mottle.bitstream.errors import MottleError
from mottle.parallel import allowed_threads
from mottle.structure.av1.lean import without_lean
from mottle.structure.av1.options import libaom_options
from mottle.structure.av1.pillow import LIBRARY_ERRORS, can_encode, require_avif, to_image
from mottle.structure.interface import Settings

TILE_AREA = 6 * 2**20  # pixels coded at a time, which bounds the memory of both libraries

# libaom writes the same bytes with any number of threads from two on, but other bytes with one.
_FEWEST_THREADS, _MOST_THREADS = 2, 4
_CORE_FIELD = 36  # of Linux's /proc/thread-self/stat, counted from behind the name: the core that the thread is on
# dav1d gives each of a frame's own AV1 tiles a thread. A second one costs 1% at 2 MP, so only larger frames get it.
_TWO_THREAD_AREA = 4 * 2**20


def encode(pixels: np.ndarray, settings: Settings) -> bytes:
    """The payload of chunk V for (H, W, 1 or 3) uint8 pixels."""
    return _encode(pixels, settings, TILE_AREA)


def encode_whole(pixels: np.ndarray, settings: Settings) -> bytes:
    """The same in one frame wherever AV1 allows it, for an AVIF file: Firefox shows no grid of frames."""
    return _encode(pixels, settings, MAX_TILE_AREA if fits_one_frame(*pixels.shape[1::-1]) else TILE_AREA)


def fits_one_frame(width: int, height: int) -> bool:
    return TileGrid(width, height, width, height).is_valid


def _encode(pixels: np.ndarray, settings: Settings, tile_area: int) -> bytes:
    require_avif()
    if pixels.dtype != np.uint8:
        raise MottleError("the AV1 structure coder takes 8 bits a sample: use --structure wavelet")
    height, width, channels = pixels.shape
    grid = TileGrid.covering(width, height, tile_area)
    options = {"subsampling": "4:0:0" if channels == 1 else "4:4:4", **libaom_options(settings)}
    flags, frames = zip(*(_encode_tile(without_lean(tile), options) for tile in _cut(pixels, grid)), strict=True)
    if len(set(flags)) > 1:
        raise MottleError("this Pillow's AV1 encoder chose different tools for the tiles of one picture")
    return Tiles(grid, channels == 1, flags[0], frames).pack()


def _cut(pixels: np.ndarray, grid: TileGrid) -> Iterator[Image.Image]:
    """Each tile, with the picture's last row and column repeated where it overhangs."""
    report = progress.counter(grid.count)
    for done, window in enumerate(grid.windows()):
        report(done)
        tile = pixels[window]
        below, beside = grid.tile_height - tile.shape[0], grid.tile_width - tile.shape[1]
        yield to_image(np.pad(tile, ((0, below), (0, beside), (0, 0)), "edge") if below or beside else tile)


def _encode_tile(tile: Image.Image, options: dict[str, Any]) -> tuple[Flags, bytes]:
    halves = _halvings(*tile.size)
    try:
        avif = _saved(tile, options | halves)
    except LIBRARY_ERRORS:
        avif = _saved_by_another_build(tile, options | halves)
    return avif_stream.take_apart(avif[dict(avif_boxes.boxes(avif))[b"mdat"]])


def _halvings(width: int, height: int) -> dict[str, int]:
    """How often a frame's width and height are halved to give AV1's own tiles."""
    across = down = 0
    while (width >> across) * (height >> down) >= _TWO_THREAD_AREA:
        if width >> across >= height >> down:
            across += 1
        else:
            down += 1
    return {"tile_cols": across, "tile_rows": down}


def _saved_by_another_build(tile: Image.Image, options: dict[str, Any]) -> bytes:
    """Without the tuning that this libaom does not know: tune=iq, for one, came with version 3.12."""
    if not can_encode():
        raise MottleError("this Pillow has no libaom to encode AV1 with: install Pillow from PyPI")
    known = {}
    for key, value in options["advanced"].items():
        with suppress(*LIBRARY_ERRORS):
            _saved(Image.new(tile.mode, (8, 8)), options | {"advanced": {key: value}})
            known[key] = value
    try:
        return _saved(tile, options | {"advanced": known})
    except LIBRARY_ERRORS as error:
        raise MottleError(f"this Pillow's AV1 encoder failed ({error}): use --structure wavelet") from error


def _saved(tile: Image.Image, options: dict[str, Any]) -> bytes:
    file = io.BytesIO()
    threads = min(max(allowed_threads(), _FEWEST_THREADS), _MOST_THREADS)
    with _on_this_core() if threads > allowed_threads() else nullcontext():
        tile.save(file, "AVIF", codec="aom", max_threads=threads, autotiling=False, **options)
    return file.getvalue()


@contextmanager
def _on_this_core() -> Iterator[None]:
    """Makes the threads that this one starts share its core, where the system allows that."""
    with ExitStack() as stack:
        if sys.platform == "linux":
            with suppress(OSError):
                core = int(Path("/proc/thread-self/stat").read_bytes().rpartition(b")")[2].split()[_CORE_FIELD])
                before = os.sched_getaffinity(0)
                os.sched_setaffinity(0, {core})  # of this thread alone
                stack.callback(os.sched_setaffinity, 0, before)
        yield
