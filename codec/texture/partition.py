"""Where, and at which scales, a picture is Gaussian: the kurtosis test of Ballé (2012), in colour."""

from functools import lru_cache

import numpy as np
from scipy import fft, ndimage

from mottle.texture.colour import to_planes
from mottle.texture.tiles import BLOCK, Tile, blocks, in_parallel, tiles

SCALES = 3  # octaves 1 to 3 are tested; octave 0 is mostly aliasing and follows octave 1
_ORIENTATIONS = 12  # with fewer, a faint line in noise is missed
_RADIUS = 30  # of the disc that a block is judged on, in samples of the scale
_PASS = 1.1  # excess kurtosis up to which a block is Gaussian
_PASS_IF_SURROUNDED = 1.7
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

    in_parallel(work, tiles(height, width))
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
        moments.append([block_means(squares), block_means(squares * squares)])
    reach = np.arange(-(_RADIUS // block), _RADIUS // block + 1) * block
    disc = np.hypot(reach[:, None], reach) <= _RADIUS
    return _disc_mean(np.swapaxes(moments, 0, 1), disc)


def _disc_mean(values: np.ndarray, disc: np.ndarray) -> np.ndarray:
    """Row by row from running sums, since the disc is up to 15 blocks wide."""
    reach, (rows, columns) = len(disc) // 2, values.shape[-2:]
    padded = np.pad(values, [(0, 0)] * (values.ndim - 2) + [(reach, reach), (reach + 1, reach)], "symmetric")
    sums = padded.cumsum(-1, dtype=np.float64)
    total = np.zeros(values.shape)
    for row, half in enumerate(disc.sum(1) // 2):
        total += sums[..., row : row + rows, reach + half + 1 : reach + half + 1 + columns]
        total -= sums[..., row : row + rows, reach - half : reach - half + columns]
    return total / disc.sum()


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
