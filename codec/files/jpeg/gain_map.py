"""A gain map as a second JPEG behind the first: Ultra HDR, ISO 21496-1 and Apple's are read, the first two written."""

import struct
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mottle.bitstream.gain_map import Gains
from mottle.files import directories
from mottle.files.gain_map import GainMap, plain_samples
from mottle.files.jpeg import metadata as jpeg_metadata
from mottle.files.jpeg.metadata import GAIN_MAP_KIND, INDEX, ISO_GAINS, PICTURE_LIST
from mottle.files.jpeg.segments import APP0, JpegLayout, layout_of, pack
from mottle.files.metadata import colour, gains, icc, transfer, xmp
from mottle.files.metadata.findings import Findings
from mottle.metadata import Metadata

_APP2 = APP0 + 2
_ISO_VERSIONS = bytes(4)  # all that the picture's own segment holds
_INDEX_VERSION, _PICTURE_COUNT = 0xB000, 0xB001
_PRIMARY_KIND = 3


def read(layout: JpegLayout, exif: bytes | None, pixels: Callable[[], np.ndarray]) -> GainMap | None:
    """The map, if the further JPEG with this layout is one. `exif` is the main picture's."""
    segments, own = [(each.marker, each.body) for each in layout.segments if each.is_metadata], Findings()
    jpeg_metadata.read(segments, own)
    packet = own.kept("xmp") or b""
    numbers = next((body[len(ISO_GAINS) :] for _, body in segments if body.startswith(ISO_GAINS)), b"")
    if described := Gains.unpack(numbers) if len(numbers) > len(_ISO_VERSIONS) else gains.of_adobe(packet):
        alternate = Metadata(icc=None if described.in_base_colours else own.kept("icc"))
        return GainMap(plain_samples(pixels()), described, alternate)
    if gains.APPLE_ROLE in packet or xmp.APPLE_GAINS in packet:
        return gains.of_apple(plain_samples(pixels()), packet, exif)
    return None


def write(picture: bytes, metadata: Metadata, samples: bytes, gain_map: GainMap, lost: list[str]) -> bytes:
    """One file from Pillow's JPEGs of the picture and of the map's samples."""
    own = Metadata(icc=_application_profile(gain_map), xmp=gains.as_adobe(gain_map.gains))
    second = jpeg_metadata.with_metadata(samples, own, lost, pack(_APP2, ISO_GAINS + gain_map.gains.pack()))
    notice = gains.announcement(len(second))
    packet = xmp.merged(metadata.xmp, notice) or metadata.xmp if metadata.xmp else notice
    segments = pack(_APP2, ISO_GAINS + _ISO_VERSIONS) + _index(0, 0, 0)
    first = jpeg_metadata.with_metadata(picture, replace(metadata, xmp=packet), lost, segments)
    index = next(each for each in layout_of(first).segments if each.marker == _APP2 and each.body.startswith(INDEX))
    filled = _index(len(first), len(second), len(first) - index.start - len(INDEX))
    return b"".join([first[: index.end - len(filled)], filled, first[index.end :], second])


def _application_profile(gain_map: GainMap) -> bytes | None:
    """A JPEG states the alternate's primaries by a profile on the map, and only if the gain applies in them."""
    alternate = gain_map.alternate
    if gain_map.gains.in_base_colours:
        return None
    if alternate.cicp and alternate.cicp[0] in transfer.CHROMATICITIES:
        return icc.made(transfer.from_srgb, transfer.CHROMATICITIES[alternate.cicp[0]])
    return alternate.icc and colour.profile_for(alternate.icc, grey=False)


def _index(first_size: int, second_size: int, second_offset: int) -> bytes:
    """The segment that lists both pictures (CIPA DC-007). Its length does not depend on the numbers."""
    entries = struct.pack(
        ">3I4x3I4x", _PRIMARY_KIND << 16, first_size, 0, GAIN_MAP_KIND << 16, second_size, second_offset
    )
    # Some readers take the directory to follow the header directly, which `directories.write` does not promise.
    fields = [
        struct.pack(">HHI4s", _INDEX_VERSION, directories.UNDEFINED, 4, b"0100"),
        struct.pack(">HHII", _PICTURE_COUNT, directories.LONG, 1, 2),
        struct.pack(">HHII", PICTURE_LIST, directories.UNDEFINED, len(entries), 8 + 2 + 3 * 12 + 4),
    ]
    return pack(_APP2, b"".join([INDEX, b"MM\0*", struct.pack(">IH", 8, len(fields)), *fields, bytes(4), entries]))
