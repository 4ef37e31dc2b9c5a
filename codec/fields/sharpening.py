"""Sharpening a photograph: where to measure its blur, how much of it to undo, and the filtering itself.

The searches of `deblurring` would sharpen any picture, since a lens and a sensor leave some blur in all of them.
"""

import heapq
import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from mottle.bitstream.errors import MottleError
from mottle.fields._patches import spread_squares
from mottle.fields.deblurring import best_profile, best_wiener, gaussian_gain, profile_gain, wiener_gain
from mottle.fields.sharpness import prepared, sharpness_index
from mottle.fields.textons import luminance_weights

__all__ = ["Sharpener", "fit_sharpener"]

_LEAST_SIDE = 32  # pixels
_CROP_SIDE = 256  # pixels
_MOST_CROPS_ALONG = 12  # a side of the picture
_CROPS = 6  # only the sharpest few are searched, so that an unfocused background is not taken for the picture's blur
# The next four come from some 30 pictures, as they are and under a known blur: see scripts/measure_textures.py.
# The search finds a blur of 0.3 to 0.9 pixels in sharp photographs, and 1.0 to 1.4 after a blur of 1 pixel.
_SHARP, _BLURRED = 0.8, 1.0  # pixels found: nothing is done up to the first, and all from the second on
# In a picture of noise or cloth, S has no edges to go by, and peaks at a blur that is not there.
_NO_EDGES, _CLEAR_EDGES = 9.0, 12.0  # a crop's S at that peak: nothing is done up to the first, all from the second on
_SHARE_UNDONE = 0.8  # of the blur that is found; the rest is what a sharp photograph has too
_LEAST_REGULARISATION = 1e-3  # with less, the rounding to 8 bits shows as a pattern in skies
_NOISE_FREQUENCY = 0.6  # cycles a pixel: beyond this, in the spectrum's corners, a blurred picture holds only noise
_RINGS = 24  # of frequency, in each of which the share of noise is measured


@dataclass(frozen=True, eq=False)
class Sharpener:
    """An isotropic filter. Profiles are as in `deblurring.profile_gain`."""

    blur: float  # pixels: the deviation of the Gaussian blur that it undoes
    regularisation: float  # as in `deblurring.wiener_gain`
    strength: float = 1.0  # from 0, which changes nothing, to 1
    profile: np.ndarray | None = None  # if given, this is the filter, in place of Wiener's
    signal: np.ndarray | None = None  # a profile of the share of the picture's power that is not noise; None is all

    def gain(self, frequency: np.ndarray) -> np.ndarray:
        if self.profile is None:
            wanted = wiener_gain(frequency, self.blur, self.regularisation)
        else:
            wanted = profile_gain(frequency, self.profile)
        # The gain of least squared error is the share of signal over what the blur left. More adds noise or haloes.
        signal = 1.0 if self.signal is None else profile_gain(frequency, self.signal)
        most = signal / np.maximum(gaussian_gain(frequency, self.blur), 1e-30)
        return 1 + self.strength * (np.minimum(wanted, most) - 1)

    def apply(self, plane: np.ndarray) -> np.ndarray:
        """(H, W) float32: one channel, filtered as if it were mirrored at its borders."""
        spectrum = fft.dctn(np.asarray(plane, np.float32))
        down, across = _cosine_frequencies(spectrum.shape)
        for row, frequency in zip(spectrum, down, strict=True):
            row *= self.gain(np.hypot(frequency, across))
        return fft.idctn(spectrum, overwrite_x=True)


def fit_sharpener(values: np.ndarray, *, method: str = "parametric") -> Sharpener:
    """The filter for a picture, (H, W) or (H, W, C), from its luminance. `method` is parametric or radial."""
    if method not in ("parametric", "radial"):
        raise MottleError(f"the method is parametric or radial, not {method!r}")
    values = np.atleast_3d(values)
    if values.ndim != 3 or min(values.shape[:2]) < _LEAST_SIDE:
        raise MottleError(f"the picture is too small to measure its blur: it needs {_LEAST_SIDE}x{_LEAST_SIDE} pixels")
    crops = spread_squares(values, _CROP_SIDE, _MOST_CROPS_ALONG)
    planes = (crop @ luminance_weights(values.shape[2]) for crop in crops)
    sharpest = heapq.nlargest(_CROPS, planes, key=_sharpness)
    found, regularisation = best_wiener(sharpest)
    peak = np.mean([_sharpness(Sharpener(found, regularisation).apply(plane)) for plane in sharpest])
    strength = float(np.interp(found, (_SHARP, _BLURRED), (0, 1)) * np.interp(peak, (_NO_EDGES, _CLEAR_EDGES), (0, 1)))
    sharpener = Sharpener(_SHARE_UNDONE * found, max(regularisation, _LEAST_REGULARISATION), strength)
    if not strength:
        return sharpener
    profile = best_profile(sharpest) if method == "radial" else None
    return replace(sharpener, profile=profile, signal=_signal_share(crops))


def _sharpness(plane: np.ndarray) -> float:
    return sharpness_index(prepared(plane))


def _signal_share(crops: list[np.ndarray]) -> np.ndarray:
    """A profile, from all crops and channels. S sees only the luminance of the sharpest, where noise counts least."""
    power = sum(np.sum(fft.dctn(crop.astype(np.float64), axes=(0, 1)) ** 2, axis=2) for crop in crops)
    down, across = _cosine_frequencies(crops[0].shape)
    frequency = np.hypot(down[:, None], across)
    noise = np.mean(power, where=frequency > _NOISE_FREQUENCY)
    rings = np.rint(frequency.ravel() * math.sqrt(2) * (_RINGS - 1)).astype(int)
    totals, counts = np.bincount(rings, np.ravel(power), _RINGS), np.bincount(rings, minlength=_RINGS)
    share = np.divide(totals - noise * counts, totals, out=np.zeros(_RINGS), where=totals > 0).clip(0)
    share[0] = 1  # the mean is kept exactly
    return share


def _cosine_frequencies(shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """(H,) and (W,): those of a discrete cosine transform, in cycles a pixel."""
    down, across = (np.arange(side, dtype=np.float32) / (2 * side) for side in shape[:2])
    return down, across
