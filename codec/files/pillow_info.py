"""Between Metadata and the keys of Pillow's `Image.info`, most of which `Image.save` takes too."""

from contextlib import suppress
from typing import Any

from PIL import Image

from mottle.bitstream.errors import MottleError
from mottle.files import directories
from mottle.files.jpeg import metadata as jpeg_metadata
from mottle.files.jpeg.segments import APP0, COMMENT
from mottle.files.messages import warn
from mottle.files.metadata import exif, photoshop, xmp
from mottle.files.metadata.findings import Findings
from mottle.files.metadata.resolution import INCH, resolution
from mottle.files.png import chunks as png_chunks
from mottle.files.tiff import metadata as tiff_metadata
from mottle.metadata import COMMENT as COMMENT_KEYWORD
from mottle.metadata import PNG_UNIT, Metadata, Text

# The field of Metadata for each key that needs no conversion.
_SAME = {"icc_profile": "icc", "srgb": "srgb_intent"}
_SAME |= {name: name for name in ("xmp", "iptc", "cicp", "aspect", "mastering_display", "light_level")}
KEYS = (*_SAME, "exif", "gamma", "chromaticity", "dpi", "comment", "texts", "pnginfo")
_JPEG_GUESS = (72, 72)  # Pillow's dpi for a JPEG that states none


def metadata_of(image: Image.Image, overrides: dict[str, Any]) -> Metadata:
    """Of a loaded image. `overrides` take the place of entries of `image.info`, and None leaves one out."""
    info, found = dict(image.info), Findings()
    if image.format == "TIFF" and (tags := _tiff_tags(image)):
        tiff_metadata.read(directories.read(tags), own := Findings())
        info = info_of(own.metadata()) | {key: info[key] for key in ("icc_profile", "xmp") if key in info}
    if image.format in ("JPEG", "MPO"):
        _name_makers_segments(image, found)
        if info.get("dpi") == _JPEG_GUESS and not info.get("jfif_unit"):
            del info["dpi"]
    if image.format == "PNG":  # Pillow mixes the texts with the other keys
        texts = {key: info.pop(key) for key, value in image.info.items() if isinstance(value, str)}
        for keyword, value in texts.items() if not overrides.keys() & {"texts", "pnginfo"} else ():
            with suppress(ValueError):
                language, translated = (getattr(value, name, None) or "" for name in ("lang", "tkey"))
                if keyword != png_chunks.XMP_KEYWORD:
                    png_chunks.read_text(Text(str(keyword), str(value), language, translated), found)
    if getattr(image, "has_gain_map", False):  # a .mottle file's
        found.leave_out(xmp.GAIN_MAP)
    if isinstance(resources := info.get("photoshop"), dict) and "iptc" not in info:
        info["iptc"] = resources.get(photoshop.IPTC)
    try:
        _keep(info | overrides, found)
    except (TypeError, ValueError, AttributeError) as error:
        raise MottleError(f"the image's metadata is not of the type that Pillow gives it: {error}") from error
    return found.metadata()


def exif_of(info: dict[Any, Any]) -> bytes | None:
    block = info.get("exif")
    if isinstance(block, Image.Exif):
        block = block.tobytes() if block else None
    return exif.without_prefix(block) if isinstance(block, bytes) else None


def info_of(metadata: Metadata) -> dict[Any, Any]:
    texts = list(metadata.texts or ())
    comment = next((text for text in texts if text.keyword == COMMENT_KEYWORD and not text.language), None)
    info = {key: getattr(metadata, name) for key, name in _SAME.items()} | {
        "exif": metadata.exif and exif.PREFIX + metadata.exif,
        "gamma": metadata.gamma and metadata.gamma / PNG_UNIT,
        "chromaticity": tuple(value / PNG_UNIT for value in metadata.chromaticities or ()) or None,
        "dpi": metadata.dpi,
        "comment": comment and comment.raw,
        "texts": tuple(text for text in texts if text is not comment) or None,
    }
    return {key: value for key, value in info.items() if value is not None}


def _keep(info: dict[Any, Any], found: Findings) -> None:
    for key, name in _SAME.items():
        value = tuple(info[key]) if isinstance(info.get(key), list) else info.get(key)
        found.keep(**{name: value.encode() if isinstance(value, str) else value})
    found.keep(exif=exif_of(info))
    if gamma := info.get("gamma"):
        found.keep(gamma=round(gamma * PNG_UNIT))
    if points := info.get("chromaticity"):
        found.keep(chromaticities=tuple(round(value * PNG_UNIT) for value in points))
    if (dpi := info.get("dpi")) and tuple(dpi) != (1, 1):
        found.keep(**resolution(float(dpi[0]), float(dpi[1]), INCH))
    if comment := info.get("comment"):
        found.comment(comment.encode() if isinstance(comment, str) else comment)
    for text in info.get("texts") or ():
        found.text(Text(**vars(text)))
    if given := info.get("pnginfo"):
        chunks = [(kind, memoryview(png_chunks.pack(kind, body))) for kind, body, *_ in given.chunks]
        png_chunks.read_metadata(chunks, found)


def _tiff_tags(image: Image.Image) -> bytes | None:
    """Its directory as a file of its own."""
    try:
        return exif.without_prefix(image.getexif().tobytes())
    except Exception:  # Pillow has no one type for a malformed tag
        warn("its EXIF is damaged, and was left out")
        return None


def _name_makers_segments(image: Image.Image, found: Findings) -> None:
    """The segments that `info` has no key for. What lies behind the picture is gone once Pillow has loaded it."""
    for name, body in getattr(image, "applist", ()):
        marker = COMMENT if name == "COM" else APP0 + int(name.removeprefix("APP"))
        if marker == COMMENT and "comment" in image.info and body != image.info["comment"]:  # it has only the last
            found.comment(body)
        elif marker != COMMENT:
            jpeg_metadata.name_if_unread(marker, body, found)
    if getattr(image, "n_frames", 1) > 1 and not image.tell():
        entries = getattr(image, "mpinfo", {}).get(jpeg_metadata.PICTURE_LIST, [])[1:]
        if any(not entry["Attribute"]["MPType"].startswith(("Large", "Multi")) for entry in entries):
            found.leave_out("a further picture, such as an HDR gain map")
