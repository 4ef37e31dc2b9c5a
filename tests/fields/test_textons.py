"""The periodic component, textons, and the distance between their models."""

from itertools import pairwise

import numpy as np
import pytest
from pictures import photo
from scipy import linalg, stats

from mottle.fields.fourier import pixel_covariance, spectrum_of
from mottle.fields.noise import Impulses
from mottle.fields.periodic import periodic_plus_smooth
from mottle.fields.synthesis import adsn, random_phase_noise, spot_noise
from mottle.fields.textons import (
    LUMINANCE,
    canonical_texton,
    compact_kernel,
    crop,
    luminance_texton,
    spot,
    synthesis_texton,
)
from mottle.fields.transport import distance, mix, relative_error

GRASS = photo("grass")[:97, :97].astype(float)
WOOD = photo("coffee")[200:264, 510:574].astype(float)


def random_kernel(seed, channels, noises):
    return np.random.default_rng(seed).normal(size=(3, 5, channels, noises))


def test_periodic_component_has_the_inner_laplacian_and_the_mean():
    periodic, smooth = periodic_plus_smooth(WOOD[:40])
    wrapped = sum(np.roll(periodic, shift, axis) for shift in (1, -1) for axis in (0, 1)) - 4 * periodic
    edged = np.pad(WOOD[:40], ((1, 1), (1, 1), (0, 0)), mode="edge")
    inner = edged[2:, 1:-1] + edged[:-2, 1:-1] + edged[1:-1, 2:] + edged[1:-1, :-2] - 4 * WOOD[:40]
    np.testing.assert_allclose(wrapped, inner, atol=1e-8)
    np.testing.assert_allclose(smooth.mean(axis=(0, 1)), 0, atol=1e-10)


def test_periodic_component_flattens_a_ramp():
    periodic, _ = periodic_plus_smooth(np.tile(np.arange(16.0), (5, 1)))
    np.testing.assert_allclose(np.diff(periodic, axis=1), 1 / 16)


def test_canonical_texton_is_even_peaked_and_the_root_of_the_autocovariance():
    kernel = canonical_texton(spot(GRASS, periodic=False))
    texton, centred = kernel[..., 0, 0], GRASS - GRASS.mean()
    np.testing.assert_allclose(texton, texton[::-1, ::-1], atol=1e-9)
    assert texton.max() == texton[48, 48]
    for lag in [(0, 0), (2, -3)]:
        expected = np.mean(centred * np.roll(centred, lag, (0, 1)))
        assert np.sum(texton * np.roll(texton, lag, (0, 1))) == pytest.approx(expected)
    for same_model in (np.roll(GRASS, (5, 9), (0, 1)), random_phase_noise(kernel, (97, 97))):
        np.testing.assert_allclose(canonical_texton(spot(same_model, periodic=False)), kernel, atol=1e-4)
    np.testing.assert_allclose(canonical_texton(kernel), kernel, atol=1e-9)


@pytest.mark.parametrize("texton", [canonical_texton, luminance_texton])
def test_colour_textons_keep_the_cross_spectrum(texton):
    np.testing.assert_allclose(spectrum_of(texton(spot(WOOD)), (64, 64)), spectrum_of(spot(WOOD), (64, 64)), atol=1e-6)


def test_luminance_of_the_luminance_texton_is_the_grey_texton():
    grey = canonical_texton(spot(WOOD @ LUMINANCE))
    np.testing.assert_allclose(luminance_texton(spot(WOOD))[..., 0] @ LUMINANCE, grey[..., 0, 0], atol=1e-9)


@pytest.mark.parametrize("sample", [WOOD, GRASS, np.dstack([GRASS] * 3), np.zeros((8, 8, 3))])
def test_small_textons_keep_the_colour_covariance(sample):
    kernel = spot(sample, periodic=False)
    wanted = np.cov(sample.reshape(-1, kernel.shape[2]).T, bias=True)
    for small in (crop(luminance_texton(kernel), 6), synthesis_texton(kernel, 6, iterations=3)):
        assert small.shape[:2] == (13, 13) and not small[0, 0].any()
        np.testing.assert_allclose(pixel_covariance(small), wanted, atol=1e-6)


def test_a_masked_spot_ignores_what_is_masked():
    mask = np.random.default_rng(0).random((64, 64)) < 0.6
    kernel = spot(np.where(mask[..., None], WOOD, np.nan), mask)
    np.testing.assert_allclose(pixel_covariance(kernel), np.cov(WOOD[mask].T, bias=True))


def test_synthesis_texton_improves_steadily_and_beats_cropping():
    model = spot(GRASS)
    textons = [synthesis_texton(model, 12, iterations=n, colour_correction=False) for n in (0, 1, 5, 50, 100)]
    errors = [relative_error(texton, model) for texton in textons]
    assert all(later <= earlier for earlier, later in pairwise(errors))
    assert errors[-2] - errors[-1] < 0.01
    assert errors[-1] < relative_error(crop(canonical_texton(model), 12), model)
    assert np.sum(textons[-1] ** 2) / np.sum(model**2) == pytest.approx(1 - errors[-1] ** 2, abs=0.005)


def test_sparse_spot_noise_is_gaussian_only_from_the_synthesis_texton():
    def kolmogorov(kernel):
        field = spot_noise(kernel, (1000, 1000), Impulses(20 / np.count_nonzero(kernel), 1)).ravel()
        return stats.kstest(field / field.std(), "norm").statistic

    assert kolmogorov(synthesis_texton(spot(GRASS))) < 0.015
    assert kolmogorov(crop(canonical_texton(spot(GRASS)), 15)) > 0.05


def test_compact_kernel_keeps_the_energy_of_a_sharp_peak():
    sample = np.random.default_rng(0).normal(size=(128, 128)) + 2**0.5 * np.cos(np.pi / 2 * np.arange(128))
    kernel = compact_kernel(spectrum_of(spot(sample, periodic=False), (128, 128)), (128, 128), 15)
    power = spectrum_of(kernel, (128, 128))[..., 0, 0].real
    assert 2 * power[np.r_[-6:7], 26:39].sum() / 128**2 == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize(("channels", "noises"), [(1, (1, 1)), (3, (1, 1)), (3, (1, 3)), (3, (3, 3))])
def test_distance_is_the_frechet_distance_and_mixing_goes_straight(channels, noises):
    first, second = random_kernel(0, channels, noises[0]), random_kernel(1, channels, noises[1])

    def dense(kernel):
        """The matrix from all noises to all pixels of a 5x6 torus."""
        padded = np.pad(kernel, ((0, 2), (0, 1), (0, 0), (0, 0)))
        return np.hstack([np.roll(padded, shift, (0, 1)).reshape(30 * channels, -1) for shift in np.ndindex(5, 6)])

    a, b = dense(first), dense(second)
    squared = (np.sum(a**2) + np.sum(b**2) - 2 * linalg.svdvals(a.T @ b).sum()) / 30
    assert distance(first, second, shape=(5, 6), mean_difference=2.0) == pytest.approx((squared + 4) ** 0.5)
    mixed = mix(first, second, 0.3, shape=(5, 6))
    assert distance(first, mixed, shape=(5, 6)) == pytest.approx(0.3 * squared**0.5)
    assert distance(mixed, second, shape=(5, 6)) == pytest.approx(0.7 * squared**0.5)
    assert distance(first, second) == pytest.approx(distance(first, second, shape=(100, 100)), rel=0.015)


def test_a_sample_is_as_far_from_its_own_model_as_theory_says():
    kernel = random_kernel(2, 1, 1)
    first, second = (spot(adsn(kernel, (200, 200), seed=seed, tile=True), periodic=False) for seed in (0, 1))
    assert relative_error(kernel, first) ** 2 == pytest.approx(2 - np.pi**0.5, abs=0.01)
    assert relative_error(second, first) == pytest.approx(0.655, abs=0.015)
