"""Between Pillow's images and mottle's pictures."""

import io
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from PIL import Image

from mottle.bitstream.errors import MottleError
from mottle.files import moving, pillow_info
from mottle.files.messages import warn
from mottle.files.metadata import colour, exif, icc
from mottle.files.picture import Picture
from mottle.files.samples import to_eight_bits

_BAND_PIXELS = 1 << 20  # copied at a time: asking Pillow for the whole array holds two more copies of it
_PLAIN_MODES = {"1": "L", "La": "LA", "P": "RGB", "PA": "RGBA", "RGBa": "RGBA", "RGBX": "RGB"}
_PLAIN_MODES |= {"YCbCr": "RGB", "HSV": "RGB", "LAB": "RGB"}
_FOREIGN_PROFILE_SPACES = (b"CMYK", b"CMY ", b"Lab ", b"YCbr")


def from_pillow(image: Image.Image, overrides: dict[str, Any] | None = None) -> Picture:
    """The current frame, upright. `overrides` take the place of entries of `image.info`."""
    if 0 in image.size:
        raise MottleError(f"the image is empty: its size is {image.size}")
    pixels = pixels_of(image)  # also turns a TIFF upright, and finds the metadata behind a PNG's pixels
    metadata = pillow_info.metadata_of(image, overrides or {})
    if image.mode == "CMYK":
        pixels, metadata = cmyk_to_srgb(pixels, metadata.icc), replace(metadata, icc=None)
    block = metadata.exif or pillow_info.exif_of(image.info)  # it turns and colours the picture even if it is left out
    if image.mode not in ("CMYK", "LAB") and pixels.shape[2] >= 3:
        metadata = replace(colour.with_exif_colours(replace(metadata, exif=block)), exif=metadata.exif)
    return with_fitting_profile(moving.upright(Picture(pixels, metadata), exif.orientation_of(block)))


def to_pillow(pixels: np.ndarray) -> Image.Image:
    """(H, W, C) -> L, LA, RGB or RGBA, rounded to 8 bits."""
    pixels = to_eight_bits(pixels)
    return Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)


def with_fitting_profile(picture: Picture) -> Picture:
    if (space := icc.space_of(picture.metadata.icc)) not in _FOREIGN_PROFILE_SPACES:
        return picture
    warn(f"its {space.decode().strip()} profile does not describe grey or RGB pixels, and was left out")
    return replace(picture, metadata=replace(picture.metadata, icc=None))


def cmyk_to_srgb(inks: np.ndarray, profile: bytes | None) -> np.ndarray:
    """(H, W, 4) -> (H, W, 3), both uint8."""
    image = Image.frombytes("CMYK", inks.shape[1::-1], inks.tobytes())
    if profile and icc.space_of(profile) == b"CMYK":
        with suppress(ImportError):  # Pillow may be built without LittleCMS
            from PIL import ImageCms

            with suppress(ImageCms.PyCMSError):
                transform = ImageCms.buildTransform(
                    io.BytesIO(profile),
                    ImageCms.createProfile("sRGB"),
                    "CMYK",
                    "RGB",
                    ImageCms.Intent.RELATIVE_COLORIMETRIC,
                    flags=ImageCms.Flags.BLACKPOINTCOMPENSATION,
                )
                warn("CMYK was converted to 8-bit sRGB through its profile")
                return pixels_of(transform.apply(image))
    warn("CMYK was converted to 8-bit RGB without a usable profile, so its colours are approximate")
    return pixels_of(image.convert("RGB"))


def pixels_of(image: Image.Image) -> np.ndarray:
    """(H, W, C), uint8 or uint16, with any kind of transparency as an alpha channel. CMYK stays CMYK."""
    image.load()
    if image.mode == "F":
        raise MottleError("the picture has floating-point samples: convert it to 8 or 16 bits")
    if image.mode.startswith("I"):
        return np.atleast_3d(_deep_grey(image))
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
