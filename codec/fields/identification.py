"""Learning a Roesser model from a sample: subspace identification after Ramos and Mercère, and a refinement."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize

from mottle.bitstream.errors import MottleError
from mottle.fields._checks import centred
from mottle.fields.fourier import (
    adjoint,
    from_fourier,
    hermitian_power,
    pixel_covariance,
    smoothed,
    spectrum_of,
    to_fourier,
    unit_phase,
)
from mottle.fields.roesser import Roesser
from mottle.fields.textons import spot

__all__ = ["fit_roesser"]

_MOST_RADIUS = 0.995  # spectral radius of a fit and of its inverse; one that is less stable is damped down to this
# The refinement pays for each eigenvalue over _FREE_RADIUS. The price is high enough that it stays under _MOST_RADIUS.
_FREE_RADIUS = 0.98
_PRICE = 30.0
_PRICED_WAVES = 17  # frequencies whose eigenvalues are priced
_RIDGE = 1e-9  # of the variance: keeps a singular sample (grey stored as RGB, a pure wave) solvable
_SPECTRUM_GRID = 48, 48  # on which the refinement compares spectra
_COVARIANCE_GRID = 256, 256  # on which a model's pixel covariance is summed


def fit_roesser(sample: np.ndarray, *, orders: tuple[int, int] = (3, 3), window: int = 20, steps: int = 60) -> Roesser:
    """The model of the sample less its mean, with `orders` states h and v. It and its inverse are stable.

    The states are what `window` pixels above, or before, tell of the next `window`. That takes h and v to be
    uncorrelated, which they are not, and the model comes out too rough. So up to `steps` steps then lower its error
    of prediction, and its channels are mixed to give the sample's pixel covariance.

    A pixel is predicted only from the quarter plane above and before it. So no order gives grain that runs from bottom
    left to top right, and round grain comes out too fine and leans the other way. A `Gmrf` has neither limit.
    """
    field, _, _ = centred(sample, None)
    height, width, channels = field.shape
    if not 1 <= min(orders) <= max(orders) <= window * channels:
        raise MottleError(f"the orders are from 1 to the window times the channels, not {orders}")
    if min(height, width) < 3 * window:
        raise MottleError(f"a window of {window} needs a sample of {3 * window} pixels a side, not {width}x{height}")
    model = _by_subspaces(field, orders, window)
    if not field.any():
        return model
    model = _damped(model, _FREE_RADIUS)
    floor = _RIDGE * field.var() * np.eye(channels)
    if steps:
        spectrum = spectrum_of(spot(field), (height, width))
        reach = _SPECTRUM_GRID[0] // 2, _SPECTRUM_GRID[1] // 2
        spectrum = to_fourier(smoothed(from_fourier(spectrum, (height, width)), reach), _SPECTRUM_GRID) + floor
        whitening = hermitian_power(model.innovation + floor, -0.5)  # so that all unknowns have like sizes
        model = _refined(model.in_channels(whitening), whitening @ spectrum @ whitening, steps)
        model = _damped(model.in_channels(np.linalg.inv(whitening)), _MOST_RADIUS)
    drawn = pixel_covariance(from_fourier(model.transfer(_COVARIANCE_GRID), _COVARIANCE_GRID))
    wanted = pixel_covariance(field[..., None]) / (height * width)
    return model.in_channels(hermitian_power(wanted + floor, 0.5) @ hermitian_power(drawn + floor, -0.5))


def _damped(model: Roesser, most: float) -> Roesser:
    """The model with A and K scaled down, if need be, until neither it nor its inverse has a larger spectral radius."""
    factor = most / max(model.spectral_radius, model.inverse().spectral_radius, most)
    return replace(model, transition=factor * model.transition, gain=factor * model.gain)


def _by_subspaces(field: np.ndarray, orders: tuple[int, int], window: int) -> Roesser:
    height, width, _ = field.shape
    h = _states(field, orders[0], window)[:, window : width - window + 1]
    v = _states(field.swapaxes(0, 1), orders[1], window).swapaxes(0, 1)[window : height - window + 1]
    pixels = field[window : height - window, window : width - window]
    now = np.dstack([h[:-1, :-1], v[:-1, :-1]]).reshape(-1, sum(orders))
    then = np.dstack([h[1:, :-1], v[:-1, 1:], pixels]).reshape(len(now), -1)
    weights = np.linalg.lstsq(now, then)[0]
    state_errors, errors = np.hsplit(then - now @ weights, [sum(orders)])
    transition, observation = np.vsplit(weights.T, [sum(orders)])
    innovation = errors.T @ errors / len(now)
    gain = state_errors.T @ errors / len(now) @ hermitian_power(innovation, -1)
    return Roesser(transition, observation, gain, innovation, orders[0])


def _states(field: np.ndarray, order: int, window: int) -> np.ndarray:
    """(H - 2 window + 1, W, order): the states h, from row `window` on."""
    size = window * field.shape[2]
    columns = sliding_window_view(field, 2 * window, axis=0).swapaxes(2, 3)  # (rows, W, past then future, C)
    moments = np.zeros((2 * size, 2 * size))
    for row in columns:
        stacked = row.reshape(-1, 2 * size)
        moments += stacked.T @ stacked
    past = moments[:size, :size] + (_RIDGE * moments.diagonal().mean() or 1) * np.eye(size)
    prediction = np.linalg.solve(past, moments[:size, size:])  # of the future from the past
    _, axes = np.linalg.eigh(prediction.T @ past @ prediction)  # the prediction's left singular vectors
    to_states = prediction @ axes[:, : -order - 1 : -1]
    return np.array([row[:, :window].reshape(-1, size) @ to_states for row in columns])


def _refined(model: Roesser, spectrum: np.ndarray, steps: int) -> Roesser:
    """The model whose inverse leaves the least error on a field with this spectrum: Whittle's maximum likelihood.

    The unknowns are the three matrices of the inverse, in which the error is simplest.
    """
    states, channels = model.gain.shape

    def unpacked(numbers: np.ndarray) -> Roesser:
        transition, observation, gain = np.split(numbers, [states**2, states * (states + channels)])
        matrices = transition.reshape(states, -1), observation.reshape(channels, -1), gain.reshape(states, -1)
        return Roesser(*matrices, model.innovation, model.downward)

    def loss(numbers: np.ndarray) -> tuple[float, np.ndarray]:
        inverse = unpacked(numbers)
        errors, (by_transition, by_observation, by_gain) = _prediction_errors(inverse, spectrum)
        own_price, own_slope = _instability(inverse)
        price, slope = _instability(inverse.inverse())  # whose transition is the inverse's A - K C
        gradient = _packed(
            by_transition + own_slope + slope,
            by_observation - inverse.gain.T @ slope,
            by_gain - slope @ inverse.observation.T,
        )
        return np.linalg.slogdet(errors)[1] + own_price + price, gradient

    # The search goes faster if the unknowns have like sizes, so each state is rescaled to have a gain of size 1.
    inverse, sizes = model.inverse(), np.linalg.norm(model.gain, axis=1)[:, None] + _RIDGE
    start = _packed(inverse.transition * sizes.T / sizes, inverse.observation * sizes.T, inverse.gain / sizes)
    inverse = unpacked(optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options={"maxiter": steps}).x)
    return replace(inverse.inverse(), innovation=_prediction_errors(inverse, spectrum)[0])


def _packed(*matrices: np.ndarray) -> np.ndarray:
    return np.concatenate([matrix.ravel() for matrix in matrices])


def _prediction_errors(inverse: Roesser, spectrum: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The covariance of e, and the gradient of its log determinant by the inverse's A, C and K."""
    # The half grid stands for the whole, in which all its columns but the first and the last appear twice.
    weights = np.r_[1, np.full(spectrum.shape[1] - 2, 2), 1] / np.prod(_SPECTRUM_GRID)

    def mean(matrices: np.ndarray) -> np.ndarray:
        return np.einsum("x,yxab->ab", weights, matrices.real)

    resolvent = inverse.resolvent(_SPECTRUM_GRID)
    from_states, to_states = inverse.observation @ resolvent, resolvent @ inverse.gain
    response = np.eye(len(inverse.innovation)) + inverse.observation @ to_states
    errors = mean(response @ spectrum @ adjoint(response))
    by_response = 2 * np.linalg.inv(errors) @ response @ spectrum
    by_gain = adjoint(from_states) @ by_response
    return errors, [mean(by_gain @ adjoint(to_states)), mean(by_response @ adjoint(to_states)), mean(by_gain)]


def _instability(model: Roesser) -> tuple[float, np.ndarray]:
    """The price of the eigenvalues that are too large, and its gradient by the transition."""
    phases = model.wave_phases(_PRICED_WAVES)
    values, right = np.linalg.eig(phases * model.transition)
    excess = (np.abs(values) - _FREE_RADIUS).clip(0)
    # A change dM of a matrix moves its eigenvalue k by left[k] @ dM @ right[:, k].
    left = np.linalg.pinv(right)
    slope = np.einsum("wk,wka,wa,wbk->ab", 2 * excess * unit_phase(values).conj(), left, phases[..., 0], right)
    return _PRICE * float(np.sum(excess**2)), _PRICE * slope.real
