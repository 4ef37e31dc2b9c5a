"""The header chunk, and the pixel limit that guards every allocation."""

from dataclasses import astuple, dataclass, fields

from mottle.bitstream.binary import Reader, varint
from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.errors import FormatError, MottleError

MAX_PIXELS = 300_000_000


@dataclass(frozen=True)
class Header:
    """Each field is stored as a varint, in this order."""

    width: int
    height: int
    channels: int  # 1 grey, 2 grey and alpha, 3 RGB, 4 RGBA
    depth: int  # bits a sample: 8 or 16

    @property
    def colour_shape(self) -> tuple[int, int, int]:
        """(H, W, 1 or 3): the picture without its alpha."""
        return self.height, self.width, 1 if self.channels < 3 else 3

    @property
    def has_alpha(self) -> bool:
        return self.channels in (2, 4)

    def pack(self) -> bytes:
        return b"".join(varint(value) for value in astuple(self))

    @classmethod
    def of(cls, chunks: Chunks) -> "Header":
        if Tag.HEADER not in chunks:
            if Tag.MODEL in chunks:
                raise FormatError("the file holds a texture model, not a picture: draw it with `mottle synth`")
            raise FormatError("damaged file: no header")
        reader = Reader(chunks[Tag.HEADER])
        header = cls(*(reader.varint() for _ in fields(cls)))
        if min(header.width, header.height) < 1 or not 1 <= header.channels <= 4 or header.depth not in (8, 16):
            raise FormatError("damaged file: the header describes no picture")
        return header


def check_pixel_limit(width: int, height: int, max_pixels: int) -> None:
    if width * height > max_pixels:
        raise MottleError(
            f"the picture is {width}x{height}, over the limit of {max_pixels} pixels: raise it with --max-pixels"
        )
