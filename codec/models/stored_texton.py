"""A cropped texton as the body of a model chunk.

Its taps are stored in principal colour components. The first has zero phase, so half of it is enough.
"""

import zlib
from collections.abc import Iterator

import numpy as np

from mottle.bitstream.binary import Reader
from mottle.bitstream.compression import RAW_DEFLATE, inflate
from mottle.fields.fourier import lags
from mottle.fields.textons import crop, luminance_texton
from mottle.models.header import pack_floats, read_floats
from mottle.models.sample import Sample

_RADII = 4, 6, 9, 13, 18, 25, 35, 48  # a wider texton reaches further, and is quantised more coarsely
_BYTES_A_TAP = 2
_PEAK_LEVELS = 2 ** np.arange(12, -0.1, -0.125)  # values to try for the largest tap, from 4096 down to 1
_DEAD_ZONE = 0.15  # of a step, by which rounding leans towards zero: small taps are mostly sampling noise
_LEAST_VARIANCE = 1e-12  # of a colour component: far below one 16-bit level


def candidates(sample: Sample, budget: int) -> Iterator[tuple[int, bytes]]:
    """(radius, body) for textons of several sizes, each as finely quantised as `budget` bytes allow."""
    variances, axes = np.linalg.eigh(sample.covariance)
    variances, axes = variances[::-1], axes[:, ::-1]
    texton = luminance_texton(sample.spot(), weights=axes[:, 0] * np.copysign(1, axes[:, 0].sum()))
    # A component's quantiser step is proportional to the square root of its deviation. Equal steps would round the
    # minor hues away, and steps proportional to the deviation would spend most of the bytes on them.
    basis = axes * np.maximum(variances, _LEAST_VARIANCE) ** 0.25
    for radius in _RADII:
        yield radius, _pack(crop(texton, radius, taper=True), basis, budget)
        if 2 * radius >= max(sample.mask.shape):
            return


def read_kernel(reader: Reader, channels: int, radius: int) -> np.ndarray:
    """(2 radius + 1, 2 radius + 1, C, 1), up to a factor."""
    basis = np.reshape(read_floats(reader, channels**2), (channels, channels))
    rows, columns, components = _stored_taps(radius, channels)
    planes = inflate(reader.rest(), "the texton", len(rows) * _BYTES_A_TAP, exact=True)
    low, high = np.frombuffer(planes, np.uint8).reshape(2, -1).astype(np.int64)
    folded = low | (high << 8)  # 0, 1, 2, 3, 4 ... stand for 0, -1, 1, -2, 2 ...
    taps = np.zeros((2 * radius + 1, 2 * radius + 1, channels))
    taps[rows, columns, components] = (folded >> 1) ^ -(folded & 1)
    even = components == 0  # only half of this component is stored: mirror it through the origin
    taps[-1 - rows[even], -1 - columns[even], 0] = taps[rows[even], columns[even], 0]
    return basis @ taps[..., None]


def _pack(kernel: np.ndarray, basis: np.ndarray, budget: int) -> bytes:
    """The body with the finest quantiser step that fits in `budget` bytes, or failing that with the coarsest."""
    taps = (np.linalg.inv(basis) @ kernel)[..., 0][_stored_taps(len(kernel) // 2, len(basis))]
    taps /= np.abs(taps).max() or 1
    for levels in _PEAK_LEVELS:
        sizes = np.floor(np.abs(taps) * levels + 0.5 - _DEAD_ZONE).astype(np.int64)
        folded = 2 * sizes - ((taps < 0) & (sizes > 0))
        body = pack_floats(basis.ravel()) + _deflate(np.stack([folded & 0xFF, folded >> 8]).astype(np.uint8))
        if len(body) <= budget:
            break
    return body


def _deflate(planes: np.ndarray) -> bytes:
    """Deflates the low and the high bytes as separate blocks, so that each gets a Huffman code of its own.

    Taps are noisy, and nothing in them repeats but runs of zeros, so run-length matches are the only ones sought.
    """
    deflater = zlib.compressobj(zlib.Z_BEST_COMPRESSION, wbits=RAW_DEFLATE, strategy=zlib.Z_RLE)
    low, high = (plane.tobytes() for plane in planes)
    return deflater.compress(low) + deflater.flush(zlib.Z_BLOCK) + deflater.compress(high) + deflater.flush()


def _stored_taps(radius: int, channels: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Row, column and component of each stored tap, in the file's order."""
    dy, dx = lags((2 * radius + 1, 2 * radius + 1))
    stored = np.repeat((np.hypot(dy, dx) <= radius + 0.5)[None], channels, axis=0)
    stored[0] &= (dy > 0) | (dy == 0) & (dx >= 0)
    components, rows, columns = np.nonzero(stored)
    return rows, columns, components
