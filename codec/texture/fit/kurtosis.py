"""The kurtosis of a picture's oriented bands about each block: what Ballé's test (2012) decides on, here in colour.

Each band is measured with a pair of filters in quadrature. If z is their complex response and x its real part, then
E x^2 = E |z|^2 / 2 and E x^4 = 3 E |z|^4 / 8. Since |z| varies slowly, one sample in eight is enough.
"""

from functools import cache
from types import ModuleType

import numpy as np
from scipy import fft

from mottle.bitstream.arithmetic import ceil_div
from mottle.fields.fourier import fast_shape
from mottle.parallel import in_parallel
from mottle.progress import stage
from mottle.texture.draw.evaluation import Cells, Pixels, evaluate
from mottle.texture.geometry import BLOCK, SUPERBLOCK, blocks
from mottle.texture.grids import cubic
from mottle.texture.network import Array
from mottle.texture.windows import HOP

SCALES = 3  # octaves 1 to 3 are tested; octave 0 is mostly aliasing and follows octave 1
# The orientations and the radius are Ballé's. The others were set by judgement.
_ORIENTATIONS = 12  # with fewer, a faint line in noise is missed
_RADIUS = 30  # of the disc that a block is judged on, in samples of the scale
_OCTAVES = 1.4  # by which a band reaches up and down from its centre; narrower ones miss such a line too
_SIDE = 16  # samples along a filter
_SHIFTS = (-1, 1)  # each cell is sampled twice: this many samples along its diagonal from its centre
_NEGLIGIBLE = 0.4  # 8-bit levels of white noise: a band weaker than this is rounding error
_MINOR = 0.25  # a chroma band with under this share of the brightness band's variance has no say
# Chroma is tested from the second scale on: a coloured line shows there too, at a quarter of the cost.
_PLANES = (1, 3, 3)
_MIDDLING = (3, 0)  # a highest and a lowest excess kurtosis halfway between an edge's and a texture's


def kurtosis(pixels: np.ndarray) -> np.ndarray:
    """(2, SCALES, rows, columns): the highest and lowest excess kurtosis among the bands about each block."""
    height, width, channels = pixels.shape
    counted = [Cells(_counted(height, width, HOP << scale), HOP << scale) for scale in range(SCALES)]
    sums = [np.empty((1 + 2 * _ORIENTATIONS * planes, *blocks(height, width)), np.float32) for planes in _PLANES]
    with stage(0.7):
        evaluate(_block_moments, [Pixels(pixels), *counted], [Cells(own, BLOCK) for own in sums])
    with stage(0.3):
        extremes = in_parallel(lambda scale: _extremes(sums[scale], scale, channels), range(SCALES))
    return np.stack(extremes, 1)


def untested(pixels: np.ndarray) -> np.ndarray:
    """Stands in for `kurtosis` where there is no time for it. The networks then go by the local spectra alone."""
    return np.stack([np.full((SCALES, *blocks(*pixels.shape[:2])), value, np.float32) for value in _MIDDLING])


def _counted(height: int, width: int, size: int) -> np.ndarray:
    """1 on the cells whose filters lie nearly within the picture. What stands in for the outside is no texture."""
    result = np.zeros((1, *(count * SUPERBLOCK // size for count in blocks(height, width, SUPERBLOCK))), np.float32)
    result[:, 1 : max(height // size - 1, 1), 1 : max(width // size - 1, 1)] = 1
    return result


def _block_moments(ops: ModuleType, planes: Array, *counted: Array) -> list[Array]:
    """For each scale, means over blocks: of the cells that count, then for each plane of |z|^2 and of |z|^4."""
    results = []
    for scale, counts in enumerate(counted):
        planes = ops.resample(planes, 1 / 2, cubic) if scale else planes
        moments = [counts]
        for plane in range(_PLANES[scale]):
            responses = ops.linear(ops.constant(_filters()), ops.patches(planes[plane : plane + 1], _SIDE, HOP))
            real, imaginary = ops.split(responses * responses, [2 * _ORIENTATIONS] * 2)
            first, second = ops.split((real + imaginary) * counts, [_ORIENTATIONS] * 2)
            moments += [(first + second) * 0.5, (first * first + second * second) * 0.5]
        results.append(ops.pool(ops.concatenate(moments), BLOCK // (HOP << scale)))
    return results


def _extremes(sums: np.ndarray, scale: int, channels: int) -> np.ndarray:
    """(2, rows, columns), from one scale's result of `_block_moments`."""
    disc = _Disc(BLOCK >> scale, *sums.shape[1:])
    count = np.maximum(disc.sum(sums[0]), 1e-3)
    floor = _NEGLIGIBLE**2 / 4**scale  # the filters keep the variance of white noise
    extremes = np.stack([np.full(count.shape, -np.inf, np.float32), np.full(count.shape, np.inf, np.float32)])
    by_plane = sums[1:].reshape(-1, 2, _ORIENTATIONS, *count.shape)[:channels]
    for orientation in range(_ORIENTATIONS):
        second, fourth = (disc.sum(by_plane[:, moment, orientation]) / count for moment in range(2))
        excess = 1.5 * fourth / np.maximum(second, floor) ** 2 - 3
        excess[(second < floor) | (second < _MINOR * second[:1])] = 0
        extremes[0], extremes[1] = np.maximum(extremes[0], excess.max(0)), np.minimum(extremes[1], excess.min(0))
    return extremes


class _Disc:
    """Sums grids of blocks over the disc about each, a block weighted by how much of it the disc covers."""

    def __init__(self, block: int, rows: int, columns: int) -> None:
        reach = ceil_div(_RADIUS - block // 2, block)
        offsets = np.arange((2 * reach + 1) * block) + 0.5 - (reach + 0.5) * block
        disc = (np.hypot(offsets[:, None], offsets) <= _RADIUS).reshape(-1, block, 2 * reach + 1, block).mean((1, 3))
        self._shape = fast_shape(rows + 2 * reach, columns + 2 * reach)
        self._spectrum = fft.rfft2(disc, self._shape)
        self._kept = ..., slice(reach, reach + rows), slice(reach, reach + columns)

    def sum(self, values: np.ndarray) -> np.ndarray:
        """In double precision, since fourth powers span twelve decades."""
        return fft.irfft2(fft.rfft2(values.astype(float), self._shape) * self._spectrum, self._shape)[self._kept]


@cache
def _filters() -> np.ndarray:
    """(4 orientations, _SIDE _SIDE): the band about a quarter cycle a sample, split by direction.

    The real parts come first and then the imaginary ones, each for both shifts.
    """
    down, across = np.meshgrid(*[fft.fftfreq(4 * _SIDE)] * 2, indexing="ij")
    octaves = np.log2(np.maximum(4 * np.hypot(down, across), 1e-6))
    radial = np.cos(np.pi / 2 * np.minimum(np.abs(octaves) / _OCTAVES, 1)) ** 2
    centres = np.arange(_ORIENTATIONS)[:, None, None] * (np.pi / _ORIENTATIONS)
    turn = np.abs(np.angle((across + 1j * down) * np.exp(-1j * centres)))
    response = radial * np.cos(np.minimum(_ORIENTATIONS / 4 * turn, np.pi / 2)) ** 8

    filters = []
    for shift in _SHIFTS:
        centre = (_SIDE - 1) / 2 + shift
        cut = fft.ifft2(response * np.exp(-2j * np.pi * centre * (down + across)))[:, :_SIDE, :_SIDE]
        cut -= cut.mean((1, 2), keepdims=True)  # a flat area gives nothing
        filters.append(cut / np.linalg.norm(cut, axis=(1, 2), keepdims=True))
    table = np.reshape(filters, (-1, _SIDE * _SIDE))
    return np.vstack([table.real, table.imag]).astype(np.float32)
