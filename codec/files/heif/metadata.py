"""What an AVIF or HEIC file says about its picture, and what else it holds."""

import struct
import zlib

from mottle.bitstream.avif_extension import USER_TYPE
from mottle.bitstream.avif_meta import FULL_BOX_BYTES, XMP_TYPE, Box, Meta, StoredItem
from mottle.bitstream.errors import FormatError
from mottle.files.metadata import transfer, xmp
from mottle.files.metadata.findings import FURTHER_PICTURE, Findings
from mottle.files.metadata.gains import APPLE_ROLE
from mottle.files.metadata.resolution import resolution
from mottle.metadata import LIGHT_UNIT, MAX_BLOCK_BYTES, Text, inflate_block

_PROFILES = (b"prof", b"rICC")
_ALPHA = (b"urn:mpeg:mpegB:cicp:systems:auxiliary:alpha", b"urn:mpeg:hevc:2015:auxid:1")
_USER_TYPES = {
    USER_TYPE: "mottle's texture layer",
    bytes.fromhex("d8fec3d61b0e483c92975828877ec481"): xmp.CREDENTIALS,
}
_XMP_USER_TYPE = bytes.fromhex("be7acfcb97a942e89c71999491e3afac")
_STRUCTURAL = (b"ftyp", b"meta", b"mdat", b"free", b"skip", b"moov", b"etyp", b"mini")
_GZIP_OR_ZLIB = 32 + zlib.MAX_WBITS


def read_properties(properties: list[Box], found: Findings, stream_colours: tuple[int, int] | None = None) -> None:
    """`stream_colours` are the primaries and transfer in the coded data, which count if no property names any."""
    colours = [body for kind, body in properties if kind == b"colr"]
    profile = next((body[4:] for body in colours if body.startswith(_PROFILES)), None)
    codes = next((struct.unpack_from(">2H", body, 4) for body in colours if body.startswith(b"nclx")), stream_colours)
    found.keep(icc=profile)
    if codes and not profile and max(codes) <= 0xFF:  # here a profile outranks them; in a PNG it does not
        primaries = transfer.BT709_PRIMARIES if codes[0] in (0, transfer.UNSPECIFIED) else codes[0]
        curve = transfer.SRGB_TRANSFER if codes[1] in (0, transfer.UNSPECIFIED) else codes[1]
        cicp = (primaries, curve, transfer.RGB_MATRIX, transfer.FULL_RANGE)
        found.keep(cicp=None if cicp == transfer.SRGB_CICP else cicp)
    for kind, body in properties:
        if kind == b"mdcv" and len(body) >= 24:
            numbers = struct.unpack_from(">8H2I", body)  # green and blue come before red
            found.keep(mastering_display=(*numbers[4:6], *numbers[:4], *numbers[6:]))
        elif kind == b"clli" and any(body[:4]) and len(body) >= 4:
            found.keep(light_level=tuple(level * LIGHT_UNIT for level in struct.unpack_from(">2H", body)))
        elif kind == b"pasp" and len(body) >= 8:
            pixel_width, pixel_height = struct.unpack_from(">2I", body)
            found.keep(**resolution(pixel_height, pixel_width, None))
        elif kind == b"udes":
            language, *values = body[FULL_BOX_BYTES:].split(b"\0")
            for keyword, value in zip(("Title", "Description", "Keywords"), values, strict=False):
                if value:
                    found.text(Text.of(keyword, value, language.decode("ascii", "replace")))


def read_items(meta: Meta, picture: int | None, found: Findings, *, name_other_pictures: bool) -> None:
    """The items that belong to the item `picture`, or to the whole file."""
    parts = {number for item in meta.items.values() for number in item.references.get(b"dimg", ())}
    for number, item in meta.items.items():
        described, assisted = item.references.get(b"cdsc"), item.references.get(b"auxl")
        if item.kind == b"tmap":
            found.leave_out(xmp.GAIN_MAP)
        elif number == picture or number in parts or b"thmb" in item.references:
            continue
        elif assisted:
            role = dict(item.properties).get(b"auxC", b"")[FULL_BOX_BYTES:]
            if picture in assisted and role.startswith(APPLE_ROLE):
                found.leave_out(xmp.GAIN_MAP)  # unless it has been kept
            elif picture in assisted and not role.startswith(_ALPHA):
                found.attachment(role, "an auxiliary picture, such as a matte")
        elif item.kind in (b"Exif", b"mime", b"uri "):
            if not described or picture is None or picture in described:
                _read_block(item, found)
        elif name_other_pictures and b"ispe" in dict(item.properties):
            found.leave_out(FURTHER_PICTURE)


def _read_block(item: StoredItem, found: Findings) -> None:
    try:
        if item.kind == b"Exif":
            data = item.data(MAX_BLOCK_BYTES)  # the offset of the TIFF header comes first, but is often wrong
            offset = 4 + int.from_bytes(data[:4])
            found.keep(exif=data[offset:] if data.startswith((b"II*\0", b"MM\0*"), offset) else data)
        elif item.content_type == XMP_TYPE:
            found.keep(xmp=_decoded(item.data(MAX_BLOCK_BYTES), item.encoding))
        elif item.content_type.startswith(b"video/"):
            found.leave_out(xmp.VIDEO)
        else:
            found.leave_out(f"an item of type {item.content_type[:60].decode('latin-1')}")
    except FormatError:
        found.leave_out("an item of metadata that is damaged or too large")


def _decoded(data: bytes, encoding: bytes) -> bytes:
    if encoding in (b"", b"identity"):
        return data
    try:
        return inflate_block(data, "XMP", _GZIP_OR_ZLIB)
    except FormatError:
        return inflate_block(data, "XMP", -zlib.MAX_WBITS)


def read_other_boxes(data: bytes, top: list[tuple[bytes, slice]], found: Findings) -> None:
    for kind, span in top:
        if kind in _STRUCTURAL:
            continue
        body = data[span]
        if kind == b"uuid" and body.startswith(_XMP_USER_TYPE):
            found.fall_back_on(xmp=body[len(_XMP_USER_TYPE) :])
        elif name := xmp.VIDEO if kind == b"mpvd" else _USER_TYPES.get(body[:16]):
            found.leave_out(name)
        else:
            found.attachment(body, f"its {kind.decode()} box")
