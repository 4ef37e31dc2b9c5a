"""What travels with the pixels, and its chunks."""

from dataclasses import dataclass

from mottle.bitstream.container import Chunks, Tag

_TAGS = {"icc": Tag.ICC, "exif": Tag.EXIF, "xmp": Tag.XMP}


@dataclass(frozen=True)
class Metadata:
    icc: bytes | None = None
    exif: bytes | None = None  # from the TIFF header on, without "Exif\0\0"
    xmp: bytes | None = None
    cicp: tuple[int, int, int, int] | None = None  # ITU-T H.273 primaries, transfer, matrix, full range

    def chunks(self) -> Chunks:
        return {tag: value for name, tag in _TAGS.items() if (value := getattr(self, name))}

    @classmethod
    def of(cls, chunks: Chunks) -> "Metadata":
        return cls(chunks.get(Tag.ICC), chunks.get(Tag.EXIF), chunks.get(Tag.XMP))
