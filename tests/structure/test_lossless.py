"""The lossless coder: chunks L and A."""

import io
import zlib

import numpy as np
import pytest
from pictures import photo, psnr
from PIL import Image, ImageDraw

from mottle.bitstream.errors import FormatError
from mottle.structure.lossless import decoder as lossless_decoder
from mottle.structure.lossless import encoder as lossless_encoder
from mottle.structure.lossless import reversible

CONTAINER_BYTES = 24


def coded(pixels, effort=5):
    """The payload, once it is known to decode exactly."""
    payload = lossless_encoder.encode(pixels, effort)
    decoded = lossless_decoder.decode(payload, pixels.shape, 8 * pixels.itemsize)
    assert decoded.dtype == pixels.dtype and np.array_equal(decoded, pixels)
    return payload


def png_size(image, **options):
    file = io.BytesIO()
    image.save(file, "PNG", optimize=True, **options)
    return len(file.getvalue())


def screenshot():
    image = Image.new("RGB", (400, 300), "white")
    draw = ImageDraw.Draw(image)
    draw.rectangle((0, 0, 400, 24), "steelblue")
    for line in range(16):
        draw.text((8, 30 + 16 * line), f"{line**3:5} return frames[{line}].decode()", ("black", "darkred")[line % 2])
    return image


@pytest.mark.parametrize("size", [(1, 1), (1, 9), (9, 1), (2, 3), (1, 3001), (67, 65)])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_every_shape_and_depth_is_exact(size, channels, dtype):
    steps = np.random.default_rng(0).normal(0, np.iinfo(dtype).max / 100, (*size, channels))
    coded(steps.cumsum(axis=0).cumsum(axis=1).astype(int).astype(dtype))


def test_the_wavelet_mode_is_exact_at_the_limits_of_sixteen_bits():
    pixels = np.random.default_rng(1).choice(np.array([0, 65535], np.uint16), (70, 70, 3))
    payload = b"\x01" + reversible.encode(pixels)
    assert np.array_equal(lossless_decoder.decode(payload, pixels.shape, 16), pixels)


def test_a_photograph_is_much_smaller_than_png():
    pixels = photo("chelsea")
    assert len(coded(pixels)) < 0.75 * png_size(Image.fromarray(pixels))


@pytest.mark.parametrize("effort", [1, 5, 9])
def test_screenshots_are_no_larger_than_png(effort):
    mixed = screenshot()
    mixed.paste(Image.fromarray(photo("coffee")[:150, :150]), (240, 100))
    for image in (screenshot(), mixed):
        assert len(coded(np.asarray(image), effort)) + CONTAINER_BYTES <= png_size(image)


@pytest.mark.parametrize("bits", [1, 2, 4, 8])
@pytest.mark.parametrize("side", [3, 32, 200])
def test_palette_pictures_are_no_larger_than_png(bits, side):
    source = Image.fromarray(photo("astronaut")[:side, 150 : 150 + side])
    dithered = source.quantize(palette=source.quantize(2**bits))
    noise = Image.fromarray(np.random.default_rng(2).integers(2**bits, size=(side, side), dtype=np.uint8))
    noise.putpalette(np.random.default_rng(3).bytes(3 * 2**bits))
    for image in (dithered, noise):
        assert len(coded(np.asarray(image.convert("RGB")))) + CONTAINER_BYTES <= png_size(image)


def test_eight_bits_stored_in_sixteen_cost_about_the_same():
    pixels = photo("chelsea")[:128, :128]
    assert len(coded(pixels.astype(np.uint16) * 257)) < len(coded(pixels)) + 100


def test_flat_planes_and_masks_are_tiny():
    assert len(coded(np.full((900, 1200, 1), 77, np.uint8))) <= 5
    rows, columns = np.ogrid[:900, :1200]
    mask = np.where(np.hypot(rows - 400, columns - 500) < 300, 255, 0).astype(np.uint8)
    assert len(coded(mask[..., None])) < 0.75 * png_size(Image.fromarray(mask).convert("1"))


def test_noise_grows_by_only_a_few_bytes():
    pixels = np.random.default_rng(4).integers(256, size=(90, 90, 3), dtype=np.uint8)
    assert len(coded(pixels)) <= pixels.size + 16


@pytest.mark.parametrize("scale", [2, 4, 8])
def test_previews(scale):
    drawing = screenshot().crop((0, 0, 397, 291))
    preview = lossless_decoder.decode(coded(np.asarray(drawing)), (291, 397, 3), 8, scale)
    assert np.abs(preview.astype(int) - np.asarray(drawing.reduce(scale))).max() <= 1

    pixels = photo("chelsea")[40:161, 120:283]
    payload = coded(pixels)
    preview = lossless_decoder.decode(payload[: -(len(payload) // 8 * 4)], pixels.shape, 8, scale)
    assert np.array_equal(preview, lossless_decoder.decode(payload, pixels.shape, 8, scale))
    assert psnr(preview, np.asarray(Image.fromarray(pixels).reduce(scale))) > 22


def test_data_that_expands_beyond_the_picture_is_refused():
    with pytest.raises(FormatError, match="has the wrong length"):
        lossless_decoder.decode(b"\x00\x10" + zlib.compress(bytes(10**6), wbits=-15), (4, 4, 1), 8)
