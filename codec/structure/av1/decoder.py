"""From chunk V to pixels, with dav1d."""

import io
from dataclasses import replace

import numpy as np
from PIL import AvifImagePlugin, Image

from mottle.bitstream import avif_items
from mottle.bitstream.avif_tiles import TileGrid, Tiles
from mottle.bitstream.errors import FormatError, MottleError
from mottle.parallel import in_parallel
from mottle.progress import unreported
from mottle.structure.av1.pillow import LIBRARY_ERRORS, require_avif, to_image
from mottle.structure.interface import Shape


def decode(payload: bytes, shape: Shape, depth: int, scale: int = 1) -> np.ndarray:
    """(ceil(H / scale), ceil(W / scale), C) uint8 pixels, each the mean of a `scale` x `scale` block."""
    require_avif()
    if depth != 8:
        raise FormatError("damaged file: AV1 data in a picture of more than 8 bits")
    tiles = Tiles.unpack(payload, shape)
    if tiles.grid.count == 1:
        return _to_array(_decode_tile(tiles, tiles.frames[0]), scale)
    pixels = np.empty(shape, np.uint8)

    def place(share: list[tuple[tuple[slice, slice], bytes]]) -> None:
        for window, frame in share:
            height, width, _ = pixels[window].shape
            pixels[window] = np.atleast_3d(np.asarray(_decode_tile(tiles, frame)))[:height, :width]

    # Two at a time: dav1d's own threads leave much to one core, and each tile under way costs memory.
    pending = list(zip(tiles.grid.windows(), tiles.frames, strict=True))
    with unreported():
        in_parallel(place, [pending[::2], pending[1::2]])
    return pixels if scale == 1 else _to_array(to_image(pixels), scale)


def _decode_tile(tiles: Tiles, frame: bytes) -> Image.Image:
    width, height = tiles.grid.tile_width, tiles.grid.tile_height
    avif = avif_items.assemble(replace(tiles, grid=TileGrid(width, height, width, height), frames=(frame,)))
    try:
        # Not Image.open, which would apply Pillow's pixel limit on top of the caller's.
        image = AvifImagePlugin.AvifImageFile(io.BytesIO(avif))
        image.load()
    except LIBRARY_ERRORS as error:
        if "no codec" in str(error).lower():
            raise MottleError("this Pillow was built without an AV1 decoder: install Pillow from PyPI") from error
        raise FormatError("damaged file: the AV1 data cannot be decoded") from error
    return image.convert("L") if tiles.grey and image.mode != "L" else image  # older Pillows give RGB for grey


def _to_array(image: Image.Image, scale: int) -> np.ndarray:
    return np.atleast_3d(np.array(image if scale == 1 else image.reduce(scale)))
