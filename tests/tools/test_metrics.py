"""Each metric against a closed form or an independent implementation, and what they make of texture."""

import math

import numpy as np
import pytest
from pictures import photo, to_bytes
from scipy import linalg, ndimage, signal
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from mottle import MottleError
from mottle.texture import grids
from mottle.texture.colour import to_planes
from mottle.texture.fit.distortion import distortion
from mottle.texture.fit.guide import structured
from mottle.texture.fit.kurtosis import kurtosis
from mottle.tools.metrics import METRICS, compare, describe, orientation, spectral, split, subbands
from mottle.tools.metrics.catalogue import LOCAL

CLASSICAL = [name for name in METRICS if name not in ("dists", "lpips", *LOCAL)]
TEXTURAL = ["stsim", "sstsim", "texture_sstsim", "magnitude_rmse", "log_spectral", "itakura", "transport"]


def score(a, b, metric):
    return compare(a, b, metrics=[metric])[metric]


def noise(seed, shape=(256, 256)):
    return np.random.default_rng(seed).standard_normal(shape)


def deep(levels):
    """16 bits, so that rounding plays no part."""
    return np.rint(np.clip(levels, 0, 255) * 257).astype(np.uint16)


def wave(across, up, side=128):
    y, x = np.mgrid[:side, :side]
    return np.cos(2 * np.pi * (across * x - up * y) / side)


@pytest.fixture(scope="module")
def damaged():
    original = photo("grass")[:192, :224]
    return original, to_bytes(ndimage.gaussian_filter(original * 0.9, 1) + 6 * noise(0, original.shape))


def test_psnr_and_ssim_agree_with_scikit_image(damaged):
    a, b = damaged
    expected = structural_similarity(a, b, gaussian_weights=True, use_sample_covariance=False)
    assert score(a, b, "ssim") == pytest.approx(expected, abs=1e-6)
    assert score(a, b, "psnr") == pytest.approx(peak_signal_noise_ratio(a, b), abs=1e-4)


def test_psnr4_averages_white_error_down_sixteen_times():
    scores = compare(deep(np.full((256, 256), 128)), deep(128 + 10 * noise(1)), metrics=["psnr", "psnr4"])
    assert scores["psnr4"] - scores["psnr"] == pytest.approx(10 * math.log10(16), abs=0.2)


def test_ms_ssim_is_the_product_over_scales_of_scikit_images_terms(damaged):
    x, y = (picture.astype(float) for picture in damaged)
    expected = 1
    for scale, exponent in enumerate([0.0448, 0.2856, 0.3001, 0.2363, 0.1333]):
        k1 = 0.01 if scale == 4 else 1e6  # a huge constant makes the luminance term one
        options = {"gaussian_weights": True, "use_sample_covariance": False, "data_range": 255, "K1": k1}
        expected *= structural_similarity(x, y, **options) ** exponent
        x, y = ((z[::2, ::2] + z[1::2, ::2] + z[::2, 1::2] + z[1::2, 1::2]) / 4 for z in (x, y))
    assert score(*damaged, "ms_ssim") == pytest.approx(expected, abs=1e-6)


def test_band_statistics_are_those_of_the_filtered_picture():
    tile = np.pad(ndimage.gaussian_filter(200 * noise(2, (127, 127)), (2, 0.5)), (0, 1), "wrap")  # no border jump
    responses = subbands.power_responses(tile.shape)
    assert np.allclose(responses.sum(axis=0), 1)
    measured = subbands.bands(tile[..., None])
    for index, lag in ((3, 1), (9, 1), (17, 2), (24, 4)):
        band = np.fft.ifft2(np.fft.fft2(tile) * np.sqrt(responses[index]))
        variance = np.mean(np.abs(band) ** 2)
        assert measured.power[0, index] == pytest.approx(variance / responses[index].mean())
        for correlation, axis in ((measured.across, 1), (measured.down, 0)):
            expected = np.mean(band * np.roll(band, lag, axis).conj()).real / variance
            assert correlation[0, index] == pytest.approx(expected, abs=0.01)


def test_halving_the_contrast_has_closed_forms():
    field = np.block([[np.pad(24 * noise([i, j], (126, 126)), 1) for i in (0, 1)] for j in (0, 1)])  # no border jumps
    gap = field.std() / 2
    scores = compare(deep(128 + field), deep(128 + field / 2), metrics=TEXTURAL)
    assert scores["sstsim"] == pytest.approx(0.8**0.25, abs=1e-3)  # 2 * 1 * 0.5 / (1 + 0.25) in every band
    assert scores["stsim"] == pytest.approx(0.8**0.25, abs=1e-3)  # correlations do not change
    assert scores["texture_sstsim"] < 0.97
    assert scores["magnitude_rmse"] == pytest.approx(gap, rel=0.03)
    assert scores["log_spectral"] == pytest.approx(20 * math.log10(2), abs=0.01)
    assert scores["itakura"] == pytest.approx(0, abs=1e-3)  # blind to gain
    assert scores["transport"] == pytest.approx(gap, rel=0.02)


def test_stsim_sees_correlations_that_sstsim_ignores():
    def bands(across):
        return subbands.Bands(np.zeros((1, 2)), np.ones((1, 2)), np.full((1, 2), across), np.zeros((1, 2)))

    assert subbands.sstsim(bands(0.5), bands(-0.5)) == 1
    assert subbands.stsim(bands(0.5), bands(-0.5)) == pytest.approx(0.5**0.25)


def test_spectral_distances_between_white_and_autoregressive_noise():
    white = 12 * noise(4)
    coloured = signal.lfilter([1], [1, -0.4], white, axis=1)
    fy, fx = np.meshgrid(np.fft.fftfreq(16), np.fft.fftfreq(16), indexing="ij")
    ratio = (1 / np.abs(1 - 0.4 * np.exp(2j * np.pi * fx)) ** 2).ravel()[1:]
    weights = 1 / (fx**2 + fy**2).ravel()[1:]
    scores = compare(deep(128 + coloured), deep(128 + white), metrics=["log_spectral", "itakura"])
    assert scores["log_spectral"] == pytest.approx(
        10 * np.average(np.log10(ratio) ** 2, weights=weights) ** 0.5, rel=0.05
    )
    assert scores["itakura"] == pytest.approx(np.log(np.average(ratio, weights=weights)), rel=0.05)


def test_transport_between_white_colour_fields_is_the_frechet_distance():
    mix_a, mix_b = np.array([[[20, 0, 0], [15, 8, 0], [10, 0, 5]], [[5, 0, 0], [-9, 12, 0], [0, 6, 14]]], float)
    a, b = mix_a @ mix_a.T, mix_b @ mix_b.T
    shift = np.array([4, -3, 0])
    squared = shift @ shift + np.trace(a + b - 2 * linalg.sqrtm(a @ b)).real
    fields = noise(5, (256, 256, 3)) @ mix_a.T, noise(6, (256, 256, 3)) @ mix_b.T + shift
    assert spectral.transport(*map(spectral.spectra, fields)) == pytest.approx(math.sqrt(squared / 3), rel=0.02)


@pytest.mark.parametrize("grain", [0.6, (0.5, 1.5)], ids=["sand", "streaks"])
def test_two_draws_of_a_texture_are_alike_and_a_blurred_one_is_not(grain):
    first, second = (128 + 40 * ndimage.gaussian_filter(noise(seed), grain) for seed in (7, 8))
    redrawn = compare(to_bytes(first), to_bytes(second), metrics=CLASSICAL)
    blurred = compare(to_bytes(first), to_bytes(ndimage.gaussian_filter(first, 1.5)), metrics=CLASSICAL)
    assert redrawn["psnr"] < blurred["psnr"]  # pixel error gets it the wrong way round
    for name in TEXTURAL:
        ideal = METRICS[name].ideal
        assert abs(redrawn[name] - ideal) < abs(blurred[name] - ideal) / (1.5 if name == "magnitude_rmse" else 3), name


def test_structure_psnr_forgives_fine_error_only_where_there_is_texture():
    def cosine(cycles_per_pixel):
        return np.tile(10 * np.cos(2 * np.pi * cycles_per_pixel * (np.arange(128) + 0.5)), (64, 1))[..., None]

    octaves = np.zeros((64, 128), np.uint8)
    octaves[:16] = 2
    whole = 10 * math.log10(255**2 / 50)
    # Two octaves fewer leave everything under 1/8 cycle a pixel, and nothing over 1/4.
    assert split.structure_psnr(cosine(1 / 8), 0, octaves) == pytest.approx(whole)
    assert split.structure_psnr(cosine(1 / 4), 0, octaves) == pytest.approx(whole - 10 * math.log10(3 / 4))


def test_structure_psnr_uses_the_originals_partition():
    grainy, flat = to_bytes(128 + 20 * noise(9, (128, 128))), np.full((128, 128), 128, np.uint8)
    scores = compare(grainy, flat, metrics=["psnr", "structure_psnr"])
    assert scores["structure_psnr"] > scores["psnr"] + 8


def test_distortion_is_the_encoders_formula_averaged_by_area():
    a = photo("chelsea")[60:160, 110:250]
    b = to_bytes(a + np.linspace(0, 20, 140)[:, None] * noise(15, a.shape))
    whole_a, whole_b = (to_planes(np.pad(each, [(0, 28), (0, 52), (0, 0)], "symmetric")) for each in (a, b))
    edges = np.pad(structured(kurtosis(a)), [(0, 0), (0, 1), (0, 3)], "edge")
    by_superblock = distortion(grids, whole_a, whole_b, edges) - distortion(grids, whole_a, whole_a, edges)
    by_pixel = by_superblock[0].repeat(64, 0).repeat(64, 1)[:100, :140]
    assert score(a, b, "distortion") == pytest.approx(by_pixel.mean(), rel=1e-3)


def test_distortion_is_the_same_for_any_form_of_a_picture(damaged):
    a, b = damaged
    opaque = np.dstack([b, b, b, np.full_like(b, 255)])
    for forms in (deep(a.astype(int)), b), (np.dstack([a] * 3), deep(b.astype(int))), (a, opaque):
        assert score(*forms, "distortion") == pytest.approx(score(a, b, "distortion"), rel=1e-3)
    assert score(deep(a + 0.0), deep(a + 0.4), "distortion") > 0  # sixteen bits are not rounded to eight


def test_sharpness_falls_with_blur_and_is_low_for_noise():
    original = photo("astronaut")[:192, 128:320, 1]
    sharp, soft, softer = (describe(deep(ndimage.gaussian_filter(original * 1.0, sigma))) for sigma in (0, 1, 2))
    for index in ("sharpness_s", "sharpness_si"):
        assert sharp[index] > soft[index] > softer[index] > 5
        assert describe(to_bytes(128 + 20 * noise(10)))[index] == pytest.approx(0.3, abs=0.25)


def test_orientation_of_waves_and_of_noise():
    assert orientation.orientation(wave(12, 5)) == pytest.approx((math.degrees(math.atan2(5, 12)), 1))
    assert orientation.orientation(wave(12, 5) + wave(-5, 12))[1] == pytest.approx(0, abs=1e-9)
    assert orientation.orientation(wave(12, 0) + wave(12, 12)) == pytest.approx((22.5, math.sqrt(0.5)))
    assert describe(to_bytes(128 + 20 * noise(11)))["coherence"] < 0.03
    assert describe(to_bytes(128 + 50 * wave(0, 12)))["orientation"] == pytest.approx(90, abs=0.1)


def test_a_perfect_copy_scores_the_ideal():
    picture = to_bytes(128 + 20 * noise(12, (176, 180, 3)))
    for name, value in compare(picture, picture, metrics=CLASSICAL).items():
        assert value == pytest.approx(METRICS[name].ideal, abs=1e-5), name


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (70, 3, 3), (16, 17, 3), (40, 200)])
@pytest.mark.parametrize("spread", [0, 30])
def test_small_and_flat_pictures_get_a_score_or_nan(shape, spread):
    a, b = to_bytes(100 + spread * noise(13, shape)), to_bytes(90 + spread * noise(14, shape))
    for name, value in compare(a, b).items():
        if name not in ("texture_sstsim", *LOCAL):  # these need something to score
            assert math.isnan(value) == (min(shape[:2]) < METRICS[name].min_side), name
    assert describe(a)["sharpness_s"] >= 0


def test_depth_grey_and_hidden_colour_do_not_count_but_alpha_does():
    grey = photo("gravel")[:32, :32]
    rgb, opacity = np.dstack([grey] * 3), np.full_like(grey, 255)
    assert score(grey, deep(rgb.astype(int)), "psnr") == math.inf
    assert score(np.dstack([rgb, opacity]), grey, "psnr") == math.inf
    assert score(np.dstack([rgb, 0 * opacity]), np.dstack([255 - rgb, 0 * opacity]), "psnr") == math.inf
    assert score(np.dstack([rgb, opacity]), np.dstack([rgb, opacity // 2]), "psnr") < 40


def test_mistakes_are_named():
    picture = photo("gravel")[:20, :30]
    with pytest.raises(MottleError, match="30x20 and 20x30"):
        compare(picture, picture.T)
    with pytest.raises(MottleError, match="no metric 'vmaf'"):
        compare(picture, picture, metrics=["vmaf"])
