"""A quality means the same look whatever the samples' range and curve, and every output shows as the input did."""

import io
import struct
from functools import cache

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from picture_files import SRGB_PROFILE, profile
from pictures import photo, psnr, to_bytes
from PIL import Image, ImageCms

import mottle
from mottle.bitstream.container import Tag
from mottle.chunks import chunks_of
from mottle.files.metadata import icc, transfer
from mottle.metadata import Metadata
from mottle.picture import Picture
from mottle.sample_map import SampleMap

CUP = photo("coffee")[40:168, 170:298]
LOOK = CUP / 255
LIGHT = np.where(LOOK <= 0.04045, LOOK / 12.92, ((LOOK + 0.055) / 1.055) ** 2.4)
LINEAR_PROFILE = imagecodecs.cms_profile(
    "rgb", whitepoint=(0.3127, 0.329, 1), primaries=(0.64, 0.33, 1, 0.3, 0.6, 1, 0.15, 0.06, 1), gamma=1.0
)


def pq(light):
    power = (light * 203 / 10000) ** 0.1593017578125
    return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375


def hlg(light):
    scene = light * 0.26496
    return np.where(
        scene <= 1 / 12, np.sqrt(3 * scene), 0.17883 * np.log(np.maximum(12 * scene - 0.28467, 1e-9)) + 0.55991
    )


def srgb(light):
    return 255 * np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)


# name: (samples of 0..65535 for linear light, their description)
DEEP = {
    "10 bits": (lambda light: srgb(light) * 1023 / 255, Metadata()),
    "12 bits": (lambda light: srgb(light) * 4095 / 255, Metadata()),
    "15 bits": (lambda light: srgb(light) * 32768 / 255, Metadata()),
    "8 bits": (srgb, Metadata()),
    "offset": (lambda light: 30000 + srgb(light) * 8, Metadata()),
    "linear by gamma": (lambda light: 65535 * light, Metadata(gamma=100_000)),
    "linear by cicp": (lambda light: 65535 * light, Metadata(cicp=(1, 8, 0, 1))),
    "linear by profile": (lambda light: 65535 * light, Metadata(icc=LINEAR_PROFILE)),
    "linear 14 bits": (lambda light: 16383 * light, Metadata(gamma=100_000)),
    "gamma 4": (lambda light: 65535 * light**0.25, Metadata(gamma=25_000)),
    "PQ": (lambda light: 65535 * pq(light), Metadata(cicp=(9, 16, 0, 1))),
    "narrow HLG": (lambda light: 4096 + 56064 * hlg(light), Metadata(cicp=(9, 18, 0, 0))),
}


def through(pixels, metadata=None, **options):
    data = mottle.encode(Picture(pixels, metadata or Metadata()), 50, effort=1, **options)
    return data, mottle.decode(data)


@cache
def plain(dtype):
    """Bytes and PSNR of the picture as full-range sRGB."""
    pixels = CUP.astype(dtype) * (np.iinfo(dtype).max // 255)
    data, decoded = through(pixels)
    assert Tag.SAMPLE_MAP not in chunks_of(data)
    return len(data), psnr(pixels, decoded)


@pytest.mark.parametrize("name", DEEP)
def test_deep_samples_get_the_look_and_size_of_srgb(name):
    stored, metadata = DEEP[name]
    data, decoded = through(np.rint(stored(LIGHT)).astype(np.uint16), metadata)
    ramp = np.linspace(0, 1, 4000) ** 2.2
    size, fidelity = plain(np.uint16)
    assert psnr(CUP, np.interp(decoded, stored(ramp), srgb(ramp))) == pytest.approx(fidelity, abs=1)
    assert len(data) - mottle.info(data).layers["metadata"] == pytest.approx(size, rel=0.15)
    assert mottle.info(data).metadata == metadata


def test_hot_pixels_neither_spoil_the_range_nor_get_lost():
    pixels = np.rint(LOOK * 4095).astype(np.uint16)
    pixels[5, 7], pixels[100, 90, 1] = 65535, 40000
    _, decoded = through(pixels)
    assert_array_equal(decoded[pixels > 4095], pixels[pixels > 4095])
    assert psnr(CUP, decoded.clip(0, 4095) / 4095 * 255) > plain(np.uint16)[1] - 2.5


def test_a_star_field_keeps_its_sky():
    rng = np.random.default_rng(0)
    picture = 1000 + rng.normal(0, 20, (128, 128))
    picture[8::16, 8::16] = np.geomspace(3000, 60000, 64).reshape(8, 8)
    decoded = mottle.decode(mottle.encode(picture.astype(np.uint16), effort=2))
    assert decoded[::16].mean() == pytest.approx(1000, abs=10)
    assert 12 < decoded[::16].std() < 30
    assert_allclose(decoded[8::16, 8::16], picture[8::16, 8::16], rtol=0.5)


def test_six_bits_in_eight():
    _, decoded = through(CUP >> 2)
    assert psnr(CUP, 4.0 * decoded + 1.5) > plain(np.uint8)[1] - 1.5


@pytest.mark.parametrize("level", [0, 1, 300, 65535])
@pytest.mark.parametrize("metadata", [Metadata(), Metadata(gamma=100_000), Metadata(cicp=(9, 16, 0, 0))])
def test_a_flat_picture_stays_as_it_is(level, metadata):
    pixels = np.full((20, 20, 1), level, np.uint16)
    assert_array_equal(through(pixels, metadata)[1], pixels[..., 0])


def as_another_reader_shows(data):
    image = Image.open(io.BytesIO(data))
    if embedded := image.info.get("icc_profile"):
        return np.asarray(ImageCms.profileToProfile(image, io.BytesIO(embedded), ImageCms.createProfile("sRGB")))
    assert b"nclx" + struct.pack(">3HB", 1, 13, 6, 0x80) in data  # plain sRGB
    return np.asarray(image)


@pytest.mark.parametrize(
    ("samples", "metadata"),
    [
        (255 * LIGHT, Metadata(gamma=100_000)),
        (255 * LIGHT, Metadata(cicp=(1, 8, 0, 1), icc=SRGB_PROFILE)),
        (255 * LIGHT, Metadata(icc=LINEAR_PROFILE)),
        (255 * LIGHT ** (1 / 1.8), Metadata(gamma=55_556)),
        (16 + 219 * LOOK, Metadata(cicp=(1, 13, 0, 0))),
    ],
    ids=["gamma 1", "cicp", "profile", "gamma 1.8", "narrow"],
)
def test_an_avif_file_shows_as_the_input_did_and_decodes_to_it(samples, metadata):
    data, decoded = through(to_bytes(samples), metadata, format="avif", texture=0)
    assert psnr(CUP, as_another_reader_shows(data)) > 31
    assert psnr(to_bytes(samples), decoded) > 31
    assert mottle.info(data).metadata == metadata


@pytest.mark.parametrize(
    ("tag", "half"),
    [
        (b"curv" + struct.pack(">4xI", 0), 0.5),
        (b"curv" + struct.pack(">4xIH", 1, 512), 0.25),
        (b"curv" + struct.pack(">4xI3H", 3, 0, 13107, 65535), 0.2),
        (b"para" + struct.pack(">4xH2xi", 0, 3 << 16), 0.125),
        (b"para" + struct.pack(">4xH2x4i", 2, 2 << 16, 1 << 16, -1 << 14, 1 << 13), 0.1875),
        (b"para" + struct.pack(">4xH2x5i", 3, 2 << 16, 1 << 16, 0, 1 << 14, 3 << 14), 0.125),
    ],
)
def test_each_kind_of_profile_curve(tag, half):
    assert icc.tone_curve(profile(b"GRAY", b"XYZ ", {b"kTRC": tag}))(np.array(0.5)) == pytest.approx(half)


def test_the_curves_are_the_published_ones():
    light = np.array([0.001, 0.18, 1, 3])
    assert_allclose(transfer.CURVES[16](pq(light)), light, rtol=1e-6)
    assert_allclose(transfer.CURVES[18](hlg(light)), light, rtol=1e-3)
    assert_allclose(icc.tone_curve(SRGB_PROFILE)(LOOK), LIGHT, atol=1e-4)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_the_table_of_chunk_s_is_the_line_through_its_knots(dtype):
    top, knots = np.iinfo(dtype).max, np.array([700, 900, 30000, 65535])
    line = np.interp(np.arange(top + 1), np.linspace(0, top, 4), knots * top / 65535)
    assert_allclose(SampleMap(knots, np.array([]), np.array([])).table(np.dtype(dtype)), line, atol=0.5)
