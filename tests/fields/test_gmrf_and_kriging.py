"""Gauss-Markov fields and conditional simulation, against dense linear algebra."""

import numpy as np
import pytest
from scipy import signal

from mottle import MottleError
from mottle.fields.fourier import covariance_of, from_fourier, spectrum_of, to_fourier
from mottle.fields.gmrf import Gmrf, causal_offsets, fit_gmrf
from mottle.fields.kriging import border_of, condition, krige
from mottle.fields.synthesis import adsn

LEFT = np.array([[0.4, 0.2, 0], [0, 0.3, -0.1], [0.1, 0, 0.2]])
ABOVE = np.array([[0.3, 0, 0], [-0.2, 0.4, 0], [0, 0.2, 0.3]])
MIXING = np.array([[1, 0, 0], [0.8, 0.5, 0], [0.5, 0.2, 0.6]])
MODEL = Gmrf(np.array([[0, 1], [1, 0]]), np.array([LEFT, ABOVE]), MIXING @ MIXING.T)
KERNEL = np.random.default_rng(0).random((5, 4, 3, 3)) - 0.3


def by_recursion(side):
    field = np.random.default_rng(1).normal(size=(side, side, 3)) @ MIXING.T
    for y, x in np.ndindex(side - 1, side - 1):
        field[y + 1, x + 1] += LEFT @ field[y + 1, x] + ABOVE @ field[y, x + 1]
    return field[20:, 20:]


def square_hole(side, first, last):
    hole = np.zeros((side, side), bool)
    hole[first:last, first:last] = True
    return hole


def dense_kriging(covariance, values, known):
    """The conditional mean and, for each pixel and channel, variance."""
    side, size = len(values), values.size
    padded = np.pad(covariance, ((side, side), (side, side), (0, 0), (0, 0)))
    y, x = np.indices((side, side)).reshape(2, -1)
    blocks = padded[y[:, None] - y + padded.shape[0] // 2, x[:, None] - x + padded.shape[1] // 2]
    matrix, given = blocks.transpose(0, 2, 1, 3).reshape(size, size), np.repeat(known.ravel(), values.shape[2])
    weights = np.linalg.solve(matrix[given][:, given], matrix[given]).T
    variance = np.diag(matrix - weights @ matrix[given])
    return (weights @ values.ravel()[given]).reshape(values.shape), variance.reshape(values.shape)


def test_joint_fit_on_a_mask_recovers_the_recursion():
    field = by_recursion(220)
    mask = np.random.default_rng(2).random((200, 200)) < 0.95
    fitted = fit_gmrf(np.where(mask[..., None], field + 100, np.nan), mask, radius=1)
    assert fitted.offsets.tolist() == [[0, 1], [1, -1], [1, 0], [1, 1]]
    np.testing.assert_allclose(fitted.coefficients, [LEFT, 0 * LEFT, ABOVE, 0 * LEFT], atol=0.035)
    np.testing.assert_allclose(fitted.innovation, MODEL.innovation, atol=0.03)


def test_spectrum_kernel_and_samples_have_the_recursions_covariance():
    def lagged(field):
        return np.einsum("yxc,yxd->cd", field[:, 1:], field[:, :-1]) / field[:, 1:, 0].size

    wanted = from_fourier(MODEL.spectrum((64, 64)), (64, 64))[32, 33]
    np.testing.assert_allclose(lagged(by_recursion(220)), wanted, atol=0.08)
    np.testing.assert_allclose(lagged(MODEL.sample((200, 200))), wanted, atol=0.08)
    np.testing.assert_allclose(covariance_of(MODEL.kernel(16))[32, 33], wanted, atol=0.002)


def test_precision_kernel_inverts_the_spectrum():
    product = to_fourier(MODEL.precision_kernel(), (12, 15)) @ MODEL.spectrum((12, 15))
    np.testing.assert_allclose(product, np.broadcast_to(np.eye(3), product.shape), atol=1e-7)


def test_an_unstable_model_still_gives_its_spectrum():
    field = Gmrf(np.array([[0, 1]]), np.array([[[2.0]]]), np.eye(1)).sample((300, 300))
    assert field.var() == pytest.approx(1 / 3, rel=0.03)


@pytest.mark.parametrize("sample", [np.zeros((30, 30)), np.dstack([by_recursion(50)[..., 0]] * 3)])
def test_singular_samples_fit(sample):
    power = spectrum_of(fit_gmrf(sample, radius=2).kernel(8), (32, 32))
    assert from_fourier(power, (32, 32))[16, 16] == pytest.approx(sample.var(), rel=0.2)


def test_a_mask_too_thin_is_refused():
    assert len(causal_offsets(2)) == 10
    with pytest.raises(MottleError, match="too thin"):
        fit_gmrf(np.ones((30, 30)), np.eye(30, dtype=bool))


def test_covariance_is_the_direct_correlation():
    direct = sum(signal.correlate2d(KERNEL[:, :, 0, n], KERNEL[:, :, 2, n]) for n in range(3))
    np.testing.assert_allclose(covariance_of(KERNEL)[..., 0, 2], direct, atol=1e-12)


@pytest.mark.parametrize("kernel", [KERNEL, KERNEL[:, :, :1, :1], np.random.default_rng(3).normal(size=(20, 20, 3, 1))])
def test_kriging_equals_the_dense_solve(kernel):
    values, known = adsn(kernel, (14, 14)), border_of(square_hole(14, 4, 10), 2)
    mean = krige(covariance_of(kernel), values, known, nugget=1e-12, tolerance=1e-10)
    np.testing.assert_allclose(mean, dense_kriging(covariance_of(kernel), values, known)[0], atol=1e-6)
    np.testing.assert_allclose(mean[known], values[known], atol=1e-6)


def test_kriging_reaches_no_further_than_the_covariance():
    mean = krige(covariance_of(KERNEL), adsn(KERNEL, (30, 30)), square_hole(30, 0, 5))
    assert np.abs(mean[9:]).max() < 1e-9 < np.abs(mean[8]).max()


def test_a_border_as_wide_as_the_precision_is_all_that_a_gmrf_needs():
    hole, values = square_hole(14, 4, 10), MODEL.sample((14, 14))
    covariance = from_fourier(MODEL.spectrum((96, 96)), (96, 96))
    wanted = dense_kriging(covariance, values, ~hole)[0]
    np.testing.assert_allclose(MODEL.conditional_mean(values, ~hole), wanted, atol=1e-4)
    np.testing.assert_allclose(
        krige(covariance, values, border_of(hole, 1), tolerance=1e-8)[hole], wanted[hole], atol=1e-4
    )


@pytest.mark.parametrize("by_precision", [True, False])
def test_conditional_samples_have_the_conditional_law(by_precision):
    model = Gmrf(MODEL.offsets, np.array([[[0.5]], [[0.4]]]), np.eye(1))
    hole, values, kernel = square_hole(10, 2, 8), 3 * model.sample((10, 10), seed=999), model.kernel(16)
    covariance = covariance_of(kernel)
    mean, variance = dense_kriging(covariance, values, ~hole)
    draws = np.array(
        [
            model.conditional_sample(values, ~hole, seed=seed)
            if by_precision
            else condition(adsn(kernel, (10, 10), seed=seed), covariance, values, ~hole)
            for seed in range(80)
        ]
    )
    scores = (draws - mean)[:, hole] / np.sqrt(variance[hole])
    assert np.abs(draws - values)[:, ~hole].max() < 0.01
    assert np.abs(scores.mean(axis=0)).max() < 0.4
    assert scores.var() == pytest.approx(1, abs=0.1)
