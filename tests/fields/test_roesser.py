"""The Roesser model: its recursion, spectrum, stability, identification and completion."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from pictures import grain, photo

from mottle import MottleError
from mottle.fields.completion import complete
from mottle.fields.fourier import from_fourier
from mottle.fields.identification import fit_roesser
from mottle.fields.roesser import Roesser
from mottle.fields.transport import distance


def some_model():
    random = np.random.default_rng(0)
    transition, observation, gain = (random.normal(0, 0.25, shape) for shape in [(5, 5), (3, 5), (5, 3)])
    return Roesser(transition, observation, gain, np.diag([1.0, 2, 3]) + 0.5, 2)


def first_order(down, across, h_from_v=0.0, v_from_h=0.0):
    return Roesser(
        np.array([[down, h_from_v], [v_from_h, across]]), np.ones((1, 2)), np.full((2, 1), 0.3), np.eye(1), 1
    )


def by_definition(model, errors):
    height, width, _ = errors.shape
    n, field = model.downward, np.zeros_like(errors)
    states = np.zeros((height + 1, width + 1, len(model.transition)))
    for r, s in np.ndindex(height, width):
        field[r, s] = model.observation @ states[r, s] + errors[r, s]
        following = model.transition @ states[r, s] + model.gain @ errors[r, s]
        states[r + 1, s, :n], states[r, s + 1, n:] = following[:n], following[n:]
    return field


def kernel_of(model):
    return from_fourier(model.transfer((64, 64)), (64, 64))


def test_the_recursion_follows_the_definition_and_can_be_undone():
    model, errors = some_model(), grain((7, 12, 3), 1)
    np.testing.assert_allclose(model.run(errors), by_definition(model, errors), atol=1e-12)
    np.testing.assert_allclose(model.inverse().run(model.run(errors)), errors, atol=1e-12)


def test_the_spectrum_is_that_of_the_impulse_response_and_of_a_draw():
    model, impulses = some_model(), np.zeros((3, 40, 40, 3))
    impulses[:, 0, 0] = np.eye(3)
    response = np.fft.rfft2(np.stack([by_definition(model, each) for each in impulses], axis=3), axes=(0, 1))
    spectrum = model.spectrum((40, 40))
    np.testing.assert_allclose(spectrum, response @ model.innovation @ response.conj().swapaxes(2, 3), atol=1e-5)
    draw, covariance = model.sample((300, 300), seed=3), np.fft.irfft2(spectrum, axes=(0, 1))
    for lag in [(0, 0), (1, 0), (0, 1), (1, -1)]:
        found = np.einsum("yxc,yxd->cd", draw, np.roll(draw, lag, (0, 1))) / 300**2
        np.testing.assert_allclose(found, covariance[lag], atol=0.06)


@pytest.mark.parametrize("entries", [(0.9, 0.9), (1.1, 0), (0, -1.1), (0.5, 0.5, 0.45, 0.45), (0.5, -0.5, 0.6, 0.6)])
def test_a_model_is_stable_if_its_impulse_response_dies_out(entries):
    model, impulse = first_order(*entries), np.zeros((120, 120, 1))
    impulse[0, 0] = 1
    response = np.abs(by_definition(model, impulse))[..., 0]
    assert model.is_stable == (np.fliplr(response).diagonal().max() < 0.01)
    if not model.is_stable:
        with pytest.raises(MottleError, match="not stable"):
            model.sample((8, 8))


def test_stability_agrees_with_the_criterion_in_two_steps():
    """A1 is stable, and so is A4 + A3 (z - A1)^-1 A2 all round the unit circle."""
    random, verdicts = np.random.default_rng(0), []
    circle = np.exp(2j * np.pi * np.arange(200) / 200)[:, None, None]
    for a in random.normal(0, 0.38, (40, 5, 5)):
        through_h = a[2:, :2] @ np.linalg.inv(circle * np.eye(2) - a[:2, :2]) @ a[:2, 2:]
        verdicts.append(all(np.abs(np.linalg.eigvals(each)).max() < 1 for each in (a[:2, :2], a[2:, 2:] + through_h)))
        assert replace(some_model(), transition=a).is_stable == verdicts[-1]
    assert 10 < sum(verdicts) < 30


@pytest.mark.parametrize(("steps", "error"), [(0, 0.15), (60, 0.03)], ids=["subspaces alone", "refined"])
def test_identification_finds_a_known_model(steps, error):
    model = first_order(0.6, 0.2)
    found = fit_roesser(model.sample((180, 180)), orders=(1, 1), window=10, steps=steps)
    assert distance(kernel_of(found), kernel_of(model)) < error * np.linalg.norm(kernel_of(model))
    swapped = replace(model, transition=model.transition[::-1, ::-1])
    assert distance(kernel_of(found), kernel_of(swapped)) > distance(kernel_of(found), kernel_of(model))


@pytest.mark.parametrize(
    "sample",
    [photo("grass")[:180, :180], photo("chelsea")[:180, :180], np.repeat(photo("gravel")[:90, :120, None], 3, axis=2)],
    ids=["grey", "colour", "grey as RGB"],
)
def test_a_fit_to_a_photograph_is_stable_and_keeps_its_colours(sample):
    model, pixels = fit_roesser(sample), np.atleast_3d(sample).astype(float)
    assert model.is_stable and model.transition.shape == (6, 6)
    covariance = np.fft.irfft2(model.spectrum((256, 256)), axes=(0, 1))
    np.testing.assert_allclose(covariance[0, 0], np.cov(pixels.reshape(-1, pixels.shape[2]).T, bias=True), rtol=1e-3)


@pytest.mark.parametrize("name", ["grass", "gravel", "chelsea"])
def test_a_fit_predicts_nearly_as_well_as_any_filter_on_the_same_quarter_plane(name):
    field = np.atleast_3d(photo(name)[:180, :180]).astype(float)
    field -= field.mean(axis=(0, 1))
    channels = field.shape[2]
    squares = sliding_window_view(field, (6, 6), axis=(0, 1)).reshape(-1, channels, 36)
    earlier, pixels = squares[..., :-1].reshape(len(squares), -1), squares[..., -1]
    least = (pixels - earlier @ np.linalg.lstsq(earlier, pixels)[0]).reshape(175, 175, channels)[15:, 15:]

    def size(errors):
        """The geometric mean of the deviations along the principal colours."""
        return np.linalg.det(np.atleast_2d(np.cov(errors.reshape(-1, channels).T))) ** (0.5 / channels)

    assert size(fit_roesser(field).inverse().run(field)[20:, 20:]) < 1.06 * size(least)


def test_a_flat_sample_gives_a_flat_draw_and_a_small_one_is_refused():
    assert not fit_roesser(np.full((60, 60), 7)).sample((5, 5)).any()
    with pytest.raises(MottleError, match="60 pixels a side"):
        fit_roesser(np.zeros((59, 100)))


def test_completion_keeps_the_contrast_and_leaves_no_seam():
    original = grain((180, 180, 3), 20, blur=1.5) @ np.array([[1, 0.8, 0.5], [0.2, 0, -0.3], [0, 0.2, 0]]) + 100
    hole = np.zeros((180, 180), bool)
    hole[60:120, 60:120] = True
    filled = complete(np.where(hole[..., None], np.nan, original), hole)
    assert np.array_equal(filled[~hole], original[~hole])
    np.testing.assert_allclose(filled[hole].std(axis=0), original.std(axis=(0, 1)), rtol=0.2)
    for steps in np.diff(filled[60:120], axis=1).swapaxes(0, 1), np.diff(filled[:, 60:120], axis=0):
        assert max(steps[59].std(), steps[119].std()) < 1.5 * steps.std()
    with pytest.raises(MottleError, match="as wide as"):
        complete(original, hole | (np.arange(180) == 70)[:, None])
