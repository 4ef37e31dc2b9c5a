"""The encoder's own measure: a Wasserstein distortion (Qiu, Wagner, Ballé and Theis, 2024) on local spectra.

Texture is compared by its local deviations, pooled over several widths; structure sample by sample.
Both count relative to the local contrast, as the eye does.
"""

from functools import cache, partial
from types import ModuleType

import numpy as np

from mottle.texture.grids import cubic
from mottle.texture.network import Array
from mottle.texture.tiles import SUPERBLOCK
from mottle.texture.windows import HOP, SIZE, WINDOW, Level

_OCTAVES = 4
_BRIGHTNESS = (Level(1, 5.0), *[Level(1, 3.2)] * (_OCTAVES - 1))
_CHROMA = Level(1, 2.3)
_CHROMA_GAIN = 1.5
_SPOTS = 24
_VISIBLE = 2.5  # 8-bit levels of white noise: below this contrast, errors no longer count as relative
_MASKING = 0.8  # power of the local variance by which an error is divided
_TINY = 1e-3

# Weights by octave, finest first.
WEIGHTS = {
    "samples": (0.05, 0.15, 0.3, 0.3),
    "structure": (0.1, 0.2, 0.2, 0.1),
    "window": (0.2, 0.3, 0.3, 0.2),
    "near": (0.6, 0.6, 0.3, 0.1),
    "far": (1.0, 0.8, 0.3, 0.0),
    "spots": (1.0, 0.8, 0.3, 0.0),
    "scene": (0.0, 0.0, 0.001, 0.0),
}


def distortion(ops: ModuleType, original: Array, decoded: Array, structured: Array) -> Array:
    """(rows, columns) of superblocks, for (3, H, W) planes. `structured` is 0 on texture, 1 on edges, by block."""
    return sum(
        WEIGHTS[name][octave] * term for (name, octave), term in terms(ops, original, decoded, structured).items()
    )


def terms(ops: ModuleType, original: Array, decoded: Array, structured: Array) -> dict[tuple[str, int], Array]:
    result = {}
    for octave in range(_OCTAVES):
        if octave:
            original, decoded = (ops.resample(planes, 1 / 2, cubic) for planes in (original, decoded))
        cells = SUPERBLOCK // HOP >> octave  # windows along a superblock
        waves, spots = (ops.constant(bank) for bank in _filters(octave))
        (a, spots_a), (b, spots_b) = ([_filtered(ops, bank, x) for bank in (waves, spots)] for x in (original, decoded))
        power_a, power_b = _power(a), _power(b)
        relative = partial(_relative, ops, octave, power_a.sum(0)[None], cells)

        error = ((a - b) ** 2).sum(0)[None]
        edges = ops.resample(structured, 4 >> octave) if octave < 2 else ops.pool(structured, 1 << octave - 2)
        result["samples", octave] = relative(error, 1)
        result["structure", octave] = relative(error * edges, 1)
        for name, width in (("window", 1), ("near", min(4, cells) if octave == 0 else 2), ("far", cells)):
            deviation_a, deviation_b = (ops.sqrt(ops.pool(p, width) + _TINY) for p in (power_a, power_b))
            result[name, octave] = relative((deviation_a - deviation_b) ** 2, width)
        # Means of rectified responses tell sparse from dense, bright specks from dark, and one hue from another.
        width = min(8, cells)
        sizes = ops.pool(abs(spots_a) - abs(spots_b), width)
        result["spots", octave] = relative(sizes**2, width)
        if octave == 2:
            result["scene", octave] = ops.pool((original - decoded) ** 2, SUPERBLOCK >> octave).sum(0)
    return result


def _filtered(ops: ModuleType, bank: Array, planes: Array) -> Array:
    return ops.per_window(lambda patches: (None, bank @ patches.reshape(3 * SIZE * SIZE, -1)), planes)[1]


def _power(responses: Array) -> Array:
    squares = responses * responses
    return squares.reshape(2, -1, *squares.shape[1:]).sum(0)


def _relative(ops: ModuleType, octave: int, energy: Array, cells: int, error: Array, width: int) -> Array:
    """Errors on a grid of `width` windows, summed over channels, over the contrast there; by superblock."""
    floor = _VISIBLE**2 / 2**octave
    masking = (ops.pool(energy, width) + floor) ** _MASKING * (100.0 ** (1 - _MASKING))
    return ops.pool(error.sum(0)[None] / masking, cells // width)[0]


@cache
def _filters(octave: int) -> tuple[np.ndarray, np.ndarray]:
    """Two banks on colour patches: waves (all cosines, then all sines), and small spots of mixed colour.

    White noise of variance 1 gives each bank a total energy of about 1.
    """
    halves = []
    for half in range(2):
        rows = []
        for channel, level in enumerate((_BRIGHTNESS[octave], _CHROMA, _CHROMA)):
            tilt = np.sqrt(np.hypot(*level.frequencies.T) / 2.5)[:, None]  # evens out the spectrum of photographs
            bank = level.analysis[half * level.bins : (half + 1) * level.bins] * tilt
            rows.append(np.kron(np.eye(3)[channel], bank * (_CHROMA_GAIN if channel else 1)))
        halves.append(np.vstack(rows))
    random = np.random.RandomState(octave)  # the one generator whose stream NumPy has frozen
    envelope = WINDOW.T ** random.choice([3, 8], (_SPOTS, 1))
    shapes = random.randn(_SPOTS, SIZE * SIZE) * envelope
    shapes -= envelope * shapes.sum(1, keepdims=True) / envelope.sum(1, keepdims=True)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) * np.sqrt(_SPOTS / 2)
    hues = np.hstack([np.ones((_SPOTS, 1)), random.randn(_SPOTS, 2) * _CHROMA_GAIN])
    spots = (hues[:, :, None] * shapes[:, None]).reshape(_SPOTS, -1)
    return (np.vstack(halves) / 4).astype(np.float32), spots.astype(np.float32)
