"""The part of a picture that a texture is learnt from."""

from dataclasses import dataclass

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.fields.fourier import pixel_covariance
from mottle.fields.gaussianity import Gaussianity, measure_gaussianity
from mottle.fields.periodic import periodic_plus_smooth
from mottle.fields.textons import spot
from mottle.files.messages import warn
from mottle.files.samples import has_alpha
from mottle.metadata import Metadata
from mottle.picture import Picture

_LEAST_SIDE = 8
_MOST_SIDE = 1024  # a larger sample costs time and memory, and tells no more about a texture


@dataclass(frozen=True, eq=False)
class Sample:
    values: np.ndarray  # (H, W, 1 or 3), from 0 to 1
    pixels: np.ndarray  # the same part of the picture, as it was
    mask: np.ndarray  # (H, W) bool
    depth: int
    metadata: Metadata
    gaussianity: Gaussianity

    @classmethod
    def of(cls, picture: Picture) -> "Sample":
        """The middle of what is visible."""
        colour, mask = colour_and_visibility(picture.pixels)
        if not mask.any():
            raise MottleError("the sample is wholly transparent")
        rows, columns = (np.flatnonzero(mask.any(axis=axis)) for axis in (1, 0))
        if max(np.ptp(rows), np.ptp(columns)) >= _MOST_SIDE:
            warn(f"only the middle of the sample is used, at most {_MOST_SIDE}x{_MOST_SIDE}: crop it to choose")
        box = _middle(rows), _middle(columns)
        values, mask = colour[box] / np.iinfo(colour.dtype).max, mask[box]
        if min(mask.shape) < _LEAST_SIDE or mask.sum() < _LEAST_SIDE**2:
            raise MottleError(f"the sample is too small: it needs {_LEAST_SIDE}x{_LEAST_SIDE} visible pixels or more")
        # The periodic component also drops most of an uneven light, whose variance would come back as grain.
        periodic = periodic_plus_smooth(values)[0] if mask.all() else values
        moments = measure_gaussianity(periodic, mask)
        return cls(periodic, colour[box], mask, 8 * colour.itemsize, picture.metadata.stripped(), moments)

    @property
    def mean(self) -> np.ndarray:
        return self.values[self.mask].mean(axis=0).clip(0, 1)

    @property
    def covariance(self) -> np.ndarray:
        return pixel_covariance(self.spot())

    def spot(self) -> np.ndarray:
        return spot(self.values, self.mask, periodic=False)


def colour_and_visibility(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(H, W, 1 or 3), and (H, W) bool: the pixels at least half as opaque as the most opaque, and not transparent."""
    if not has_alpha(pixels):
        return pixels, np.ones(pixels.shape[:2], bool)
    return pixels[..., :-1], pixels[..., -1] > pixels[..., -1].max() // 2


def marked(mask: np.ndarray) -> np.ndarray:
    """(H, W) bool: what is over half as bright as the brightest pixel. On a transparent layer, whatever is painted."""
    if has_alpha(mask):
        mask, visible = colour_and_visibility(mask)
        if not visible.all():
            return visible
    brightness = mask.max(axis=2)
    return brightness > brightness.max() // 2


def _middle(places: np.ndarray) -> slice:
    start = places[0] + max(np.ptp(places) + 1 - _MOST_SIDE, 0) // 2
    return slice(start, min(start + _MOST_SIDE, places[-1] + 1))
