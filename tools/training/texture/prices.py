"""What a distortion is worth in bits: the slope of the picture's own rate-distortion curve.

One price for all pictures would reward spending less on busy pictures and more on smooth ones. The quality setting
can do that for nothing, whereas take-out does it at a loss, so such training makes every picture's curve worse.
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

RATE = "rate"

# Chosen by short runs, judged on the validation pictures.
_LIKE_ITS_CROP = 0.7  # the share of a picture that is taken to be like the crop; the rest is typical
_POWER_BELOW, _POWER_ABOVE, _DEAREST = 6, 2, 2.5  # of the tether
_FEW_BITS = 0.02  # a pixel: a ratio of smaller rates is mostly chance


@dataclass(frozen=True)
class Prices:
    """For the rate and each distortion, five numbers.

    Against the rate index, the slope and intercept of the logarithm of its typical value; the same for how fast that
    changes; and the power of a picture's own value, relative to the typical one, that its speed of change follows.
    """

    curves: dict[str, np.ndarray]

    @classmethod
    def fitted(cls, rate_index: np.ndarray, measured: dict[str, np.ndarray]) -> "Prices":
        """From (crops, rate indices) values of each, at rising rate indices."""
        return cls({name: _curve(rate_index, values) for name, values in measured.items()})

    def of(self, name: str, distortion: Tensor, rate: Tensor, rate_index: np.ndarray) -> Tensor:
        """How much of a distortion one more bit a pixel would remove, in the picture about each crop."""
        return self._speed(name, distortion, rate_index) / self._speed(RATE, rate, rate_index)

    def of_picture(self, name: str, of_crop: Tensor, rate_index: np.ndarray) -> Tensor:
        return _LIKE_ITS_CROP * of_crop.detach() + (1 - _LIKE_ITS_CROP) * _along(self.curves[name][:2], rate_index)

    def _speed(self, name: str, of_crop: Tensor, rate_index: np.ndarray) -> Tensor:
        curve = self.curves[name]
        relative = self.of_picture(name, of_crop, rate_index) / _along(curve[:2], rate_index)
        return _along(curve[2:4], rate_index) * relative ** float(curve[4])


def tether(rate: Tensor, starting_rate: Tensor) -> Tensor:
    """A factor on the price of a crop's bits, which keeps its rate near where it was before training.

    The slopes above are those of typical curves. Noise has a much flatter one, so take-out would slide down it.
    Above the starting rate the tether is looser, so that a face or lettering can get more bits.
    """
    ratio = (rate.detach() + _FEW_BITS) / (starting_rate + _FEW_BITS)
    return (ratio ** torch.where(ratio < 1, _POWER_BELOW, _POWER_ABOVE)).clip(max=_DEAREST)


def _curve(rate_index: np.ndarray, values: np.ndarray) -> np.ndarray:
    between = (rate_index[1:] + rate_index[:-1]) / 2
    speeds, middles = np.diff(values) / np.diff(rate_index), (values[:, 1:] + values[:, :-1]) / 2
    typical_speed = np.abs(speeds.mean(0))
    # Crops at or over the typical value against those under it, since a single crop's speed is mostly chance.
    relative, over = (speeds / speeds.mean(0), middles / middles.mean(0)), middles >= middles.mean(0)
    faster, larger = (np.log(max(each[over].mean() / each[~over].mean(), 1)) for each in relative)
    lines = np.polyfit(rate_index, np.log(values.mean(0)), 1), np.polyfit(between, np.log(typical_speed), 1)
    return np.array([*lines[0], *lines[1], faster / larger])


def _along(line: np.ndarray, rate_index: np.ndarray) -> Tensor:
    return torch.tensor(np.exp(np.polyval(line, rate_index)), dtype=torch.float32)
