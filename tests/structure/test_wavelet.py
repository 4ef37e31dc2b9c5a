"""The lossy wavelet coder: chunk W."""

import io
from itertools import pairwise

import numpy as np
import pytest
import pywt
from pictures import photo, psnr
from PIL import Image

from mottle.bitstream.errors import FormatError
from mottle.structure.interface import Settings
from mottle.structure.wavelet import decoder as wavelet_decoder
from mottle.structure.wavelet import encoder as wavelet_encoder
from mottle.structure.wavelet import lifting, model, restoration


def round_trip(pixels, fidelity, **options):
    payload = wavelet_encoder.encode(pixels, Settings(fidelity, 5, **options))
    return payload, wavelet_decoder.decode(payload, pixels.shape, 8 * pixels.itemsize)


def cat():
    return photo("chelsea")[40:200, 120:320]


def test_integer_lifting_inverts_the_transform_of_pywavelets():
    plane = np.random.default_rng(0).integers(-(2**16), 2**16, (37, 50))
    low, (down, across, both) = pywt.dwt2(plane, "bior4.4", mode="reflect")
    bands = [low[2:21, 2:27], -across[2:21, 2:27], -down[2:20, 2:27], both[2:20, 2:27]]
    low, *details = (np.rint(band).astype(np.int32) for band in bands)
    assert np.abs(lifting.synthesise(low, details, lifting.CDF_97) - plane).max() <= 8


@pytest.mark.parametrize("size", [(1, 1), (1, 2), (2, 1), (3, 5), (1, 700), (700, 1), (2, 129), (65, 67)])
@pytest.mark.parametrize(("channels", "dtype"), [(1, np.uint16), (3, np.uint8)])
def test_any_size_comes_back_at_every_scale(size, channels, dtype):
    top = np.iinfo(dtype).max
    pixels = (top * np.random.default_rng(1).uniform(0.6, 0.8, (*size, channels))).astype(dtype)
    payload, decoded = round_trip(pixels, 100)
    assert decoded.shape == pixels.shape and decoded.dtype == dtype
    assert psnr(pixels, decoded) > 48
    preview = wavelet_decoder.decode(payload, pixels.shape, 8 * pixels.itemsize, 8)
    assert preview.shape == (-(-size[0] // 8), -(-size[1] // 8), channels)
    assert abs(preview.mean() - pixels.mean()) < 0.05 * top


def test_size_and_psnr_rise_with_fidelity_even_in_small_steps():
    trips = [round_trip(cat(), fidelity) for fidelity in (0, 20, 50, 51, 52, 80, 100)]
    assert all(len(a) < len(b) for (a, _), (b, _) in pairwise(trips))
    assert all(psnr(cat(), a) < psnr(cat(), b) for (_, a), (_, b) in pairwise(trips))


@pytest.mark.parametrize("quality", [20, 50, 80])
def test_fidelity_gives_about_the_psnr_and_size_of_avif(quality):
    pixels, file = photo("chelsea"), io.BytesIO()
    Image.fromarray(pixels).save(file, "AVIF", quality=quality, subsampling="4:4:4", advanced={"tune": "psnr"})
    payload, decoded = round_trip(pixels, quality)
    assert psnr(pixels, decoded) == pytest.approx(psnr(pixels, np.asarray(Image.open(file))), abs=1)
    assert len(payload) < 1.15 * len(file.getvalue())


def test_under_a_texture_layer_the_bits_go_to_coarse_detail():
    pixels, coarse_errors = photo("chelsea"), []
    for under_texture in (False, True):
        error = round_trip(pixels, 40, under_texture=under_texture)[1] - pixels.astype(float)
        coarse = error[:296, :448].reshape(37, 8, 56, 8, 3).mean((1, 3))
        coarse_errors.append(coarse.var() / error.var())
    assert coarse_errors[1] < 0.95 * coarse_errors[0]


def test_sixteen_bits_keep_detail_that_eight_cannot_hold():
    rows, columns = np.mgrid[:96, :96]
    pixels = np.dstack([30000 + 100 * np.sin(rows / period) * np.cos(columns / 3) for period in (2, 5, 9)])
    pixels = pixels.astype(np.uint16)
    assert np.abs(round_trip(pixels, 100)[1].astype(int) - pixels).max() < 20


def test_extreme_contrast_does_not_overflow():
    pixels = np.random.default_rng(2).choice(np.array([0, 65535], np.uint16), (130, 130, 3))
    pixels[:, :64] = 65535
    pixels[:64, :64] = 0
    assert np.abs(round_trip(pixels, 100)[1].astype(int) - pixels).max() < 32


def test_a_flat_picture_is_tiny_and_stays_flat():
    pixels = np.full((256, 256, 3), (200, 30, 90), np.uint8)
    payload, decoded = round_trip(pixels, 60)
    assert len(payload) < 80
    assert np.abs(decoded.astype(int) - pixels).max() <= 1


def test_grey_stored_as_rgb_stays_grey():
    pixels = np.dstack([photo("brick")[:96, :96]] * 3)
    assert np.ptp(round_trip(pixels, 50)[1], axis=2).max() <= 1


@pytest.mark.parametrize("scale", [2, 4, 8])
def test_a_preview_is_the_small_picture_and_needs_only_the_start_of_the_stream(scale):
    payload, _ = round_trip(cat(), 90)
    preview = wavelet_decoder.decode(payload, cat().shape, 8, scale)
    assert psnr(preview, np.asarray(Image.fromarray(cat()).reduce(scale))) > 24
    unread = len(payload) // 16 * 4
    assert np.array_equal(wavelet_decoder.decode(payload[:-unread], cat().shape, 8, scale), preview)


def test_restoration_brings_the_picture_closer(monkeypatch):
    pixels = photo("astronaut")[300:460, 100:300]
    payload, restored = round_trip(pixels, 40)
    monkeypatch.setattr(restoration.Restorer, "corrections", lambda _, planes: np.zeros((12, 1, 1), np.int32))
    assert psnr(pixels, restored) > psnr(pixels, wavelet_decoder.decode(payload, pixels.shape, 8)) + 0.1


def test_the_size_of_tiles_changes_nothing(monkeypatch):
    payload, decoded = round_trip(cat(), 70)
    monkeypatch.setattr(model, "_TILE_SIDE", 14)
    monkeypatch.setattr(restoration, "_TILE_SIDE", 22)
    monkeypatch.setattr(lifting, "_SLAB_SAMPLES", 1)
    assert np.array_equal(wavelet_decoder.decode(payload, cat().shape, 8), decoded)


def test_unknown_weights_ask_for_an_upgrade():
    payload, _ = round_trip(cat()[:8, :8], 50)
    with pytest.raises(FormatError, match="upgrade"):
        wavelet_decoder.decode(b"\xf0" + payload[1:], (8, 8, 3), 8)
