"""What the texture layer restores, and what it must leave alone."""

import numpy as np
import pytest
from pictures import fine_detail, grain, page, photo, psnr, to_bytes

import mottle


def round_trip(picture, quality, **options):
    return mottle.decode(mottle.encode(picture, quality, effort=3, **options))


@pytest.mark.parametrize("quality", [20, 40, 60])
def test_grain_comes_back_evenly_at_its_strength(quality):
    picture = to_bytes(np.linspace(60, 190, 256)[:, None, None] + grain((256, 256, 1), 5, 0.5) + [10, 0, -10])
    decoded = fine_detail(round_trip(picture, quality))
    assert decoded.std() == pytest.approx(fine_detail(picture).std(), rel=0.15)
    assert decoded.reshape(8, 32, 8, 32).std((1, 3)).min() > 0.75 * decoded.std()


def test_redrawn_grain_costs_a_fraction_of_coded_grain():
    picture = to_bytes(128 + grain((256, 256, 3), 8, 0.5))
    coded = mottle.encode(picture, 60, effort=3, texture=0)
    assert fine_detail(mottle.decode(coded)).std() < 1.05 * fine_detail(picture).std()
    assert len(mottle.encode(picture, 30, effort=3)) < len(coded) / 10


@pytest.mark.parametrize("hue", [(1, 1, 1), (1.3, 1, 0.6)])
def test_grain_keeps_its_colour(hue):
    picture = to_bytes(128 + grain((192, 192, 1), 8, 0.6) * hue)
    decoded = round_trip(picture, 30).reshape(-1, 3)
    variances, axes = np.linalg.eigh(np.cov(decoded.T))
    assert abs(axes[:, -1] @ hue) / np.linalg.norm(hue) > 0.985
    assert variances[-1] > 0.95 * variances.sum()


@pytest.mark.parametrize("quality", [5, 20, 40, 60])
def test_a_fine_twill_does_not_turn_into_noise(quality):
    y, x = np.indices((192, 192))
    twill = to_bytes(110 + 14 * np.cos(2 * np.pi * (x + y) / 5.3) + grain(x.shape, 3))
    decoded = round_trip(twill, quality)
    power = np.abs(np.fft.rfft2(decoded - decoded.mean())) ** 2
    peak = np.hypot(np.fft.fftfreq(192)[:, None] - 1 / 5.3, np.fft.rfftfreq(192) - 1 / 5.3) < 0.03
    assert power[peak].sum() > 0.75 * power.sum()  # white noise would put 0.6% there
    assert decoded.std() == pytest.approx(twill.std(), rel=0.2)


def test_a_faint_line_in_noise_survives():
    picture = np.full((256, 256), 128.0)
    picture[136] = 184
    rows = round_trip(to_bytes(picture + grain(picture.shape, 32)), 40).mean(1)
    assert rows[136] - 128 > 35


@pytest.mark.parametrize("picture", [page(), np.full((200, 300, 3), (200, 30, 90), np.uint8)], ids=["text", "flat"])
def test_a_picture_without_texture_gets_none_and_pays_nothing(picture):
    data = mottle.encode(picture, 40, effort=3)
    assert mottle.info(data).layers["texture"] == 0
    assert len(data) <= len(mottle.encode(picture, 40, effort=3, texture=0))


def test_black_bars_get_no_noise():
    picture = to_bytes(120 + grain((192, 256, 3), 10))
    picture[:40] = picture[-32:] = 0
    data = mottle.encode(picture, 30, effort=3)
    added = mottle.decode(data).astype(int) - mottle.decode(data, texture=0)
    assert not added[:32].any()
    assert not added[-32:].any()
    assert added[32:37].std() < 1.5
    assert added[48:-48].std() > 5


def test_a_clean_edge_gets_no_speckle():
    y, x = np.indices((192, 192))
    picture = to_bytes(60 + 0.2 * y + 120 / (1 + np.exp(-(x - 0.4 * y - 60) * 1.5)) + grain(x.shape, 0.4))
    data = mottle.encode(picture, 30, effort=3)
    near = np.abs(x - 0.4 * y - 60) < 8
    error, before = ((mottle.decode(data, texture=t) - picture.astype(float))[near].std() for t in (1, 0))
    assert error < max(1.1 * before, 1.5)


@pytest.mark.parametrize("level", [0, 128, 255])
def test_brightness_is_kept_where_grain_is_clipped(level):
    picture = to_bytes(level + grain((192, 192, 3), 8, 0.5))
    assert round_trip(picture, 30).mean() == pytest.approx(picture.mean(), abs=0.7)


@pytest.mark.parametrize("quality", [20, 60])
def test_grain_does_not_grow_over_five_generations(quality):
    picture = first = to_bytes(photo("chelsea")[:192, 130:322] + grain((192, 192, 1), 5, 0.5))
    for _ in range(5):
        picture = round_trip(picture, quality)
    assert fine_detail(picture).std() < 1.05 * fine_detail(first).std()


def test_sharp_colour_is_kept_at_high_quality():
    picture = (
        np.random.default_rng(0).integers(0, 2, (24, 24, 3)).repeat(3, 0).repeat(3, 1) * 200
        + grain((72, 72, 3), 2)
        + 20
    )
    assert psnr(to_bytes(picture), round_trip(to_bytes(picture), 95)) > 40


def test_the_texture_option_scales_what_is_drawn():
    picture = to_bytes(128 + grain((128, 128), 8))
    data = mottle.encode(picture, 20, effort=1)
    structure = mottle.decode(data, texture=0).astype(float)
    half, whole, double = ((mottle.decode(data, texture=t) - structure).std() for t in (0.5, 1, 2))
    assert half == pytest.approx(whole / 2, rel=0.02)
    assert double == pytest.approx(2 * whole, rel=0.1)
    assert mottle.info(mottle.encode(picture, 20, effort=1, texture=0)).layers["texture"] == 0
    assert mottle.decode(mottle.encode(picture, 20, effort=1, texture=2)).std() > 1.6 * mottle.decode(data).std()


def test_sixteen_bits_get_their_grain_back():
    picture = np.rint(30000 + grain((192, 192, 1), 1200, 0.5) * [1, 1, 1]).astype(np.uint16)
    decoded = round_trip(picture, 25)
    assert decoded.dtype == np.uint16
    assert decoded.std() == pytest.approx(picture.std(), rel=0.2)
    assert len(np.unique(decoded)) > 3000


@pytest.mark.parametrize("deviation", [6, 7, 8])
def test_even_grain_comes_back_without_specks(deviation):
    picture = to_bytes(100 + grain((192, 192, 1), deviation, seed=1).repeat(3, 2))
    detail = fine_detail(mottle.decode(mottle.encode(picture)))
    assert np.mean(detail**4) / detail.var() ** 2 < 3.6  # the kurtosis: 3 for Gaussian grain, and more with specks


def test_effort_1_redraws_grain_without_the_kurtosis_test(monkeypatch):
    monkeypatch.delattr("mottle.encoder.subject.kurtosis")
    picture = to_bytes(128 + grain((192, 192), 8, 0.5))
    data = mottle.encode(picture, 20, effort=1)
    assert mottle.decode(data).std() == pytest.approx(picture.std(), rel=0.15)
    assert mottle.decode(data, texture=0).std() < 0.3 * picture.std()
