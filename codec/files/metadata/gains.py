"""The two makers' ways to describe a gain map, to and from ISO 21496-1's: Adobe's, in Ultra HDR files, and Apple's."""

import math

import numpy as np
from PIL.ExifTags import IFD, Base

from mottle.bitstream.errors import FormatError
from mottle.bitstream.gain_map import ChannelGains, Gains
from mottle.files import directories
from mottle.files.gain_map import GainMap
from mottle.files.metadata import transfer, xmp_tree
from mottle.files.metadata.xmp import ADOBE_GAINS, APPLE_GAINS, CONTAINER, CONTAINER_ITEM, RDF

APPLE_ROLE = b"urn:com:apple:photo:2020:aux:hdrgainmap"

# Adobe's properties in the order of ChannelGains' fields, with their defaults.
_CHANNEL = {b"GainMapMin": 0, b"GainMapMax": None, b"Gamma": 1, b"OffsetSDR": 1 / 64, b"OffsetHDR": 1 / 64}
_HEADROOMS = {b"HDRCapacityMin": 0, b"HDRCapacityMax": None}
_APPLE_NOTE, _APPLE_ORDER, _APPLE_DIRECTORY = b"Apple iOS\0", slice(12, 14), 14
_APPLE_HEADROOM, _APPLE_GAIN = 33, 48  # tags of its maker's note
_BT709_TRANSFER = 1


def of_adobe(packet: bytes) -> Gains | None:
    """From the XMP of the map itself. None if it has no such description."""
    root = xmp_tree.parse(packet)
    if not any(root.all(ADOBE_GAINS, b"GainMapMax")):
        return None

    def numbers(name: bytes, default: float | None) -> list[float]:
        found = root.get(ADOBE_GAINS, name)
        values = [each.number for each in found.items or [found]] if found.text or found.items else [default]
        if len(values) not in (1, 3) or None in values:
            raise FormatError(f"damaged file: its gain map has no valid {name.decode()}")
        return [value or 0 for value in values * (3 // len(values))]

    low, high, gamma, sdr, hdr = (numbers(*each) for each in _CHANNEL.items())
    base, alternate = (numbers(*each)[0] for each in _HEADROOMS.items())
    if root.get(ADOBE_GAINS, b"BaseRenditionIsHDR").text.lower() == b"true":
        base, alternate, sdr, hdr = alternate, base, hdr, sdr
    channels = tuple(map(ChannelGains, low, high, gamma, sdr, hdr))
    return Gains(base, alternate, channels[:1] if len(set(channels)) == 1 else channels)


def as_adobe(gains: Gains) -> bytes:
    """The XMP packet for the map itself."""
    base_is_hdr = gains.base_headroom > gains.alternate_headroom
    rows = [
        (each.low, each.high, each.gamma, *(each.base_offset, each.alternate_offset)[:: -1 if base_is_hdr else 1])
        for each in gains.channels
    ]
    values = dict(zip(_CHANNEL, zip(*rows, strict=True), strict=True))
    values |= dict(zip(_HEADROOMS, zip(sorted([gains.base_headroom, gains.alternate_headroom])), strict=True))
    attributes, elements = b' hdrgm:BaseRenditionIsHDR="%b"' % str(base_is_hdr).encode(), b""
    for name, numbers in values.items():
        if len(set(numbers)) == 1:
            attributes += b' hdrgm:%b="%.6f"' % (name, numbers[0])
        else:
            items = b"".join(b"<rdf:li>%.6f</rdf:li>" % number for number in numbers)
            elements += b"<hdrgm:%b><rdf:Seq>%b</rdf:Seq></hdrgm:%b>" % (name, items, name)
    return _packet(attributes, elements)


def announcement(length: int) -> bytes:
    """The XMP packet that tells a reader of a JPEG that a map of `length` bytes follows it."""
    item = b'<rdf:li rdf:parseType="Resource"><Container:Item Item:Semantic="%b" Item:Mime="image/jpeg"%b/></rdf:li>'
    items = item % (b"Primary", b"") + item % (b"GainMap", b' Item:Length="%d"' % length)
    namespaces = b' xmlns:Container="%b" xmlns:Item="%b"' % (CONTAINER, CONTAINER_ITEM)
    return _packet(namespaces, b"<Container:Directory><rdf:Seq>%b</rdf:Seq></Container:Directory>" % items)


def _packet(attributes: bytes, elements: bytes) -> bytes:
    start = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="%b">' % RDF
    start += b'<rdf:Description rdf:about="" xmlns:hdrgm="%b" hdrgm:Version="1.0"' % ADOBE_GAINS
    return start + attributes + b">" + elements + b"</rdf:Description></rdf:RDF></x:xmpmeta>"


def of_apple(pixels: np.ndarray, packet: bytes, exif: bytes | None) -> GainMap:
    """From Apple's map with its own XMP, and the picture's EXIF, as "Applying Apple HDR effect to your photos" says.

    Its sample v multiplies the light by 1 + (headroom - 1) v', where v' is v without BT.709's curve. The result holds
    the logarithm of that, in 16 bits so that no two levels merge.
    """
    headroom = xmp_tree.parse(packet).get(APPLE_GAINS, b"HDRGainMapHeadroom").number
    stops = math.log2(max(headroom, 1)) if headroom else max(_stops_in_makers_note(exif or b""), 0)
    gains = Gains(0, stops, (ChannelGains(0, stops),))
    linear = transfer.CURVES[_BT709_TRANSFER](np.linspace(0, 1, np.iinfo(pixels.dtype).max + 1))
    shares = np.log2(1 + (2**stops - 1) * linear) / stops if stops else linear
    return GainMap(np.rint(0xFFFF * shares).astype(np.uint16)[pixels], gains)


def _stops_in_makers_note(exif: bytes) -> float:
    main = directories.read(exif)
    note = main.nested.get(IFD.Exif, main).raw(Base.MakerNote)
    # The note is a TIFF directory whose offsets count from the note's start.
    tags = directories.read(note[_APPLE_ORDER] + bytes(2) + note[4:], _APPLE_DIRECTORY)
    if not note.startswith(_APPLE_NOTE) or not tags.numbers(_APPLE_HEADROOM):
        raise FormatError("damaged file: nothing states the headroom of its gain map")
    gain = max((tags.numbers(_APPLE_GAIN) or [0])[0], 0)
    if tags.numbers(_APPLE_HEADROOM)[0] < 1:
        return 1.8 - 20 * gain if gain <= 0.01 else 1.601 - 0.101 * gain
    return 3 - 70 * gain if gain <= 0.01 else 2.303 - 0.303 * gain
