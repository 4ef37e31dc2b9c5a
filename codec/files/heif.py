"""AVIF and HEIC, which share a container. More than 8 bits come out as 16."""

import io
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import AvifImagePlugin

from mottle.bitstream.avif_boxes import boxes
from mottle.bitstream.binary import Reader
from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import check_pixel_limit
from mottle.files import exif
from mottle.files.picture import Picture, choose_frame
from mottle.files.pillow import from_pillow, metadata_from_info
from mottle.files.samples import to_full_range, unpremultiplied
from mottle.metadata import Metadata

# ITU-T H.273 code points that readers take as plain sRGB: BT.709 or unspecified, sRGB or unspecified.
_SRGB_PRIMARIES, _SRGB_TRANSFERS = (1, 2), (13, 2)
_RGB_MATRIX, _FULL_RANGE = 0, 1
_FULL_BOX_BYTES = 4  # version and flags
_HIGH_BITDEPTH, _TWELVE_BIT = 0x40, 0x20  # in the third byte of av1C


def read_avif(data: bytes, frame: int | None, max_pixels: int) -> Picture:
    image = AvifImagePlugin.AvifImageFile(io.BytesIO(data))
    check_pixel_limit(*image.size, max_pixels)
    index = choose_frame(image.n_frames, frame)
    properties = list(_primary_properties(data))
    if (depth := _avif_depth(properties)) == 8:
        image.seek(index)
        picture = from_pillow(image)
    else:  # Pillow would cut it to 8 bits
        pixels = to_full_range(_deep_frame(data, image, index, max_pixels), (1 << depth) - 1)
        picture = exif.upright(pixels, metadata_from_info(image.info))
    for kind, body in properties:
        if kind == b"colr" and body.startswith(b"nclx"):
            primaries, transfer = int.from_bytes(body[4:6]), int.from_bytes(body[6:8])
            return replace(picture, metadata=_with_cicp(picture.metadata, primaries, transfer))
    return picture


def _deep_frame(data: bytes, image: AvifImagePlugin.AvifImageFile, index: int, max_pixels: int) -> np.ndarray:
    """Never give imagecodecs the index: it then makes room for one frame, and writes all the later ones behind it."""
    import imagecodecs

    if image.n_frames == 1:
        return imagecodecs.avif_decode(data)
    if (total := image.n_frames * image.width * image.height) > max_pixels:
        raise MottleError(
            f"all frames of an AVIF of over 8 bits are decoded together, and their {total} pixels are over the limit "
            f"of {max_pixels}: raise it with --max-pixels"
        )
    return imagecodecs.avif_decode(data)[index]


def read_heic(data: bytes, frame: int | None, max_pixels: int) -> Picture:
    try:
        import pillow_heif
    except ImportError:
        raise MottleError("reading HEIC needs the heic extra: pip install 'mottle[heic]'") from None
    file = pillow_heif.open_heif(io.BytesIO(data), convert_hdr_to_8bit=False, hdr_to_16bit=False)
    image: Any = file[choose_frame(len(file), frame, "pictures")]
    width, height = image.size
    check_pixel_limit(width, height, max_pixels)
    pixels = to_full_range(np.array(image), (1 << image.info["bit_depth"]) - 1)
    if image.premultiplied_alpha:
        pixels = unpremultiplied(pixels)
    metadata = metadata_from_info(image.info)
    if colour := image.info.get("nclx_profile"):
        metadata = _with_cicp(metadata, colour["color_primaries"], colour["transfer_characteristics"])
    return exif.upright(pixels, metadata, orientation=1)  # libheif has turned it, whatever the EXIF says


def _with_cicp(metadata: Metadata, primaries: int, transfer: int) -> Metadata:
    """Here a profile outranks the code points; in a PNG it is the other way round, so only one is kept."""
    plain = primaries in _SRGB_PRIMARIES and transfer in _SRGB_TRANSFERS
    if metadata.icc or plain or max(primaries, transfer) > 0xFF:
        return metadata
    return replace(metadata, cicp=(primaries, transfer, _RGB_MATRIX, _FULL_RANGE))


def _avif_depth(properties: list[tuple[bytes, bytes]]) -> int:
    for kind, body in properties:
        if kind == b"av1C":
            return 12 if body[2] & _TWELVE_BIT else 10 if body[2] & _HIGH_BITDEPTH else 8
        if kind == b"pixi":  # a grid has no av1C of its own
            return body[_FULL_BOX_BYTES + 1]
    return 8


def _child(data: bytes, kind: bytes) -> bytes:
    return next((data[body] for found, body in boxes(data) if found == kind), b"")


def _primary_properties(data: bytes) -> Iterator[tuple[bytes, bytes]]:
    """(kind, body) of each property of the primary item; its alpha or gain map has others (ISO/IEC 23008-12)."""
    meta = _child(data, b"meta")[_FULL_BOX_BYTES:]
    primary = int.from_bytes(_child(meta, b"pitm")[_FULL_BOX_BYTES:])
    if not (group := _child(meta, b"iprp")):
        return
    store, associations = _child(group, b"ipco"), Reader(_child(group, b"ipma"))
    properties = [(kind, store[body]) for kind, body in boxes(store)]
    version, *_, flags = associations.take(_FULL_BOX_BYTES)
    item_bytes, index_bytes = 4 if version else 2, 2 if flags & 1 else 1
    for _ in range(int.from_bytes(associations.take(4))):
        item = int.from_bytes(associations.take(item_bytes))
        for _ in range(associations.byte()):
            index = int.from_bytes(associations.take(index_bytes)) % (1 << (8 * index_bytes - 1))  # less "essential"
            if item == primary and index:
                yield properties[index - 1]
