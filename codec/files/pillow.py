"""Between Pillow's images and mottle's pictures."""

import io
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from mottle.bitstream.errors import MottleError
from mottle.files import exif
from mottle.files.messages import warn
from mottle.files.picture import Picture
from mottle.files.samples import to_eight_bits
from mottle.metadata import PNG_UNIT, Metadata

_BAND_PIXELS = 1 << 20  # copied at a time: asking Pillow for the whole array holds two more copies of it
_PLAIN_MODES = {"1": "L", "La": "LA", "P": "RGB", "PA": "RGBA", "RGBa": "RGBA", "RGBX": "RGB"}
_PLAIN_MODES |= {"YCbCr": "RGB", "HSV": "RGB", "LAB": "RGB"}
_PROFILE_SPACE = slice(16, 20)  # of an ICC profile's header
_FOREIGN_PROFILE_SPACES = (b"CMYK", b"CMY ", b"Lab ", b"YCbr")


def from_pillow(image: Image.Image, overrides: dict[str, Any] | None = None) -> Picture:
    """The current frame, upright. `overrides` take the place of entries of `image.info`."""
    if 0 in image.size:
        raise MottleError(f"the image is empty: its size is {image.size}")
    image.load()  # also turns a TIFF upright, and finds the metadata behind a PNG's pixels
    info = dict(image.info)
    if image.format == "TIFF":
        info["exif"] = exif.from_tiff_directory(image.getexif())
    metadata = metadata_from_info(info | (overrides or {}))
    if image.mode == "CMYK":
        image, metadata = cmyk_to_srgb(image, metadata.icc), replace(metadata, icc=None)
    orientation = exif.orientation_of(metadata.exif or metadata_from_info(info).exif)  # also if EXIF is left out
    return with_fitting_profile(exif.upright(_pixels(image), metadata, orientation))


def to_pillow(pixels: np.ndarray) -> Image.Image:
    """(H, W, C) -> L, LA, RGB or RGBA, rounded to 8 bits."""
    pixels = to_eight_bits(pixels)
    return Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)


def profile_space(icc: bytes | None) -> bytes:
    """b"RGB ", b"GRAY", b"CMYK" and so on."""
    return (icc or b"")[_PROFILE_SPACE]


def with_fitting_profile(picture: Picture) -> Picture:
    if (space := profile_space(picture.metadata.icc)) not in _FOREIGN_PROFILE_SPACES:
        return picture
    warn(f"its {space.decode().strip()} profile does not describe grey or RGB pixels, and was left out")
    return replace(picture, metadata=replace(picture.metadata, icc=None))


def metadata_from_info(info: dict[Any, Any]) -> Metadata:
    """From the keys of `Image.info`, which `Image.save` takes too."""
    block, xmp = info.get("exif"), info.get("xmp")
    if isinstance(block, Image.Exif):
        block = block.tobytes() if block else None
    gamma, chromaticities, cicp = info.get("gamma"), info.get("chromaticity"), info.get("cicp")
    return Metadata(
        icc=info.get("icc_profile") or None,
        exif=exif.without_prefix(block),
        xmp=(xmp.encode() if isinstance(xmp, str) else xmp) or None,
        cicp=tuple(cicp) if cicp else None,
        srgb_intent=info.get("srgb"),
        gamma=round(gamma * PNG_UNIT) if gamma else None,
        chromaticities=tuple(round(value * PNG_UNIT) for value in chromaticities) if chromaticities else None,
    )


def info_from_metadata(metadata: Metadata) -> dict[Any, Any]:
    chromaticities = tuple(value / PNG_UNIT for value in metadata.chromaticities or ())
    info = {
        "icc_profile": metadata.icc,
        "exif": metadata.exif and exif.PREFIX + metadata.exif,
        "xmp": metadata.xmp,
        "cicp": metadata.cicp,
        "srgb": metadata.srgb_intent,
        "gamma": metadata.gamma and metadata.gamma / PNG_UNIT,
        "chromaticity": chromaticities or None,
    }
    return {key: value for key, value in info.items() if value is not None}


def cmyk_to_srgb(image: Image.Image, icc: bytes | None) -> Image.Image:
    from PIL import ImageCms

    if icc and profile_space(icc) == b"CMYK":
        try:
            transform = ImageCms.buildTransform(
                io.BytesIO(icc),
                ImageCms.createProfile("sRGB"),
                "CMYK",
                "RGB",
                ImageCms.Intent.RELATIVE_COLORIMETRIC,
                flags=ImageCms.Flags.BLACKPOINTCOMPENSATION,
            )
        except ImageCms.PyCMSError:
            pass
        else:
            warn("CMYK was converted to 8-bit sRGB through its profile")
            return transform.apply(image)
    warn("CMYK was converted to 8-bit RGB without a usable profile, so its colours are approximate")
    return image.convert("RGB")


def _pixels(image: Image.Image) -> np.ndarray:
    """(H, W[, C]), uint8 or uint16, with any kind of transparency as an alpha channel."""
    if image.mode == "F":
        raise MottleError("the picture has floating-point samples: convert it to 8 or 16 bits")
    if image.mode.startswith("I"):
        return _deep_grey(image)
    mode = _PLAIN_MODES.get(image.mode, image.mode)
    if image.has_transparency_data and mode in ("L", "RGB"):
        mode += "A"
    pixels = np.empty((image.height, image.width, len(mode)), np.uint8)
    rows = max(1, _BAND_PIXELS // image.width)
    for top in range(0, image.height, rows):
        band = image.crop((0, top, image.width, min(top + rows, image.height)))
        pixels[top : top + rows] = np.atleast_3d(np.asarray(band if band.mode == mode else band.convert(mode)))
    return pixels


def _deep_grey(image: Image.Image) -> np.ndarray:
    values = np.asarray(image)
    if values.min() < 0 or values.max() > 0xFFFF:
        raise MottleError("the picture has samples outside 0..65535: convert it to 8 or 16 bits")
    grey = values.astype(np.uint16, copy=False)
    if (key := image.info.get("transparency")) is None:
        return grey
    return np.dstack([grey, (grey != key) * np.uint16(0xFFFF)])
