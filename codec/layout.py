"""Opens a file's bytes, and checks that its chunks belong together. Needs no NumPy."""

from mottle.avif import read_chunks
from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.errors import FormatError, MottleError
from mottle.bitstream.header import Header

Data = bytes | bytearray | memoryview

STRUCTURE_TAGS = (Tag.AV1, Tag.WAVELET, Tag.LOSSLESS)


def chunks_of(data: Data) -> Chunks:
    if not isinstance(data, Data):
        raise MottleError(f"expected the bytes of a file, not {type(data).__name__}")
    return read_chunks(bytes(data))


def structure_tag(chunks: Chunks, header: Header) -> Tag:
    """The chunk that holds the structure."""
    tags = [tag for tag in STRUCTURE_TAGS if tag in chunks]
    if len(tags) != 1:
        raise FormatError(f"damaged file: it has {len(tags)} structure chunks")
    if (
        (Tag.ALPHA in chunks and not header.has_alpha)
        or (Tag.AV1 in chunks and header.depth != 8)
        or (Tag.LOSSLESS in chunks and Tag.TEXTURE in chunks)
        or (Tag.REGIONS in chunks and Tag.TEXTURE not in chunks)
        or Tag.MODEL in chunks
    ):
        raise FormatError("damaged file: its chunks do not fit its header")
    return tags[0]
