"""A colour space that only EXIF states is kept, and an AVIF file calls sRGB by its name and nothing else so."""

import io
import struct

import numpy as np
import pytest
from picture_files import SRGB_PROFILE, grey_profile, saved
from PIL import Image, ImageCms
from PIL.ExifTags import IFD, Base, Interop

import mottle
from mottle.files.metadata import icc, transfer
from mottle.files.writing import picture_bytes
from mottle.metadata import Metadata
from mottle.picture import Picture, as_picture

COLOUR = (190, 70, 60)
FLAT = Image.new("RGB", (32, 32), COLOUR)
# Adobe RGB's green is sRGB's plus some red and blue; both have the same white.
ADOBE_TO_SRGB = np.array([[1.3984, -0.3984, 0], [0, 1, 0], [0, -0.0429, 1.0429]])
IN_SRGB = 255 * (1.055 * (ADOBE_TO_SRGB @ (np.array(COLOUR) / 255) ** 2.2) ** (1 / 2.4) - 0.055)
ADOBE_POINTS = {Base.WhitePoint: (0.313, 0.329), Base.PrimaryChromaticities: (0.64, 0.33, 0.21, 0.71, 0.15, 0.06)}


def exif(camera, main=None):
    block = Image.Exif()
    block.update((main or {}) | {IFD.Exif: camera})
    return block.tobytes()


OPTION_FILE = exif({Base.ColorSpace: 0xFFFF, IFD.Interop: {Interop.InteropIndex: "R03"}})


def shown(file):
    """The mean colour in sRGB, for a reader that follows a profile and reads no EXIF."""
    image = Image.open(io.BytesIO(file))
    if profile := image.info.get("icc_profile"):
        image = ImageCms.profileToProfile(image.convert("RGB"), io.BytesIO(profile), ImageCms.createProfile("sRGB"))
    return np.asarray(image).mean((0, 1))


def stripped_and_shown(source):
    return shown(picture_bytes(as_picture(mottle.encode(source, lossless=True, strip=True, effort=1)), "png"))


def codes(avif):
    return struct.unpack_from(">2H", avif, avif.index(b"colrnclx") + 8)


@pytest.mark.parametrize("format", ["jpg", "png", "tiff", "webp"])
@pytest.mark.parametrize(
    "block",
    [OPTION_FILE, exif({Base.ColorSpace: 2}), exif({Base.ColorSpace: 0xFFFF, Base.Gamma: 2.2}, ADOBE_POINTS)],
    ids=["index", "code", "primaries"],
)
def test_adobe_rgb_survives_stripping(format, block):
    file = picture_bytes(Picture(np.asarray(FLAT), Metadata(exif=block[6:])), format)  # Pillow's TIFF loses the index
    assert "icc_profile" not in Image.open(io.BytesIO(file)).info
    assert np.abs(stripped_and_shown(file) - IN_SRGB).max() < 4


def test_it_does_in_a_loaded_image_and_in_a_file_of_an_early_release():
    image = Image.open(io.BytesIO(saved(FLAT, "PNG", exif=OPTION_FILE))).copy()
    early = mottle.encode(Picture(np.asarray(FLAT), Metadata(exif=OPTION_FILE[6:])), lossless=True)
    assert mottle.info(early).metadata.icc is None
    for source in image, early:
        assert np.abs(stripped_and_shown(source) - IN_SRGB).max() < 2


def test_an_avif_shows_adobe_rgb_as_such():
    data = mottle.encode(saved(FLAT, "PNG", exif=OPTION_FILE), format="avif", effort=1)
    assert np.abs(shown(data) - IN_SRGB).max() < 4 and codes(data) == (2, 2)


@pytest.mark.parametrize(
    "file",
    [
        saved(FLAT, "PNG", exif=OPTION_FILE, icc_profile=SRGB_PROFILE),
        saved(FLAT, "AVIF", exif=OPTION_FILE, quality=100),
        saved(FLAT, "PNG", exif=exif({Base.ColorSpace: 1}, ADOBE_POINTS)),
        saved(FLAT, "PNG", exif=exif({Base.ColorSpace: 0xFFFF})),
    ],
    ids=["a profile", "AVIF's codes", "EXIF says sRGB", "EXIF says nothing"],
)
def test_exif_counts_only_where_nothing_else_names_the_colours(file):
    for source in file, mottle.encode(file, lossless=True):
        assert np.abs(stripped_and_shown(source) - COLOUR).max() < 2


@pytest.mark.parametrize(
    ("mode", "profile", "is_srgb"),
    [
        ("RGB", SRGB_PROFILE, True),
        ("RGB", icc.made(transfer.from_srgb, transfer.SRGB_CHROMATICITIES), True),
        ("L", icc.made(transfer.from_srgb, None), True),
        ("L", grey_profile(), False),
        ("RGB", icc.made(2.2, transfer.SRGB_CHROMATICITIES), False),
        ("RGB", icc.made(transfer.from_srgb, transfer.CHROMATICITIES[12]), False),
    ],
    ids=["LittleCMS's", "with a table", "grey", "grey of gamma 2.2", "gamma 2.2", "Display P3"],
)
def test_an_avif_names_srgb_by_its_codes_alone_and_mottle_keeps_the_profile(mode, profile, is_srgb):
    data = mottle.encode(saved(FLAT.convert(mode), "PNG", icc_profile=profile), format="avif", effort=1)
    assert (codes(data), b"colrprof" in data) == (((1, 13), False) if is_srgb else ((2, 2), True))
    assert mottle.info(data).metadata.icc == profile


def test_codes_that_are_unspecified_become_srgbs():
    picture = Picture(np.asarray(FLAT), Metadata(cicp=(2, 2, 0, 1)))
    assert codes(mottle.encode(picture, format="avif", effort=1)) == (1, 13)
