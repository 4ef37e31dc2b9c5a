"""A file's bytes, to and from its chunks. Needs no NumPy, so that `mottle info` starts fast.

A file is either mottle's own container, or a valid AVIF whose structure other readers show and that mottle decodes
in full.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from mottle.bitstream import avif_edits, avif_extension, avif_items, avif_stream, container
from mottle.bitstream.avif_boxes import box
from mottle.bitstream.avif_items import Description, ToneMap
from mottle.bitstream.avif_tiles import Tiles, join_frames
from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.errors import FormatError, MottleError
from mottle.bitstream.gain_map import GainChunk
from mottle.bitstream.header import Header
from mottle.bitstream.soft_alpha import SoftAlpha
from mottle.metadata import LIGHT_UNIT, Metadata

STRUCTURE_TAGS = (Tag.AV1, Tag.WAVELET, Tag.LOSSLESS)
_SHARED_BLOCKS = {Tag.ICC: "icc", Tag.EXIF: "exif", Tag.XMP: "xmp"}  # in the order of their spans in an AVIF file


def chunks_of(data: bytes) -> Chunks:
    """The chunks of a .mottle file, or of an AVIF file that `as_avif` made, once the checksum has been checked."""
    if not avif_extension.is_avif(data):
        return container.unpack(data)
    shared, own = avif_extension.read(data)
    chunks = container.unpack(own)
    if len(shared) <= len(_SHARED_BLOCKS) or Tag.AV1 not in chunks:
        raise FormatError("damaged file: the mottle box names no AV1 data")
    icc, exif, xmp, *frames = shared
    if Tag.GAIN_MAP in chunks:
        with suppress(MottleError):  # whoever wants the map finds it damaged; the picture does not need it
            chunks[Tag.GAIN_MAP] = _with_its_frames(chunks[Tag.GAIN_MAP], avif_edits.streams(data)[len(frames) :])
    if Tag.SOFT_ALPHA in chunks:
        count, odd = divmod(len(frames), 2)
        if odd:
            raise FormatError("damaged file: the mottle box names too few frames")
        chunks[Tag.SOFT_ALPHA] += join_frames(frames[count:])
        del frames[count:]
    chunks[Tag.AV1] += join_frames(frames)
    chunks |= Metadata(icc=icc or None, exif=exif or None, xmp=xmp or None).chunks()
    # A block's chunk is still empty if an editor has deleted the block.
    return {tag: payload for tag, payload in chunks.items() if payload or tag not in _SHARED_BLOCKS}


def _with_its_frames(payload: bytes, streams: list[bytes]) -> bytes:
    gain_map = GainChunk.unpack(payload)
    if Tag.AV1 not in gain_map.chunks or not streams:
        return payload
    frames = join_frames([avif_stream.take_apart(stream)[1] for stream in streams])
    return replace(gain_map, chunks=gain_map.chunks | {Tag.AV1: gain_map.chunks[Tag.AV1] + frames}).pack()


def structure_tag(chunks: Chunks, header: Header) -> Tag:
    """The chunk that holds the structure. Refuses a file whose chunks do not belong together."""
    tags = [tag for tag in STRUCTURE_TAGS if tag in chunks]
    if len(tags) != 1:
        raise FormatError(f"damaged file: it has {len(tags)} structure chunks")
    if (
        (Tag.ALPHA in chunks) + (Tag.SOFT_ALPHA in chunks) > header.has_alpha
        or (Tag.AV1 in chunks and header.depth != 8)
        or (
            Tag.LOSSLESS in chunks
            and chunks.keys() & {Tag.TEXTURE, Tag.FIELDS, Tag.MENDS, Tag.GREY, Tag.SAMPLE_MAP, Tag.SOFT_ALPHA}
        )
        or (Tag.GREY in chunks and header.channels < 3)
        or (Tag.REGIONS in chunks and (Tag.TEXTURE not in chunks or Tag.FIELDS in chunks))
        or Tag.MODEL in chunks
    ):
        raise FormatError("damaged file: its chunks do not fit its header")
    return tags[0]


def coded_shape(chunks: Chunks, header: Header) -> tuple[int, int, int]:
    """(H, W, 1 or 3) of the layers that hold the colour. Grey that is stored as RGB is coded once."""
    return (header.height, header.width, 1) if Tag.GREY in chunks else header.colour_shape


def as_avif(chunks: Chunks, shown: Metadata | None = None, alternate: Metadata | None = None) -> bytes:
    """A file's chunks as an AVIF file.

    `shown` is what other readers are told, if not the chunks' own metadata. `alternate` is the same for the picture
    that a gain map makes of it.
    """
    header = Header.of(chunks)
    if Tag.AV1 not in chunks or Tag.ALPHA in chunks:
        raise MottleError("an AVIF file needs the AV1 structure coder, which is lossy and has 8 bits")
    metadata = Metadata.of(chunks)
    shown = shown or metadata

    # What the AVIF holds already is left out of the chunks: whole blocks of metadata, and the AV1 frames.
    own, shared = dict(chunks), []
    for tag, name in _SHARED_BLOCKS.items():
        block = getattr(metadata, name)
        shared.append(block if block and block == getattr(shown, name) else b"")
        if shared[-1]:
            own[tag] = b""
    colour, alpha = Tiles.unpack(chunks[Tag.AV1], coded_shape(chunks, header)), None
    own[Tag.AV1] = colour.head()
    shared += colour.frames
    if Tag.SOFT_ALPHA in chunks:
        soft = SoftAlpha.unpack(chunks[Tag.SOFT_ALPHA])
        alpha = Tiles.unpack(soft.plane, (header.height, header.width, 1))
        own[Tag.SOFT_ALPHA] = replace(soft, plane=alpha.head()).pack()
        shared += alpha.frames

    tone_map = None
    if Tag.GAIN_MAP in chunks:
        gain_map = GainChunk.unpack(chunks[Tag.GAIN_MAP])
        samples = Tiles.unpack(gain_map.chunks[Tag.AV1], gain_map.header.colour_shape)
        own[Tag.GAIN_MAP] = replace(gain_map, chunks=gain_map.chunks | {Tag.AV1: samples.head()}).pack()
        tone_map = ToneMap(samples, gain_map.gains.pack(), _description(alternate or Metadata.of(gain_map.chunks)))

    avif = avif_items.assemble(
        colour, alpha, description=_description(shown), tone_map=tone_map, exif=shown.exif, xmp=shown.xmp
    )
    return avif_extension.append(avif, shared, own)


def _description(metadata: Metadata) -> Description:
    return Description(metadata.cicp[:2] if metadata.cicp else None, metadata.icc, tuple(_display_properties(metadata)))


def _display_properties(metadata: Metadata) -> Iterator[bytes]:
    """The boxes of ISO/IEC 14496-12 for HDR light levels and for pixels that are not square."""
    if display := metadata.mastering_display:
        green_blue_red_white = (min(value, 0xFFFF) for value in (*display[2:6], *display[:2], *display[6:8]))
        yield box(b"mdcv", struct.pack(">8H2I", *green_blue_red_white, *display[8:]))
    if levels := metadata.light_level:
        yield box(b"clli", struct.pack(">2H", *(min(round(level / LIGHT_UNIT), 0xFFFF) for level in levels)))
    across, down = metadata.aspect or (1, 1)
    if across and down and across != down:
        yield box(b"pasp", struct.pack(">2I", down, across))  # a pixel's width and height
