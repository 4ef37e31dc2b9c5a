"""Quality governs soft alpha; what is fully transparent or opaque stays so; hidden colour is not kept."""

import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import grain, page, photo, psnr, to_bytes
from PIL import Image

import mottle

RADIUS = np.hypot(*np.indices((128, 128)) - 64)
SMOKE = to_bytes(330 - 7 * RADIUS + grain(RADIUS.shape, 25, 3) + grain(RADIUS.shape, 4, 0.7))
DISC = np.uint8(255) * (RADIUS < 40)
CAT = photo("chelsea")[60:188, 120:248]
GREY = np.full_like(CAT, 60)
KINDS = {"av1": {}, "avif": {"format": "avif"}, "wavelet": {"structure": "wavelet"}}


def encoded(colour, alpha, *args, **options):
    return mottle.encode(np.dstack([colour, alpha]), *args, effort=2, **options)


@pytest.mark.parametrize("kind", [*KINDS, "deep"])
def test_quality_governs_soft_alpha_and_the_extremes_stay(kind):
    scale = np.uint16(257) if kind == "deep" else np.uint8(1)
    alpha = SMOKE * scale
    files = [encoded(GREY * scale, alpha, quality, **KINDS.get(kind, {})) for quality in (10, 60, 100)]
    decoded = [mottle.decode(data)[..., 3] for data in files]
    assert len(files[0]) < len(files[1]) < len(files[2]) / 2
    assert 24 < psnr(alpha, decoded[0]) < psnr(alpha, decoded[1]) - 3
    assert_array_equal(decoded[2], alpha)
    extreme = (SMOKE == 0) | (SMOKE == 255)
    for plane in decoded:
        assert_array_equal(plane[extreme], alpha[extreme])


def test_soft_alpha_costs_about_what_it_does_in_avif_and_is_stored_once():
    Image.fromarray(np.dstack([GREY, SMOKE])).save(plain := io.BytesIO(), "AVIF", quality=60)
    own, wrapped = encoded(GREY, SMOKE), encoded(GREY, SMOKE, format="avif")
    assert len(own) < 1.3 * plain.tell()
    assert len(wrapped) < len(own) + 550
    assert psnr(SMOKE, np.asarray(Image.open(io.BytesIO(wrapped)))[..., 3]) > 35


@pytest.mark.parametrize("options", KINDS.values(), ids=KINDS)
def test_a_hard_mask_is_exact_and_so_is_any_alpha_on_request(options):
    assert_array_equal(mottle.decode(encoded(CAT, DISC, 5, **options))[..., 3], DISC)
    data = encoded(CAT, SMOKE, 5, lossless_alpha=True, **options)
    assert_array_equal(mottle.decode(data)[..., 3], SMOKE)
    if options.get("format"):
        assert_array_equal(np.asarray(Image.open(io.BytesIO(data)))[..., 3], SMOKE)


def test_a_target_size_reaches_into_soft_alpha():
    assert 1400 <= len(encoded(GREY, SMOKE, target_size=1500)) <= 1500


def test_a_preview_of_soft_alpha_is_its_block_means():
    data = encoded(CAT[:125, :123], SMOKE[:125, :123])
    reduced = Image.fromarray(mottle.decode(data)[..., 3]).reduce(4)
    np.testing.assert_allclose(mottle.decode(data, scale=4)[..., 3], reduced, atol=1)


@pytest.mark.parametrize("colour", [CAT, page(128, 128), CAT[..., :1] * np.uint16(16)], ids=["photo", "text", "deep"])
def test_hidden_colour_leaves_no_trace(colour):
    alpha = DISC.astype(colour.dtype) * (np.iinfo(colour.dtype).max // 255)
    secret = np.random.default_rng(0).integers(0, np.iinfo(colour.dtype).max, colour.shape, colour.dtype)
    visible = alpha[..., None] > 0
    assert encoded(np.where(visible, colour, secret), alpha) == encoded(colour * visible, alpha)


def test_hidden_colour_is_kept_on_request_and_when_lossless():
    assert psnr(CAT, mottle.decode(encoded(CAT, DISC, keep_hidden=True))[..., :3]) > 29
    assert_array_equal(mottle.decode(encoded(CAT, DISC, lossless=True))[..., :3], CAT)


def test_a_picture_with_nothing_visible_takes_a_few_bytes():
    data = encoded(CAT, 0 * DISC)
    assert len(data) < 50
    assert not mottle.decode(data).any()
