"""Texton noise at real coordinates."""

import numpy as np
import pytest
from correlations import correlation
from pictures import grain
from scipy import stats

from mottle import MottleError
from mottle.fields.texton_noise import interpolated_texton, texton_noise
from mottle.fields.textons import spot

COLOURS = np.array([[1, 0.8, 0.5], [0.2, -0.1, -0.3], [0, 0.1, 0]])
SAMPLE = grain((96, 96, 3), 10, blur=(0.5, 1.5)) @ COLOURS
TEXTON = interpolated_texton(spot(SAMPLE), 7)


def test_texton_noise_has_the_samples_colours_and_grain_at_any_angle_and_scale():
    y, x = np.indices((240, 240))
    upright, turned = texton_noise(TEXTON, y + 0.3, x), texton_noise(TEXTON, -x / 2 - 900, y)
    np.testing.assert_allclose(np.cov(upright.reshape(-1, 3).T), np.cov(SAMPLE.reshape(-1, 3).T), rtol=0.08)
    assert np.abs(upright.mean(axis=(0, 1))).max() < 0.5
    for down, across in [(1, 0), (0, 1), (0, 3), (1, 2)]:
        expected = correlation(SAMPLE[..., 0], (down, across))
        assert correlation(upright[..., 0], (down, across)) == pytest.approx(expected, abs=0.04)
        assert correlation(turned[..., 0], (across, -2 * down)) == pytest.approx(expected, abs=0.04)


def test_thirty_impacts_are_within_a_hundredth_of_gaussian():
    values = texton_noise(
        interpolated_texton(spot(SAMPLE[..., 0])), *np.random.default_rng(0).uniform(0, 3e3, (2, 60000))
    )
    assert stats.kstest(stats.zscore(values[:, 0]), "norm").statistic < 0.012


def test_one_tap_gives_the_cubic_spline_as_covariance():
    places = np.random.default_rng(0).uniform(-1e4, 1e4, (2, 30000))
    here = texton_noise(np.ones((1, 1, 1, 1)), *places, impacts=10)
    for lag, spline in [(0, 2 / 3), (0.5, 23 / 48), (1, 1 / 6), (2, 0)]:
        there = texton_noise(np.ones((1, 1, 1, 1)), places[0], places[1] + lag, impacts=10)
        assert np.mean(here * there) == pytest.approx(2 / 3 * spline, abs=0.012)


def test_a_point_has_one_value_and_the_noise_has_no_jumps():
    x = np.arange(-40, 40, 0.01)
    line = texton_noise(TEXTON, 2.5, x, seed=4)
    np.testing.assert_allclose(texton_noise(TEXTON, 2.5, x[1234], seed=4), line[1234])
    assert np.abs(np.diff(line, axis=0)).max() < 0.03 * line.std()
    assert not np.allclose(line, texton_noise(TEXTON, 2.5, x, seed=5))
    assert texton_noise(TEXTON, np.zeros((0, 2)), 0).shape == (0, 2, 3)
    with pytest.raises(MottleError, match="finite"):
        texton_noise(TEXTON, np.nan, 0)
