"""From chunk V to pixels, with dav1d."""

from dataclasses import replace

import numpy as np

from mottle.bitstream import avif_items
from mottle.bitstream.avif_tiles import TileGrid, Tiles
from mottle.bitstream.errors import FormatError
from mottle.parallel import allowed_threads, in_parallel
from mottle.progress import unreported
from mottle.structure.av1.pillow import decoded_samples
from mottle.structure.interface import Shape
from mottle.structure.previews import block_means


def decode(payload: bytes, shape: Shape, depth: int, scale: int = 1) -> np.ndarray:
    """(ceil(H / scale), ceil(W / scale), C) uint8 pixels, each the mean of a `scale` x `scale` block."""
    if depth != 8:
        raise FormatError("damaged file: AV1 data in a picture of more than 8 bits")
    tiles = Tiles.unpack(payload, shape)
    pixels = np.empty(shape, np.uint8)

    def place(share: list[tuple[tuple[slice, slice], bytes]]) -> None:
        for window, frame in share:
            height, width, _ = pixels[window].shape
            pixels[window] = _decode_tile(tiles, frame, shape[2])[:height, :width]

    # Two at a time: dav1d's own threads leave much to one core, and each tile under way costs memory.
    pending = list(zip(tiles.grid.windows(), tiles.frames, strict=True))
    with unreported():
        in_parallel(place, [share for share in (pending[::2], pending[1::2]) if share])
    return pixels if scale == 1 else block_means(pixels, scale)


def _decode_tile(tiles: Tiles, frame: bytes, channels: int) -> np.ndarray:
    width, height = tiles.grid.tile_width, tiles.grid.tile_height
    avif = avif_items.assemble(replace(tiles, grid=TileGrid(width, height, width, height), frames=(frame,)))
    return np.frombuffer(decoded_samples(avif, channels, allowed_threads()), np.uint8).reshape(height, width, channels)
