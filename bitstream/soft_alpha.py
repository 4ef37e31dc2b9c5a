"""Chunk B: lossy alpha, whose fully transparent and opaque pixels are exact. docs/format/alpha.md specifies it."""

from dataclasses import dataclass

from mottle.bitstream.binary import Reader, sized
from mottle.bitstream.container import Tag
from mottle.bitstream.errors import FormatError

TRANSPARENT, OPAQUE = 1, 2  # a pixel's mark; 0 leaves it as the plane has it
MARK_BITS = 2


@dataclass(frozen=True)
class SoftAlpha:
    coder: Tag  # AV1 or WAVELET
    marks: bytes  # a lossless block of (H, W, 1) marks; empty if there are none
    plane: bytes  # as the payload of the coder's own chunk

    def pack(self) -> bytes:
        return self.coder.encode() + sized(self.marks) + self.plane

    @classmethod
    def unpack(cls, payload: bytes) -> "SoftAlpha":
        reader = Reader(payload)
        if (letter := chr(reader.byte())) not in (Tag.AV1, Tag.WAVELET):
            raise FormatError("the file's alpha has a coder that this mottle does not know: upgrade mottle")
        return cls(Tag(letter), reader.sized(), reader.rest())
