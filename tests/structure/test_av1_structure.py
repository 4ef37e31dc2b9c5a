"""The AV1 structure coder: any size comes back, in few bytes, and a bad payload is a clean error."""

import io
import random

import numpy as np
import pytest
from pictures import photo, psnr
from PIL import AvifImagePlugin, Image

from mottle.bitstream.avif_tiles import TileGrid, Tiles
from mottle.bitstream.binary import sized, varint
from mottle.bitstream.errors import FormatError, MottleError
from mottle.structure.av1 import decoder as av1_decoder
from mottle.structure.av1 import encoder as av1_encoder
from mottle.structure.av1.lean import without_lean
from mottle.structure.interface import Settings

FAST = Settings(70, 2)


def stretched(height, width, channels=3):
    """A photograph resized to (height, width, channels)."""
    return np.asarray(Image.fromarray(photo("coffee")).resize((width, height)))[..., :channels]


def round_trip(pixels, settings=FAST):
    return av1_decoder.decode(av1_encoder.encode(pixels, settings), pixels.shape, 8)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("size", [(1, 1), (1, 5000), (5000, 1), (33, 47), (3, 70000), (33000, 2)])
def test_any_size_comes_back(size, channels):
    pixels = stretched(*size, channels)
    decoded = round_trip(pixels)
    assert decoded.shape == pixels.shape and decoded.dtype == np.uint8 and decoded.flags.writeable
    assert psnr(pixels, decoded) > 33


@pytest.mark.parametrize(("channels", "subsampling"), [(1, "4:0:0"), (3, "4:4:4")])
@pytest.mark.parametrize(
    "options",
    [
        {"speed": 6},
        {"speed": 4},
        {"quality": 100},
        {"advanced": {"enable-cdef": "1", "sb-size": "128", "enable-intra-edge-filter": "0"}},
        {"advanced": {"enable-chroma-deltaq": "1", "enable-qm": "1"}},
        {"advanced": {"film-grain-test": "1"}},
    ],
)
def test_pixels_equal_pillows_without_its_wrapper(monkeypatch, options, channels, subsampling):
    options = {"quality": 50, "speed": 7, **options}
    monkeypatch.setattr(av1_encoder, "libaom_options", lambda settings: options)
    pixels = photo("chelsea")[100:175, 150:241, :channels]
    file = io.BytesIO()
    without_lean(Image.fromarray(pixels.squeeze())).save(
        file, "AVIF", subsampling=subsampling, max_threads=2, **options
    )
    expected = np.atleast_3d(np.asarray(Image.open(file)))[..., :channels]

    payload = av1_encoder.encode(pixels, Settings(50, 5))
    assert np.array_equal(av1_decoder.decode(payload, pixels.shape, 8), expected)
    frame = Tiles.unpack(payload, pixels.shape).frames[0]
    assert file.getvalue().endswith(sized(frame)) and len(payload) <= len(frame) + 2


@pytest.mark.parametrize("size", [(300, 420), (301, 419)])
def test_tiles_of_unlike_content_join_up(monkeypatch, size):
    monkeypatch.setattr(av1_encoder, "TILE_AREA", 30_000)
    pixels = stretched(*size).copy()
    pixels[:, :150] = 255 * (np.indices((size[0], 150, 1)).sum(axis=0) // 7 % 2)  # libaom sees a screenshot here
    payload = av1_encoder.encode(pixels, Settings(70, 5))
    assert Tiles.unpack(payload, pixels.shape).grid.count == 6
    assert psnr(pixels, av1_decoder.decode(payload, pixels.shape, 8)) > 33


def test_every_grid_covers_its_picture_in_bounded_tiles():
    generator = random.Random(1)
    sizes = [(40000, 600), (5470, 3646), (32769, 1), (1, 8_000_000), (17320, 17320)]
    sizes += [(round(10 ** generator.uniform(0, 5)), round(10 ** generator.uniform(0, 4))) for _ in range(500)]
    for width, height in sizes:
        grid = TileGrid.covering(width, height, av1_encoder.TILE_AREA)
        assert grid.is_valid and grid.tile_width * grid.tile_height < 1.05 * av1_encoder.TILE_AREA
        assert (
            sum(len(range(height)[rows]) * len(range(width)[cols]) for rows, cols in grid.windows()) == width * height
        )
    assert TileGrid.covering(3000, 2000, av1_encoder.TILE_AREA).count == 1


@pytest.mark.parametrize("tile_area", [av1_encoder.TILE_AREA, 10_000])
def test_preview_is_the_mean_of_blocks(monkeypatch, tile_area):
    monkeypatch.setattr(av1_encoder, "TILE_AREA", tile_area)
    pixels = stretched(130, 163)
    payload = av1_encoder.encode(pixels, FAST)
    preview = av1_decoder.decode(payload, pixels.shape, 8, scale=4)
    means = av1_decoder.decode(payload, pixels.shape, 8)[:128, :160].reshape(32, 4, 40, 4, 3).mean(axis=(1, 3))
    assert preview.shape == (33, 41, 3) and np.abs(preview[:32, :40] - means).max() <= 0.5


def test_bytes_do_not_depend_on_the_number_of_cores(monkeypatch):
    payloads = set()
    for cores in (1, 16):
        monkeypatch.setattr(AvifImagePlugin, "DEFAULT_MAX_THREADS", cores)
        payloads.add(av1_encoder.encode(photo("coffee"), Settings(50, 5)))
    assert len(payloads) == 1


def test_pillows_own_pixel_limit_is_neither_applied_nor_changed(monkeypatch):
    pixels = stretched(64, 64)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert round_trip(pixels).shape == pixels.shape and Image.MAX_IMAGE_PIXELS == 10


def test_what_av1_cannot_hold_is_refused():
    with pytest.raises(MottleError, match="8 bits"):
        av1_encoder.encode(np.zeros((8, 8, 3), np.uint16), FAST)
    with pytest.raises(MottleError, match="too large"):
        av1_encoder.encode(np.zeros((1, 9_000_000, 1), np.uint8), FAST)
    with pytest.raises(FormatError, match="8 bits"):
        av1_decoder.decode(av1_encoder.encode(stretched(8, 8), FAST), (8, 8, 3), 16)


@pytest.mark.parametrize(
    ("payload", "shape"),
    [
        (b"", (64, 64, 3)),
        (b"\x18", (64, 64, 3)),  # no frame
        (b"\x1aframe", (64, 64, 1)),  # grey with chroma
        (varint(1 << 10) + b"frame", (64, 64, 3)),  # an unknown flag
        (b"\x18frame", (16000, 16000, 3)),  # one tile of 256 MP
        (b"\x19\x00\x00frame", (200, 200, 3)),
        (b"\x19\x01\x01frame", (200, 200, 3)),
        (b"\x19\x40" + varint(30000) + b"\x01a\x01b\x01cd", (200, 200, 3)),  # tiles far taller than the picture
        (b"\x19\x40\x40\x01ab", (200, 200, 3)),  # too few tiles
    ],
)
def test_a_layout_that_does_not_fit_never_reaches_pillow(monkeypatch, payload, shape):
    monkeypatch.delattr(AvifImagePlugin, "AvifImageFile")
    with pytest.raises(FormatError):
        av1_decoder.decode(payload, shape, 8)


def test_a_smuggled_stream_cannot_change_the_size():
    small, large = stretched(16, 16), stretched(256, 256)
    other = Tiles.unpack(av1_encoder.encode(large, FAST), large.shape)
    payload = av1_encoder.encode(small, FAST) + other.sequence.stream(other.frames[0])
    try:
        assert av1_decoder.decode(payload, small.shape, 8).shape == small.shape
    except FormatError as error:
        assert "AV1" in str(error)


@pytest.mark.parametrize("channels", [1, 3])
@pytest.mark.parametrize("size", [(40, 56), (70, 150)])
def test_damaged_payloads_give_a_picture_or_an_error_in_silence(monkeypatch, capfd, size, channels):
    monkeypatch.setattr(av1_encoder, "TILE_AREA", 6000)
    pixels = stretched(*size, channels)
    payload = av1_encoder.encode(pixels, Settings(30, 5))
    generator = random.Random(2)
    outcomes = set()
    for _ in range(300):
        damaged = bytearray(payload)
        for _ in range(generator.randint(1, 3)):
            damaged[generator.randrange(generator.choice([16, len(payload)]))] = generator.randrange(256)
        end = generator.choice([len(payload), generator.randrange(len(payload))])
        try:
            outcomes.add(av1_decoder.decode(bytes(damaged[:end]), pixels.shape, 8).shape)
        except FormatError:
            outcomes.add("refused")
    assert outcomes == {pixels.shape, "refused"}
    assert capfd.readouterr() == ("", "")


def test_a_frame_split_for_two_threads_comes_back(monkeypatch):
    pixels = stretched(200, 300)
    whole = av1_encoder.encode(pixels, FAST)
    monkeypatch.setattr(av1_encoder, "_TWO_THREAD_AREA", 1000)
    split = av1_encoder.encode(pixels, FAST)
    assert split != whole and psnr(pixels, av1_decoder.decode(split, pixels.shape, 8)) > 33


def test_under_a_texture_layer_the_slow_speeds_that_gain_nothing_are_not_used():
    pixels = photo("chelsea")[100:164, 150:214]
    coded = {effort: av1_encoder.encode(pixels, Settings(40, effort, under_texture=True)) for effort in range(5, 10)}
    assert coded[5] == coded[6] == coded[7] != coded[8] == coded[9]
