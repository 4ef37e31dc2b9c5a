"""Gaussian super-resolution, and the model of detail that it extends from a picture."""

import numpy as np
import pytest
from pictures import grain

from mottle.fields.extrapolation import extrapolated_kernel, local_contrast
from mottle.fields.superresolution import krige_blocks, shrink, super_resolve
from mottle.fields.textons import fade_edges, luminance_texton, spot


def steps(field):
    """The deviations of the differences down and across, in each channel."""
    return np.array([np.diff(field, axis=axis).std(axis=(0, 1)) for axis in (0, 1)])


@pytest.mark.parametrize(("shape", "factor"), [((4, 5), 2), ((3, 5), 3), ((2, 3), 4)])
def test_the_closed_form_is_the_conditional_mean(shape, factor):
    fine = factor * shape[0], factor * shape[1]
    power, coarse = np.abs(np.fft.rfft2(grain(fine, 1, blur=0.7))) ** 2, grain(shape, 1, seed=1)
    y, x = np.indices(fine).reshape(2, -1)
    covariance = np.fft.irfft2(power, fine)[np.subtract.outer(y, y), np.subtract.outer(x, x)]
    averaging = np.equal.outer(np.arange(coarse.size), y // factor * shape[1] + x // factor) / factor**2
    expected = covariance @ averaging.T @ np.linalg.solve(averaging @ covariance @ averaging.T, coarse.ravel())
    np.testing.assert_allclose(krige_blocks(coarse, power, factor).ravel(), expected, atol=1e-8)


@pytest.mark.parametrize("factor", [2, 3, 4])
def test_a_draw_shrinks_to_its_input_and_has_the_samples_grain_without_blocks_or_seams(factor):
    colours = np.array([[1, 0.8, 0.5], [0.2, -0.1, -0.3], [0, 0.1, 0]])
    truth, sample = (
        grain(shape, 10, (0.6, 1.5), seed) @ colours for seed, shape in enumerate([(420, 420, 3), (128, 128, 3)])
    )
    coarse = shrink(truth, factor) + 100
    drawn = super_resolve(coarse, factor, fade_edges(luminance_texton(spot(sample))))
    np.testing.assert_allclose(shrink(drawn, factor), coarse, atol=1e-3)
    np.testing.assert_allclose(steps(drawn), steps(truth), rtol=0.05)
    columns = np.diff(drawn[..., 0], axis=1).std(axis=0)
    assert columns.max() < 1.25 * columns.mean()
    assert columns[factor - 1 :: factor].mean() == pytest.approx(columns.mean(), rel=0.05)


def test_shading_is_interpolated_smoothly_even_under_white_grain():
    y, x = np.indices((400, 440))
    shading = 100 * np.sin(y / 23) * np.cos(x / 31)
    drawn = super_resolve(shrink(shading, 4), 4, np.full((1, 1, 1, 1), 0.2))[..., 0]
    assert (drawn - shading)[12:-12, 12:-12].std() == pytest.approx(0.2, rel=0.15)


@pytest.mark.parametrize("slope", [2, 3])
def test_a_power_law_is_continued_with_its_slope_direction_and_colour(slope):
    down, across = np.fft.fftfreq(512)[:, None], np.fft.rfftfreq(512)
    amplitude = np.hypot(down, 2 * across).clip(0.01) ** (-slope / 2)
    truth = np.fft.irfft2(np.fft.rfft2(grain((512, 512), 1)) * amplitude)[..., None] * (1, 0.5, -0.2)
    coarse = shrink(truth, 4)
    drawn = super_resolve(coarse, 4, extrapolated_kernel(coarse, 4), contrast=local_contrast(coarse))
    np.testing.assert_allclose(shrink(drawn, 4), coarse, atol=1e-4 * truth.std())
    np.testing.assert_allclose(steps(drawn), steps(truth), rtol=0.2)


def test_grain_goes_where_the_picture_has_texture_and_not_along_an_outline():
    y, x = np.indices((90, 150))
    picture = np.where(x < 50, grain(y.shape, 10), 100.0 * (x > 90 + y / 3))
    contrast = local_contrast(picture)
    assert contrast[:, :45].mean() > 0.8 and contrast[:, 60:].max() < 0.05
    assert local_contrast(grain((200, 200), 5)).mean() == pytest.approx(1, abs=0.05)
