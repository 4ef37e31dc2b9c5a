"""The AV1 structure coder: libaom and dav1d, through Pillow."""

import io
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from PIL import AvifImagePlugin, Image

from mottle.bitstream import avif_boxes, avif_items, avif_stream
from mottle.bitstream.avif_stream import Flags
from mottle.bitstream.avif_tiles import Grid, Tiles
from mottle.bitstream.errors import FormatError, MottleError
from mottle.structure.av1_options import libaom_options
from mottle.structure.interface import Settings, Shape

TILE_AREA = 6 * 2**20  # pixels coded at a time, which bounds the memory of both libraries

# libaom writes other bytes with one thread than with several, so the count must not follow the machine's cores.
_ENCODER_THREADS = 4
# dav1d gives each of a frame's own AV1 tiles a thread. A second one costs 1% at 2 MP, so only larger frames get it.
_TWO_THREAD_AREA = 4 * 2**20


def encode(pixels: np.ndarray, settings: Settings) -> bytes:
    """The payload of chunk V for (H, W, 1 or 3) uint8 pixels."""
    _require_avif()
    if pixels.dtype != np.uint8:
        raise MottleError("the AV1 structure coder takes 8 bits a sample: use --structure wavelet")
    height, width, channels = pixels.shape
    grid = Grid.covering(width, height, TILE_AREA)
    options = {"subsampling": "4:0:0" if channels == 1 else "4:4:4", **libaom_options(settings)}
    flags, frames = zip(*(_encode_tile(tile, options) for tile in _cut(pixels, grid)), strict=True)
    if len(set(flags)) > 1:
        raise MottleError("this Pillow's AV1 encoder chose different tools for the tiles of one picture")
    return Tiles(grid, channels == 1, flags[0], frames).pack()


def decode(payload: bytes, shape: Shape, depth: int, scale: int = 1) -> np.ndarray:
    """(ceil(H / scale), ceil(W / scale), C) uint8 pixels, each the mean of a `scale` x `scale` block."""
    _require_avif()
    if depth != 8:
        raise FormatError("damaged file: AV1 data in a picture of more than 8 bits")
    tiles = Tiles.unpack(payload, shape)
    if tiles.grid.count == 1:
        return _to_array(_decode_tile(tiles, tiles.frames[0]), scale)
    pixels = np.empty(shape, np.uint8)
    for window, frame in zip(tiles.grid.windows(), tiles.frames, strict=True):
        height, width, _ = pixels[window].shape
        pixels[window] = np.atleast_3d(np.asarray(_decode_tile(tiles, frame)))[:height, :width]
    return pixels if scale == 1 else _to_array(_to_image(pixels), scale)


def _cut(pixels: np.ndarray, grid: Grid) -> Iterator[Image.Image]:
    """Each tile, with the picture's last row and column repeated where it overhangs."""
    for window in grid.windows():
        tile = pixels[window]
        below, beside = grid.tile_height - tile.shape[0], grid.tile_width - tile.shape[1]
        yield _to_image(np.pad(tile, ((0, below), (0, beside), (0, 0)), "edge") if below or beside else tile)


def _encode_tile(tile: Image.Image, options: dict[str, object]) -> tuple[Flags, bytes]:
    longer_side = "tile_cols" if tile.width >= tile.height else "tile_rows"
    halves = {longer_side: int(tile.width * tile.height >= _TWO_THREAD_AREA)}
    file = io.BytesIO()
    tile.save(file, "AVIF", codec="aom", max_threads=_ENCODER_THREADS, autotiling=False, **halves, **options)
    avif = file.getvalue()
    return avif_stream.take_apart(avif[dict(avif_boxes.boxes(avif))[b"mdat"]])


def _decode_tile(tiles: Tiles, frame: bytes) -> Image.Image:
    width, height = tiles.grid.tile_width, tiles.grid.tile_height
    avif = avif_items.assemble(replace(tiles, grid=Grid(width, height, width, height), frames=(frame,)))
    try:
        # Not Image.open, which would apply Pillow's pixel limit on top of the caller's.
        image = AvifImagePlugin.AvifImageFile(io.BytesIO(avif))
        image.load()
    except (OSError, RuntimeError, SyntaxError, ValueError) as error:
        raise FormatError("damaged file: the AV1 data cannot be decoded") from error
    return image.convert("L") if tiles.grey and image.mode != "L" else image  # older Pillows give RGB for grey


def _to_image(pixels: np.ndarray) -> Image.Image:
    return Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)


def _to_array(image: Image.Image, scale: int) -> np.ndarray:
    return np.atleast_3d(np.array(image if scale == 1 else image.reduce(scale)))


def _require_avif() -> None:
    if not AvifImagePlugin.SUPPORTED:
        raise MottleError("this Pillow was built without AVIF support: install Pillow from PyPI")
