"""The monogenic signal, Gabor and phasor noise, and elliptic colours, against the figures that Kaseb publishes."""

import numpy as np
import pytest
from numpy import pi
from pictures import grain
from scipy import stats

from mottle import MottleError
from mottle.fields.elliptic import ColourEllipse, fit_ellipse
from mottle.fields.gabor import complex_waves, gabor_noise, phasor_noise, singularity_map
from mottle.fields.monogenic import main_direction, monogenic, riesz

INNER = np.s_[30:-30, 30:-30]


def fit_and_variance_accounted_for(truth, part=np.s_[:]):
    """BFR and VAF of the cosine of the monogenic phase, in percent."""
    estimate, truth = np.cos(monogenic(truth).phase[..., 0])[part], truth[part]
    error = estimate - truth
    best_fit_rate = 1 - np.linalg.norm(error) / np.linalg.norm(truth - truth.mean())
    return 100 * best_fit_rate, 100 * (1 - error.var() / truth.var())


def test_a_plane_wave_has_its_exact_amplitude_phase_and_direction():
    y, x = np.indices((40, 64))
    k = 2 * pi * np.array([3 / 40, -7 / 64])
    angle, direction = k[0] * y + k[1] * x + 0.3, np.arctan2(k[1], k[0])
    wave = 5 + 2 * np.cos(angle)
    np.testing.assert_allclose(np.dstack(riesz(wave)), 2 * np.sin(angle)[..., None] * k / np.hypot(*k), atol=1e-9)
    signal = monogenic(wave)
    np.testing.assert_allclose(signal.amplitude, 2)
    np.testing.assert_allclose(np.exp(1j * signal.signed_phase(direction))[..., 0], np.exp(1j * angle), atol=1e-9)
    np.testing.assert_allclose(np.sin(signal.direction - direction), 0, atol=1e-9)
    assert main_direction(wave) == pytest.approx((direction, 1))


def test_the_phase_of_the_published_signals_is_found_as_well_as_published():
    y, x = 0.002 * (np.indices((1000, 1000)) - 500)
    cosine = np.cos(20 * pi * (y * np.cos(pi / 6) + x * np.sin(pi / 6)))
    rings = np.cos(np.sqrt(0.05) * np.hypot(*np.indices((200, 200)) - 100))
    assert np.greater(fit_and_variance_accounted_for(cosine, INNER), (99, 99.99)).all()
    assert np.greater(fit_and_variance_accounted_for(np.cos(49 * (y**2 + x**2)), INNER), (93.71, 99.6)).all()
    assert np.greater(fit_and_variance_accounted_for(np.cos(64 * y**2 + 25 * x**2), INNER), (94.14, 99.66)).all()
    assert np.greater(fit_and_variance_accounted_for(rings), (90.82, 99.16)).all()


def test_the_transforms_share_the_variance_and_noise_has_no_direction():
    noise = grain((127, 129, 3), 2, blur=1)
    assert sum(np.mean(part**2) for part in riesz(noise)) == pytest.approx(noise.var(axis=(0, 1)).mean())
    assert main_direction(noise)[1] < 0.03 and main_direction(np.ones((4, 4))) == (0, 0)


def test_gabor_noise_has_the_published_covariance_and_is_gaussian():
    scale, frequency, direction = 0.1, 8, pi / 6
    noise = gabor_noise(complex_waves((600, 600), scale, frequency, direction, density=0.3))
    variance = 0.3 / (4 * scale**2)
    for lag in np.array([(0, 0), (2, 0), (0, 3), (4, 1), (5, -5), (7, 3)]):
        phase = scale * frequency * lag @ (np.cos(direction), np.sin(direction))
        expected = np.exp(-pi * scale**2 * lag @ lag / 2) * np.cos(phase)
        assert np.mean(noise * np.roll(noise, lag, (0, 1))) / variance == pytest.approx(expected, abs=0.05)
    assert abs(stats.kurtosis(noise, axis=None)) < 0.2


def test_a_larger_draw_extends_a_smaller_one_and_phasor_noise_has_one_contrast():
    small, large = complex_waves((20, 30), 0.05, 10, 1), complex_waves((200, 190), 0.05, 10, 1)
    np.testing.assert_allclose(small, large[:20, :30], atol=1e-4)
    assert not np.allclose(small, complex_waves((20, 30), 0.05, 10, 1, seed=1))
    assert stats.kstest(phasor_noise(large).ravel(), stats.arcsine(-1, 2).cdf).statistic < 0.02


@pytest.mark.parametrize("frequency", [10, 30])
def test_direction_and_coherence_of_gabor_noise(frequency):
    waves = complex_waves((500, 500), 0.03, frequency, pi / 6)
    direction, coherence = main_direction(gabor_noise(waves) * np.outer(*[np.hanning(500)] * 2))  # no borders
    assert direction == pytest.approx(pi / 6, abs=0.02)
    assert 1 - coherence == pytest.approx(2 * pi / frequency**2, rel=0.3)
    error = np.dstack(riesz(waves.real)) - waves.imag[..., None] * (np.cos(pi / 6), np.sin(pi / 6))
    assert np.mean(np.sum(error[INNER] ** 2, axis=2)) / waves.real.var() == pytest.approx(pi / frequency**2, rel=0.3)


def test_two_directions_give_their_mean_at_half_the_coherence():
    noise = gabor_noise(complex_waves((500, 500), 0.05, 20, (pi / 6, pi / 2)))
    assert main_direction(noise) == pytest.approx((pi / 3, 0.5), abs=0.05)


def test_singularities_are_fewer_at_high_frequency_and_with_one_direction():
    def grade(frequency, spread):
        return singularity_map(complex_waves((300, 300), 0.02, frequency, (0.5, 0.5 + spread)))[INNER].mean()

    assert grade(5, 0) < grade(10, 0) < grade(30, 0) > 0.98
    assert grade(30, 0) > grade(30, pi / 6) > grade(30, pi / 3) > grade(30, pi / 2)


@pytest.mark.parametrize("direction", [None, pi])
def test_the_map_marks_the_place_where_stripes_fork(direction):
    y, x = np.indices((129, 129)) - 64
    agreement = singularity_map(np.exp(-0.5j * y) * (y + 0.5 + 1j * (x + 0.5)), direction)[INNER]
    distance = np.hypot(y, x)[INNER]
    assert agreement[distance < 3].min() < 0 and agreement[distance > 10].min() > 0.95


@pytest.mark.parametrize(
    ("amplitudes", "phases", "linearity", "major_phase"),
    [
        ((0.5, 0.5, 0.5), (0, pi / 3, pi / 2), 1 / 3, pi / 3),
        ((0.1, 0.5, 0.25), (0, 2 * pi / 3, -2 * pi / 3), 0.6776, -1.152),
        ((0.5, 0.5, 0.5), (0, 2 * pi / 3, -2 * pi / 3), 0, None),
        ((0, 0.5, 0.25), (0, 2 * pi / 3, -2 * pi / 3), 0.72, None),
        ((0.2, 0.3, 0.4), (0, pi, 0), 1, 0),
    ],
)
def test_the_published_ellipses_and_their_estimates(amplitudes, phases, linearity, major_phase):
    ellipse = ColourEllipse(np.full(3, 0.5), np.array(amplitudes), np.array(phases))
    assert ellipse.linearity == pytest.approx(linearity, abs=0.002)
    assert major_phase is None or ellipse.major_phase == pytest.approx(major_phase, abs=0.001)

    circle = ellipse.phasor(np.exp(2j * pi * np.arange(360) / 360)) - 0.5
    _, sizes, directions = np.linalg.svd(circle / np.sqrt(180), full_matrices=False)
    assert np.linalg.norm(ellipse.axes, axis=1) == pytest.approx(sizes[:2], abs=1e-9)
    assert linearity == 0 or abs(directions[0] @ ellipse.axes[0]) == pytest.approx(sizes[0])

    picture = ellipse.phasor(complex_waves((300, 300), 0.012, 30, pi / 6))
    found, first = fit_ellipse(picture), np.flatnonzero(amplitudes)[0]
    assert picture.min() >= 0 and picture.max() <= 1
    np.testing.assert_allclose([found.mean, found.amplitudes], [ellipse.mean, amplitudes], atol=0.01)
    np.testing.assert_allclose(
        np.exp(1j * found.phases), np.exp(1j * (phases - ellipse.phases[first]) * np.sign(amplitudes)), atol=0.02
    )
    assert found.linearity == pytest.approx(linearity, abs=0.012)


def test_colour_gabor_noise_has_the_covariance_of_its_gains():
    ellipse = ColourEllipse(np.zeros(3), np.array([0.1, 0.5, 0.25]), np.array([0, 2, -1]))
    noise, gains = ellipse.gabor(complex_waves((600, 600), 0.1, 8)), ellipse.amplitudes * np.exp(1j * ellipse.phases)
    found = np.einsum("yxc,yxd->cd", noise[:-2], noise[2:]) / noise[2:, :, 0].size
    expected = 0.1 / (4 * 0.1**2) * np.exp(-pi * 0.1**2 * 4 / 2) * (np.outer(gains, gains.conj()) * np.exp(-1.6j)).real
    np.testing.assert_allclose(found, expected, atol=0.02)


@pytest.mark.parametrize("options", [{"scale": 0}, {"scale": 0.2, "frequency": 30}, {"density": 0}])
def test_waves_that_cannot_be_drawn_are_refused(options):
    with pytest.raises(MottleError):
        complex_waves((8, 8), **options)
