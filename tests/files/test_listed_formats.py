"""The rarer variants that docs/pictures.md lists. Whether they can be read depends on the libraries' versions, so CI
also runs this folder with the lowest that pyproject.toml allows."""

import io
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from picture_files import noise
from PIL import Image

from mottle import MottleWarning
from mottle.picture import read_data


def saved(image, format, **options):
    file = io.BytesIO()
    image.save(file, format, **options)
    return file.getvalue()


def packed_tiff(levels, depth):
    """One strip of grey samples, `depth` bits each."""
    height, width, _ = levels.shape
    bits = (levels >> np.arange(depth)[::-1]) & 1
    strip = np.packbits(bits.reshape(height, -1), axis=1).tobytes()
    # Width, height, bits, no compression, black is zero, and the strip's offset, rows and bytes.
    tags = {256: width, 257: height, 258: depth, 259: 1, 262: 1, 273: 8, 278: height, 279: len(strip)}
    strip += bytes(len(strip) % 2)
    entries = b"".join(struct.pack(">HHIH2x", tag, 3, 1, value) for tag, value in tags.items())
    return b"MM\0*" + struct.pack(">I", 8 + len(strip)) + strip + struct.pack(">H", len(tags)) + entries + bytes(4)


def stretched(levels, depth):
    return levels * ((65535 if depth > 8 else 255) / (2**depth - 1))


@pytest.mark.parametrize("depth", range(1, 17))
def test_tiff_of_every_depth(depth):
    levels = noise(1, np.uint16, 2**depth)
    assert_allclose(read_data(packed_tiff(levels, depth)).pixels, stretched(levels, depth), atol=0.5)


@pytest.mark.parametrize("compression", ["tiff_ccitt", "group3", "group4", "packbits"])
def test_tiff_from_a_fax_or_scanner(compression):
    image = Image.fromarray(noise(1, levels=2)[..., 0] * 255)
    data = saved(image.convert("1"), "TIFF", compression=compression)
    assert_array_equal(read_data(data).pixels[..., 0], np.asarray(image))


@pytest.mark.parametrize("compression", ["lzw", "zlib", "lzma", "zstd"])
def test_compressed_tiff_with_a_predictor(compression):
    file, pixels = io.BytesIO(), noise(3, np.uint16)
    tifffile.imwrite(file, pixels, photometric="rgb", compression=compression, predictor=True)
    assert_array_equal(read_data(file.getvalue()).pixels, pixels)


@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
def test_cmyk(format):
    with pytest.warns(MottleWarning, match="CMYK"):
        picture = read_data(saved(Image.new("CMYK", (16, 16), (200, 100, 0, 0)), format))
    assert_allclose(picture.pixels[8, 8], (55, 155, 255), atol=2)


@pytest.mark.filterwarnings("ignore::mottle.MottleWarning")
def test_lab_tiff():
    picture = read_data(saved(Image.new("LAB", (4, 4), (128, 128, 128)), "TIFF"))
    assert_allclose(picture.pixels, 119, atol=2)  # a lightness of 50 is 18.4% of white


@pytest.mark.parametrize("depth", [8, 10, 12])
def test_avif_with_alpha(depth):
    levels = noise(4, np.uint16 if depth > 8 else np.uint8, 2**depth)
    data = imagecodecs.avif_encode(levels, 100, speed=10, bitspersample=depth)
    assert_allclose(read_data(data).pixels, stretched(levels, depth), atol=0.5)


@pytest.mark.parametrize("depth", [10, 12])
def test_deep_heic(depth, monkeypatch):
    pillow_heif = pytest.importorskip("pillow_heif")
    monkeypatch.setattr(pillow_heif.options, "SAVE_HDR_TO_12_BIT", depth == 12)
    levels, file = noise(3, np.uint16, 2**depth, size=(64, 64)), io.BytesIO()
    image = pillow_heif.from_bytes("RGB;16", (64, 64), (levels << (16 - depth)).tobytes())
    image.save(file, quality=-1, chroma=444, matrix_coefficients=0)
    assert_allclose(read_data(file.getvalue()).pixels, stretched(levels, depth), atol=0.5)
