"""Where, and at which scales, a picture is Gaussian: the kurtosis test of Ballé (2012), in colour."""

from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from mottle.bitstream.arithmetic import ceil_div
from mottle.fields.fourier import fast_shape
from mottle.parallel import in_parallel
from mottle.texture.colour import to_planes
from mottle.texture.geometry import BLOCK, blocks
from mottle.texture.tiles import Tile, tiles

SCALES = 3  # octaves 1 to 3 are tested; octave 0 is mostly aliasing and follows octave 1
# The orientations, the radius and the pass mark are Ballé's. The others were set by judgement.
_ORIENTATIONS = 12  # with fewer, a faint line in noise is missed
_RADIUS = 30  # of the disc that a block is judged on, in samples of the scale
_RIM = 5  # samples along the border that are left out: the mirror beyond doubles their variance
_PASS = 1.1  # excess kurtosis up to which a block is Gaussian
_PASS_IF_SURROUNDED = 1.7  # the same for a block of which at least 7 neighbours pass
PERIODIC = -0.9  # below this a band is a regular wave (a sinusoid has -1.5), which noise cannot stand in for
_NEGLIGIBLE = 0.4  # 8-bit levels of white noise: a band weaker than this is rounding error
_MINOR = 0.25  # a chroma band with under this share of the brightness band's variance has no say


def partition(pixels: np.ndarray) -> np.ndarray:
    """For each block of (H, W, C) pixels, how many of the finest octaves are Gaussian texture: 0, 2, 3 or 4."""
    colour = np.atleast_3d(pixels)
    return texture_octaves(kurtosis(colour[..., : 1 if colour.shape[2] < 3 else 3]))


def texture_octaves(extremes: np.ndarray) -> np.ndarray:
    """The partition, (rows, columns), from the result of `kurtosis`."""
    octaves = np.zeros(extremes.shape[2:], int)
    alive = np.ones(octaves.shape, bool)
    for scale, (highest, lowest) in enumerate(zip(*extremes, strict=True), start=1):
        alive &= lowest >= PERIODIC
        passed = alive & (highest <= _PASS)
        around = ndimage.correlate(passed.astype(int), np.ones((3, 3), int), mode="nearest") - passed
        alive = passed & (around > 0) | alive & (around >= 7) & (highest <= _PASS_IF_SURROUNDED)
        octaves[alive] = scale + 1
    return octaves


def kurtosis(pixels: np.ndarray) -> np.ndarray:
    """(2, SCALES, rows, columns): the highest and lowest excess kurtosis among the bands about each block."""
    height, width, channels = pixels.shape
    result = np.empty((2, SCALES, *blocks(height, width)), np.float32)

    def work(tile: Tile) -> None:
        tile.store(_tile_kurtosis(to_planes(tile.pixels(pixels))[:channels]), result)

    in_parallel(work, tiles((height, width)))
    return result


def _tile_kurtosis(planes: np.ndarray) -> np.ndarray:
    margin = 2 * BLOCK  # mirrored, so that the transform's wrap-around is no edge
    planes = np.pad(planes, [(0, 0), (margin, margin), (margin, margin)], "symmetric")
    shape = planes.shape[1:]
    spectrum = fft.rfft2(planes, norm="forward")
    extremes = []
    for scale in range(SCALES):
        # Chroma is tested from the second scale on: a coloured line shows there too, at a quarter of the cost.
        second, fourth = _moments(spectrum if scale else spectrum[:1], shape, BLOCK >> scale, margin >> scale)
        floor = _NEGLIGIBLE**2 / 4**scale * np.mean(_filters(*shape) ** 2)
        excess = fourth / np.maximum(second, floor) ** 2 - 3
        excess[(second < floor) | (second < _MINOR * second[:, :1])] = 0
        extremes.append([excess.max((0, 1)), excess.min((0, 1))])
        shape = (shape[0] // 2, shape[1] // 2)
        keep = np.r_[: shape[0] // 2, -shape[0] // 2 : 0]
        spectrum = spectrum[:, keep, : shape[1] // 2 + 1]
    return np.swapaxes(extremes, 0, 1)


def _moments(spectrum: np.ndarray, shape: tuple[int, ...], block: int, margin: int) -> np.ndarray:
    """(2, orientations, C, rows, columns): the means of x^2 and x^4 over the disc about each block."""
    ones = np.full(block, 1 / block, np.float32)

    def block_means(values: np.ndarray) -> np.ndarray:
        rows = ones @ values.reshape(len(values), -1, block, values.shape[2])
        return rows.reshape(*rows.shape[:2], -1, block) @ ones

    moments = []
    for band in _filters(*shape):
        squares = np.square(fft.irfft2(spectrum * band, shape, norm="forward")[:, margin:-margin, margin:-margin])
        squares[:, :_RIM] = squares[:, -_RIM:] = squares[:, :, :_RIM] = squares[:, :, -_RIM:] = 0
        moments.append([block_means(squares), block_means(squares * squares)])
    counted = np.pad(np.ones(np.subtract(squares.shape[1:], 2 * _RIM), np.float32), _RIM)
    return _disc_sum(np.swapaxes(moments, 0, 1), block) / _disc_sum(block_means(counted[None]), block)


def _disc_sum(values: np.ndarray, block: int) -> np.ndarray:
    """Sums of (..., rows, columns) blocks, each weighted by how much of it the disc covers."""
    reach = ceil_div(_RADIUS - block // 2, block)
    offsets = np.arange((2 * reach + 1) * block) + 0.5 - (reach + 0.5) * block
    disc = (np.hypot(offsets[:, None], offsets) <= _RADIUS).reshape(-1, block, 2 * reach + 1, block).mean((1, 3))
    rows, columns = values.shape[-2:]
    shape = fast_shape(rows + 2 * reach, columns + 2 * reach)
    sums = fft.irfft2(fft.rfft2(values.astype(float), shape) * fft.rfft2(disc, shape), shape)
    return sums[..., reach : reach + rows, reach : reach + columns]


@lru_cache(maxsize=SCALES)
def _filters(height: int, width: int) -> np.ndarray:
    """(orientations, H, W // 2 + 1): the octave about a quarter cycle a sample, split by direction."""
    down, across = fft.fftfreq(height).astype(np.float32)[:, None], fft.rfftfreq(width).astype(np.float32)
    octaves = np.log2(np.maximum(4 * np.hypot(down, across), 1e-6))
    radial = np.cos(np.pi / 2 * np.minimum(np.abs(octaves), 1)) ** 2
    centres = np.arange(_ORIENTATIONS, dtype=np.float32)[:, None, None] * (np.pi / _ORIENTATIONS)
    turn = np.abs(np.arctan2(down, across) % np.pi - centres)
    cosine = np.cos(np.minimum(_ORIENTATIONS / 4 * np.minimum(turn, np.pi - turn), np.pi / 2))
    return 0.8 * radial * np.square(cosine * cosine * cosine)
