"""A file's bytes, to and from its chunks. Needs no NumPy, so that `mottle info` starts fast.

A file is either mottle's own container, or a valid AVIF whose structure other readers show and that mottle decodes
in full.
"""

from mottle.bitstream import avif_extension, avif_items, container
from mottle.bitstream.avif_tiles import Tiles, join_frames
from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.errors import FormatError, MottleError
from mottle.bitstream.header import Header
from mottle.metadata import Metadata

Data = bytes | bytearray | memoryview

STRUCTURE_TAGS = (Tag.AV1, Tag.WAVELET, Tag.LOSSLESS)
_METADATA_TAGS = (Tag.ICC, Tag.EXIF, Tag.XMP)
# PNG gammas far from sRGB's that ITU-T H.273 has a code for: linear, and 2.8. Both with BT.709 primaries.
_COLOUR_SPACE_OF_GAMMA = {100_000: (1, 8), 35_714: (1, 5)}


def chunks_of(data: Data) -> Chunks:
    """The chunks of a .mottle file, or of an AVIF file that `as_avif` made, once the checksum has been checked."""
    if not isinstance(data, Data):
        raise MottleError(f"expected the bytes of a file, not {type(data).__name__}")
    data = bytes(data)
    if not avif_extension.is_avif(data):
        return container.unpack(data)
    shared, own = avif_extension.read(data)
    chunks = container.unpack(own)
    if len(shared) <= len(_METADATA_TAGS) or Tag.AV1 not in chunks:
        raise FormatError("damaged file: the mottle box names no AV1 data")
    icc, exif, xmp, *frames = shared
    chunks[Tag.AV1] += join_frames(frames)
    return chunks | Metadata(icc=icc or None, exif=exif or None, xmp=xmp or None).chunks()


def structure_tag(chunks: Chunks, header: Header) -> Tag:
    """The chunk that holds the structure. Refuses a file whose chunks do not belong together."""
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


def as_avif(chunks: Chunks, alpha_payload: bytes | None = None) -> bytes:
    """A file's chunks as an AVIF file.

    `alpha_payload` is the alpha that other readers show: what the AV1 coder makes of the (H, W, 1) plane.
    """
    header = Header.of(chunks)
    if Tag.AV1 not in chunks:
        raise MottleError("an AVIF file needs the AV1 structure coder, which is lossy and has 8 bits")
    colour = Tiles.unpack(chunks[Tag.AV1], header.colour_shape)
    alpha = None if alpha_payload is None else Tiles.unpack(alpha_payload, (header.height, header.width, 1))
    metadata = Metadata.of(chunks)
    icc, exif, xmp = metadata.icc, metadata.exif, metadata.xmp
    avif = avif_items.assemble(colour, alpha, colour_space=_colour_space(metadata), icc=icc, exif=exif, xmp=xmp)

    # A chunk that the AVIF holds already stays in its place, emptied; of chunk V, the bytes before the frames stay.
    own = {tag: b"" if tag in _METADATA_TAGS else payload for tag, payload in chunks.items()}
    own[Tag.AV1] = colour.head()
    return avif_extension.append(avif, [icc or b"", exif or b"", xmp or b"", *colour.frames], container.pack(own))


def _colour_space(metadata: Metadata) -> tuple[int, int] | None:
    """ITU-T H.273 primaries and transfer characteristics, if the metadata names any."""
    if metadata.cicp:
        return metadata.cicp[:2]
    if metadata.icc or metadata.srgb_intent is not None:
        return None
    return _COLOUR_SPACE_OF_GAMMA.get(metadata.gamma or 0)
