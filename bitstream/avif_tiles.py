"""Chunk V: a picture as a grid of equal AV1 frames. docs/format/av1.md gives its bytes."""

from dataclasses import dataclass
from math import ceil

from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.avif_stream import Flags, Sequence
from mottle.bitstream.binary import Reader, sized, varint
from mottle.bitstream.errors import FormatError, MottleError

MAX_TILE_SIDE = 32768  # pixels; libavif's limit
MAX_TILE_AREA = 35_651_584  # pixels; the limit of AV1's highest level
MIN_TILE_SIDE = 64  # pixels; what MIAF (ISO/IEC 23000-22) asks of the tiles of a grid
MAX_TILES_PER_SIDE = 256  # a grid item counts its rows and columns in a byte
_TILE_ALIGNMENT = 8  # pixels; AV1 codes whole 8x8 blocks anyway


@dataclass(frozen=True)
class TileGrid:
    """Equal tiles that cover a picture from its top left corner; the last row and column may overhang."""

    width: int
    height: int
    tile_width: int
    tile_height: int

    @classmethod
    def covering(cls, width: int, height: int, tile_area: int) -> "TileGrid":
        """A grid of few, squarish tiles of at most about `tile_area` pixels: a single one if the picture fits."""
        if max(width, height) <= MAX_TILE_SIDE and width * height <= tile_area:
            return cls(width, height, width, height)
        columns, rows = ceil(width / MAX_TILE_SIDE), ceil(height / MAX_TILE_SIDE)
        while max(columns, rows) <= MAX_TILES_PER_SIDE:
            if width * height <= tile_area * columns * rows:
                return cls(width, height, _tile_side(width, columns), _tile_side(height, rows))
            if width / columns >= height / rows:
                columns += 1
            else:
                rows += 1
        raise MottleError(f"the picture is {width}x{height}, too large for AV1: use --structure wavelet")

    @property
    def columns(self) -> int:
        return ceil_div(self.width, self.tile_width)

    @property
    def rows(self) -> int:
        return ceil_div(self.height, self.tile_height)

    @property
    def count(self) -> int:
        return self.columns * self.rows

    @property
    def is_valid(self) -> bool:
        sides = ((self.tile_width, self.width), (self.tile_height, self.height))
        if self.tile_width * self.tile_height > MAX_TILE_AREA or any(tile > MAX_TILE_SIDE for tile, _ in sides):
            return False
        if all(tile == whole for tile, whole in sides):
            return True
        return (
            all(MIN_TILE_SIDE <= tile <= max(whole, MIN_TILE_SIDE) for tile, whole in sides)
            and self.count > 1
            and max(self.columns, self.rows) <= MAX_TILES_PER_SIDE
        )

    def windows(self) -> list[tuple[slice, slice]]:
        """The rows and columns of each tile, in raster order."""
        return [
            (slice(top, top + self.tile_height), slice(left, left + self.tile_width))
            for top in range(0, self.height, self.tile_height)
            for left in range(0, self.width, self.tile_width)
        ]


def _tile_side(length: int, count: int) -> int:
    side = length if count == 1 else ceil(length / count / _TILE_ALIGNMENT) * _TILE_ALIGNMENT
    return max(side, MIN_TILE_SIDE)


@dataclass(frozen=True)
class Tiles:
    """A coded picture."""

    grid: TileGrid
    grey: bool
    flags: Flags
    frames: tuple[bytes, ...]  # in raster order

    @property
    def sequence(self) -> Sequence:
        return Sequence(self.grid.tile_width, self.grid.tile_height, self.grey, self.flags)

    def head(self) -> bytes:
        """The bytes of the chunk that come before the frames."""
        tiled = self.grid.count > 1
        tile_size = varint(self.grid.tile_width) + varint(self.grid.tile_height) if tiled else b""
        return varint((self.flags << 1) | tiled) + tile_size

    def pack(self) -> bytes:
        return self.head() + join_frames(self.frames)

    @classmethod
    def unpack(cls, payload: bytes, shape: tuple[int, int, int]) -> "Tiles":
        """The tiles of a picture of `shape` (H, W, 1 or 3); FormatError if they cannot be that picture's."""
        height, width, channels = shape
        grey = channels == 1
        reader = Reader(payload)
        flags, tiled = divmod(reader.varint(), 2)
        grid = TileGrid(width, height, *((reader.varint(), reader.varint()) if tiled else (width, height)))
        if not grid.is_valid or tiled != (grid.count > 1):
            raise FormatError("damaged file: the AV1 tiles do not fit the picture")
        allowed = sum(Flags) - grey * Flags.SEPARATE_UV_DELTA_Q
        if flags & ~allowed:
            raise FormatError("damaged file: the AV1 flags do not fit the picture")
        frames = (*(reader.sized() for _ in range(grid.count - 1)), reader.rest())
        if not all(frames):
            raise FormatError("damaged file: an AV1 tile is empty")
        return cls(grid, grey, Flags(flags), frames)


def join_frames(frames: list[bytes] | tuple[bytes, ...]) -> bytes:
    """Each frame behind its length, except the last, which runs to the end of the chunk."""
    return b"".join([*map(sized, frames[:-1]), frames[-1]])
