"""Phase coherence and blind deblurring, against the figures that Leclaire and Moisan publish."""

import math

import numpy as np
import pytest
from pictures import grain, photo, psnr, to_bytes
from scipy import ndimage, stats

from mottle import MottleError
from mottle.fields.deblurring import best_profile, best_wiener, profile_gain, wiener_gain
from mottle.fields.sharpening import Sharpener
from mottle.fields.sharpness import global_phase_coherence, prepared, sharpness_index, total_variation


def face(side=128):
    return photo("astronaut")[40 : 40 + side, 160 : 160 + side, 1].astype(float)


def random_phases(plane, random):
    phases = np.angle(np.fft.fft2(random.normal(size=plane.shape)))
    return np.fft.ifft2(np.fft.fft2(plane) * np.exp(1j * phases)).real


def filtered(plane, gain):
    frequency = np.hypot(np.fft.fftfreq(len(plane))[:, None], np.fft.fftfreq(plane.shape[1]))
    return np.fft.ifft2(np.fft.fft2(plane) * gain(frequency)).real


def score_of(index):
    """The number of deviations that an index stands for."""
    return stats.norm.isf(10.0**-index)


@pytest.mark.parametrize(("exact", "variance"), [(False, 10 / math.pi), (True, 3.4065)])
def test_an_impulse_has_the_published_moments(exact, variance):
    impulse = np.zeros((31, 48))
    impulse[5, 7] = 1
    score = (4 * math.sqrt(impulse.size / math.pi) - 4) / math.sqrt(variance)
    assert sharpness_index(impulse, exact=exact) == pytest.approx(-stats.norm.logsf(score) / math.log(10), rel=1e-4)


def test_the_camera_picture_has_the_published_indices():
    camera = pytest.importorskip("skimage.data").camera().astype(float)
    found = [sharpness_index(prepared(ndimage.gaussian_filter(camera, blur))) for blur in (0, 1, 2)]
    assert found[0] == pytest.approx(2757, rel=0.002) and found[1:] == pytest.approx([701, 273], rel=0.03)
    assert sharpness_index(prepared(camera), exact=True) == pytest.approx(2713, rel=0.002)


def test_the_exact_index_describes_gaussian_fields_of_the_same_spectrum():
    plane, random = prepared(face(32)), np.random.default_rng(0)
    spectra = np.fft.fft2(plane) * np.fft.fft2(random.normal(0, 1 / 32, (4000, 32, 32)))
    variations = [total_variation(field) for field in np.fft.ifft2(spectra).real]
    score = (np.mean(variations) - total_variation(plane)) / np.std(variations)
    exact, quick = (score_of(sharpness_index(plane, exact=exact)) for exact in (True, False))
    assert exact == pytest.approx(score, rel=0.05)
    assert 1 <= (quick / exact) ** 2 <= math.pi - 2


@pytest.mark.parametrize("index", [sharpness_index, lambda plane: global_phase_coherence(plane, draws=400)])
def test_brightness_contrast_and_shifts_do_not_count(index):
    plane = prepared(face(48))
    assert index(9 - 3 * plane) == pytest.approx(index(plane), rel=1e-4)
    assert index(np.roll(plane, (5, 9), (0, 1))) == pytest.approx(index(plane), rel=0.25)
    assert index(np.full((9, 8), 0.1)) == 0


def test_stripes_have_an_index_along_their_one_axis():
    stripes = np.tile(np.arange(64) // 16 % 2, (20, 1))
    assert 1 < sharpness_index(stripes) == pytest.approx(sharpness_index(stripes.T))


def test_coherence_matches_a_simulation_whose_spread_is_far_below_the_gaussian_one():
    plane, random = prepared(face()), np.random.default_rng(0)
    variations = [total_variation(random_phases(plane, random)) for _ in range(400)]
    score = (np.mean(variations) - total_variation(plane)) / np.std(variations)
    assert global_phase_coherence(plane, draws=400) == pytest.approx(-stats.norm.logsf(score) / math.log(10), rel=0.2)
    norms = sum(np.linalg.norm(np.roll(plane, 1, axis) - plane) for axis in (0, 1))
    assert np.mean(variations) == pytest.approx(norms * math.sqrt(2 * plane.size / math.pi), rel=0.01)
    assert 4 < score / math.sqrt(2 * math.log(10) * sharpness_index(plane, exact=True)) < 10  # published: 7 to 8


def test_under_random_phases_coherence_is_a_p_value_and_the_index_is_near_a_third():
    random = np.random.default_rng(1)
    fields = [random_phases(face(24), random) for _ in range(60)]
    chances = [10 ** -global_phase_coherence(field, draws=60, seed=seed) for seed, field in enumerate(fields)]
    assert stats.kstest(chances, "uniform").pvalue > 0.01
    assert np.median([sharpness_index(field) for field in fields]) == pytest.approx(0.3, abs=0.05)


def test_blur_noise_and_ringing_lower_the_index():
    plane = prepared(face())
    spoilt = [
        ndimage.gaussian_filter(plane, 1, mode="wrap"),
        plane + grain(plane.shape, 10),
        filtered(plane, lambda f: 1 + 4 * (abs(f - 0.2) < 0.02)),
    ]
    assert all(sharpness_index(each) < 0.7 * sharpness_index(plane) for each in spoilt)


def test_an_impulse_is_sharpest_under_a_slight_blur():
    impulse, blurs = np.zeros((64, 64)), np.arange(0, 1.05, 0.1)
    impulse[0, 0] = 1
    y, x = np.indices(impulse.shape) - 32
    scores = [sharpness_index(np.exp(-(y**2 + x**2) / (2 * blur**2 + 1e-9))) for blur in blurs]
    assert blurs[np.argmax(scores)] == pytest.approx(0.4, abs=0.11)


def test_the_parametric_search_finds_the_peak_of_a_plain_scan():
    soft = np.rint(ndimage.gaussian_filter(face(), 1))
    blurs = np.arange(0.5, 2, 0.02)
    scores = [sharpness_index(filtered(prepared(soft), lambda f, b=blur: wiener_gain(f, b))) for blur in blurs]
    assert best_wiener([soft], regularisation=0.01) == pytest.approx((blurs[np.argmax(scores)], 0.01), abs=0.03)


def test_the_blur_found_follows_the_true_one_and_noise_raises_the_regularisation():
    own, _ = best_wiener([face()])
    soft = ndimage.gaussian_filter(face(), 1.5)
    (found, clean), (_, noisy) = (best_wiener([np.rint(soft + grain(soft.shape, noise))]) for noise in (0, 3))
    assert found == pytest.approx(math.hypot(own, 1.5), abs=0.2) and noisy > 5 * clean
    assert best_wiener([np.ones((40, 40))])[0] == 0


def test_no_step_of_the_published_random_walk_improves_the_radial_profile():
    soft = np.rint(ndimage.gaussian_filter(face(), 1) + grain((128, 128), 1))
    plane, profile = prepared(soft), best_profile([soft], smoothness=25)

    def is_unimodal(values):
        peak = values.argmax()
        return (np.diff(values[: peak + 1]) >= -1e-9).all() and (np.diff(values[peak:]) <= 1e-9).all()

    def merit(values):
        index = sharpness_index(filtered(plane, lambda f: profile_gain(f, values)))
        return 16 * index - 25 * np.sum(np.diff(values) ** 2)  # 16 such crops make 512x512

    assert profile.shape == (20,) and profile[0] == 1 and profile[-1] == 0 and is_unimodal(profile)
    steps = [profile + step * np.eye(20)[knot] for knot in range(1, 19) for step in (-0.05, 0.05)]
    assert max(merit(each) for each in steps if is_unimodal(each)) < 1.001 * merit(profile)
    assert merit(profile) > 1.3 * merit(np.interp(np.arange(20), (0, 5, 19), (1, 2, 0)))
    assert np.ptp(best_profile([soft], smoothness=1000)) < np.ptp(profile)


def test_the_filter_mirrors_at_the_borders():
    soft, sharpener = ndimage.gaussian_filter(face()[:, :101], 1), Sharpener(1.0, 0.001, 1.0)
    mirrored = np.pad(soft, ((0, 128), (0, 101)), "symmetric")
    expected = filtered(mirrored, lambda f: wiener_gain(f, 1, 0.001))[:128, :101]
    np.testing.assert_allclose(sharpener.apply(soft), expected, atol=0.01)
    assert psnr(to_bytes(face()[:, :101]), expected) > psnr(to_bytes(face()[:, :101]), soft) + 5


@pytest.mark.parametrize("plane", [np.zeros((8, 8, 3)), np.full((8, 8), np.nan), np.zeros(8)])
def test_what_is_not_a_grey_picture_is_refused(plane):
    with pytest.raises(MottleError):
        sharpness_index(plane)
