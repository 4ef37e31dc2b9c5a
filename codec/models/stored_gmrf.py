"""A GMRF as the body of a model chunk."""

from collections.abc import Iterator

import numpy as np

from mottle.bitstream.binary import Reader
from mottle.bitstream.errors import FormatError
from mottle.fields.fourier import hermitian_power
from mottle.fields.gmrf import Gmrf, causal_offsets, fit_gmrf, predictable
from mottle.models.header import pack_floats, read_floats
from mottle.models.sample import Sample

_RADII = 1, 2, 3, 4, 5, 8, 12  # wider is not always better: a fit can put a spurious pole in the spectrum
_KERNEL_RADIUS = 48  # of the kernel that a stored model is drawn with
_PIXELS_A_COEFFICIENT = 10  # least sample pixels for each coefficient of a channel; fewer would overfit
_COEFFICIENT = np.dtype("<i2")


def candidates(sample: Sample, budget: int) -> Iterator[tuple[int, bytes]]:
    """(radius, body) for each neighbourhood that the sample and `budget` bytes can support."""
    channels = sample.values.shape[2]
    for radius in _RADII:
        count = len(causal_offsets(radius)) * channels
        size = 4 * (channels**2 + 1) + _COEFFICIENT.itemsize * count * channels
        if size > budget or predictable(sample.mask, radius).sum() < _PIXELS_A_COEFFICIENT * count:
            return
        yield radius, body_of(fit_gmrf(sample.values, sample.mask, radius=radius))


def body_of(model: Gmrf) -> bytes:
    """Of a model on all the causal offsets of some radius."""
    step = max(np.abs(model.coefficients).max(), 1) / np.iinfo(_COEFFICIENT).max
    levels = np.rint(model.coefficients / step).astype(_COEFFICIENT)
    return pack_floats([*hermitian_power(model.innovation, 0.5).ravel(), step]) + levels.tobytes()


def read_kernel(reader: Reader, channels: int, radius: int) -> np.ndarray:
    root = np.reshape(read_floats(reader, channels**2), (channels, channels))
    (step,) = read_floats(reader, 1, limit=1)
    offsets = causal_offsets(radius)
    levels = np.frombuffer(reader.take(len(offsets) * channels**2 * _COEFFICIENT.itemsize), _COEFFICIENT)
    try:
        return Gmrf(offsets, step * levels.reshape(-1, channels, channels), root @ root.T).kernel(_KERNEL_RADIUS)
    except np.linalg.LinAlgError:
        raise FormatError("damaged file: the texture model has no spectrum") from None
