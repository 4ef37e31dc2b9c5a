"""Noise keyed by position, and the fields drawn from it."""

import numpy as np
import pytest
from scipy import signal, stats

from mottle import MottleError
from mottle.fields.fourier import covariance_of, pixel_covariance
from mottle.fields.noise import GAUSSIAN, Impulses, match_moments, moments_of, white_noise
from mottle.fields.synthesis import adsn, random_phase_noise, spot_noise
from mottle.fields.textons import spot

BUMP = np.exp(-(np.arange(-3, 4)[:, None] ** 2 + np.arange(-3, 4) ** 2) / 3)[..., None, None]


def level(seed, stream, y, x):
    """The specified rule, in Python's integers."""

    def mix(z):
        z %= 2**64
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        z = (z ^ z >> 27) * 0x94D049BB133111EB % 2**64
        return z ^ z >> 31

    gamma = 0x9E3779B97F4A7C15
    key = mix(mix(seed + gamma) + (stream + 1) * gamma)
    return mix(key + (y * 2**32 + x // 4) * gamma) >> 16 * (x % 4) & 0xFFFF


@pytest.mark.parametrize("origin", [(0, 0), (-2, -5), (10**9, 7)])
def test_noise_follows_its_specification(origin):
    levels = np.array([[level(7, 2, origin[0] + y, origin[1] + x) for x in range(11)] for y in range(9)])
    window = {"seed": 7, "stream": 2, "origin": origin}
    np.testing.assert_allclose(white_noise((9, 11), **window), stats.norm.ppf((levels + 0.5) / 65536), atol=1e-6)
    counts = stats.skellam.ppf((levels + 0.5) / 65536, 1.5, 0.5)
    np.testing.assert_allclose(white_noise((9, 11), **window, law=Impulses(2, 0.5)), (counts - 1) / 2**0.5, atol=1e-3)


def test_noise_is_white_and_planes_are_independent():
    planes = [white_noise((256, 256), seed=seed, stream=stream) for seed, stream in [(0, 0), (0, 1), (1, 0)]]
    for other in planes:
        correlation = np.fft.ifft2(np.fft.fft2(planes[0]) * np.fft.fft2(other).conj()).real / 256**2
        correlation[0, 0] -= other is planes[0]
        assert np.abs(correlation).max() < 5.5 / 256


@pytest.mark.parametrize("taps", [(5, 7), (4, 6)])
def test_spot_noise_is_the_direct_sum_of_its_spots(taps):
    kernel = np.random.default_rng(0).normal(size=(*taps, 3, 2))
    law = Impulses(0.1, 0.3)
    corner = -9 - (taps[0] - 1) // 2, 4 - (taps[1] - 1) // 2
    noises = [white_noise((19 + taps[0], 599 + taps[1]), stream=n, origin=corner, law=law) for n in range(2)]
    direct = [sum(signal.convolve2d(noises[n], kernel[:, :, c, n], "valid") for n in range(2)) for c in range(3)]
    np.testing.assert_allclose(spot_noise(kernel, (20, 600), law, origin=(-9, 4)), np.dstack(direct), atol=1e-4)


def test_windows_drawn_apart_agree():
    whole = spot_noise(BUMP, (60, 70), Impulses(0.05), seed=3, origin=(-10, -10))
    np.testing.assert_allclose(
        spot_noise(BUMP, (9, 9), Impulses(0.05), seed=3, origin=(5, 1)), whole[15:24, 11:20], atol=1e-5
    )


@pytest.mark.parametrize("shape", [(24, 31), (3, 2)])
def test_a_tile_is_the_wrapped_convolution(shape):
    noise = np.pad(white_noise(shape), 3, mode="wrap")
    np.testing.assert_allclose(
        adsn(BUMP, shape, tile=True)[..., 0], signal.convolve2d(noise, BUMP[..., 0, 0], "valid"), atol=1e-4
    )


@pytest.mark.parametrize("law", [GAUSSIAN, Impulses(0.05, 1), Impulses(64, -1)])
def test_covariance_is_the_kernels_autocorrelation_at_any_density(law):
    kernel = np.random.default_rng(1).normal(size=(3, 3, 3, 1)) / 3
    field = spot_noise(kernel, (500, 500), law)
    measured = np.einsum("yxc,yxd->cd", field[1:, 2:], field[:-1, :-2]) / (499 * 498)
    np.testing.assert_allclose(measured, covariance_of(kernel)[3, 4], atol=0.03)
    np.testing.assert_allclose(np.cov(field.reshape(-1, 3).T), pixel_covariance(kernel), atol=0.04)
    assert abs(field.mean()) < 0.01


@pytest.mark.parametrize(("skewness", "kurtosis"), [(0.8, 2.0), (-0.5, 1.0), (0.0, 3.0)])
def test_density_and_balance_give_the_wanted_moments(skewness, kurtosis):
    field = spot_noise(BUMP, (1000, 1000), match_moments(BUMP, skewness, kurtosis)).ravel()
    assert stats.skew(field) == pytest.approx(skewness, abs=0.06)
    assert stats.kurtosis(field) == pytest.approx(kurtosis, rel=0.1)


def test_moments_out_of_reach_give_the_nearest_law():
    assert match_moments(BUMP, 0, -1) == match_moments(0 * BUMP, 1, 1) == GAUSSIAN
    assert moments_of(BUMP, match_moments(BUMP, 0.5, 0))[0] == pytest.approx(0.5)
    assert moments_of(BUMP, match_moments(BUMP, 5, 1, slack=0.5))[1] == pytest.approx(1.5)


def test_random_phase_keeps_the_modulus_and_the_phases_between_channels():
    sample = np.random.default_rng(2).normal(size=(20, 25, 3))
    before = np.fft.fft2(sample - sample.mean(axis=(0, 1)), axes=(0, 1))
    after = np.fft.fft2(random_phase_noise(spot(sample, periodic=False), (20, 25)), axes=(0, 1))
    np.testing.assert_allclose(after * after[..., :1].conj(), before * before[..., :1].conj(), atol=0.02)
    assert np.abs(after - before).mean() > 10


def test_circular_adsn_has_the_exact_mean_and_a_rayleigh_modulus():
    sample = np.random.default_rng(3).normal(size=(64, 64))
    field = adsn(spot(sample, periodic=False), (64, 64), tile=True)[..., 0]
    ratio = np.abs(np.fft.fft2(field) / np.fft.fft2(sample))[1:32].ravel()
    assert abs(field.mean()) < 1e-6
    assert stats.kstest(ratio, stats.rayleigh(scale=0.5**0.5).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    "call", [lambda: Impulses(0), lambda: Impulses(1, 2), lambda: adsn(BUMP, (0, 4)), lambda: adsn(BUMP[0], (4, 4))]
)
def test_bad_arguments_are_refused(call):
    with pytest.raises(MottleError):
        call()
