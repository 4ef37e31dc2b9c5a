"""The gain map of an AVIF or HEIC file: ISO 21496-1's, under a "tmap" item, or Apple's auxiliary picture."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mottle.bitstream import avif_boxes
from mottle.bitstream.avif_boxes import Item, box
from mottle.bitstream.avif_meta import FULL_BOX_BYTES, XMP_TYPE, Meta, StoredItem
from mottle.bitstream.errors import FormatError
from mottle.bitstream.gain_map import Gains
from mottle.files.gain_map import GainMap, plain_samples
from mottle.files.heif import metadata as heif_metadata
from mottle.files.metadata import gains
from mottle.files.metadata.findings import Findings
from mottle.metadata import MAX_BLOCK_BYTES

TRANSFORMS = (b"clap", b"irot", b"imir")
_FOR_DECODING = (b"ispe", b"pixi", b"av1C", b"hvcC", b"colr", *TRANSFORMS)
_TMAP_VERSION = b"\0"


def item_of(meta: Meta, picture: int | None) -> StoredItem | None:
    """The item that holds the samples of the map of the item `picture`."""
    if tone_map := _tone_map(meta, picture):
        return meta.items.get(tone_map.references[b"dimg"][-1])
    for item in meta.items.values():
        role = dict(item.properties).get(b"auxC", b"")[FULL_BOX_BYTES:]
        if picture in item.references.get(b"auxl", ()) and role.startswith(gains.APPLE_ROLE):
            return item
    return None


def read(
    data: bytes, meta: Meta, picture: int | None, exif: bytes | None, decode: Callable[[bytes], np.ndarray]
) -> GainMap | None:
    """`decode` gives the pixels of a whole file of this kind. The map is cropped and turned as its own item says."""
    if (item := item_of(meta, picture)) is None:
        return None
    pixels = plain_samples(decode(_as_file(item, meta, len(data))))
    if tone_map := _tone_map(meta, picture):
        numbers = tone_map.data(MAX_BLOCK_BYTES)
        if not numbers.startswith(_TMAP_VERSION):
            raise FormatError("its gain map has a version that this mottle does not know")
        heif_metadata.read_properties(tone_map.properties, found := Findings())
        alternate = replace(found.metadata().stripped(), aspect=None)
        return GainMap(pixels, Gains.unpack(numbers[len(_TMAP_VERSION) :]), alternate)
    packets = (
        each.data(MAX_BLOCK_BYTES)
        for each in meta.items.values()
        if each.content_type == XMP_TYPE and any(meta.items.get(n) is item for n in each.references.get(b"cdsc", ()))
    )
    return gains.of_apple(pixels, next(packets, b""), exif)


def _tone_map(meta: Meta, picture: int | None) -> StoredItem | None:
    """The item that pairs `picture` with a map."""
    for item in meta.items.values():
        if item.kind == b"tmap" and item.references.get(b"dimg", [])[:-1] == [picture]:
            return item
    return None


def _as_file(item: StoredItem, meta: Meta, limit: int) -> bytes:
    """A file whose only picture is `item`, since the libraries decode no other than a file's main ones."""
    tiles = [meta.items[number] for number in item.references.get(b"dimg", ())]
    if sum(len(extent) for each in (item, *tiles) for extent in each.extents) > limit:
        raise FormatError("damaged file: the tiles of its gain map overlap")

    def copied(each: StoredItem) -> Item:
        properties = tuple(box(kind, body) for kind, body in each.properties if kind in _FOR_DECODING)
        return Item(each.kind, each.data(limit), properties, hidden=each is not item)

    first = replace(copied(item), references={b"dimg": range(2, 2 + len(tiles))} if tiles else {})
    return avif_boxes.write([first, *map(copied, tiles)], b"avif" if (tiles or [item])[0].kind == b"av01" else b"heic")
