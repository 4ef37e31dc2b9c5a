"""Made-up crops of what photographs seldom show and the codec must not spoil: skies, stars and noisy blacks.

The chances and ranges were set by judgement.
"""

import numpy as np
from scipy import ndimage

from mottle.tools.training.texture.alterations import SIDE, Random, any_noise

_STAR_WEIGHT = 8.0  # against a small face's pixels
_SEEN_FROM = 4.5  # deviations of the noise: a fainter star is one more speck of it


def made_up(random: Random) -> tuple[np.ndarray, np.ndarray]:
    """(SIDE, SIDE, 3) uint8, and the (SIDE, SIDE) weights of its landmarks."""
    kind, weights = random.random(), np.zeros((SIDE, SIDE))
    if kind < 0.4:
        scene = _gradient(random, random.uniform(20, 235)) + any_noise(random) * _strength(random, 0.3, 9)
    elif kind < 0.7:
        scene = _clipped(random)
    else:
        scene, weights = _night_sky(random)
    return np.rint(scene).clip(0, 255).astype(np.uint8), weights


def _strength(random: Random, low: float, high: float) -> float:
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def _ramp(random: Random) -> np.ndarray:
    """(SIDE, SIDE, 1): pixels from a line through the middle, which is often level or upright."""
    angle = random.choice([random.integers(4) * np.pi / 2, random.uniform(0, 2 * np.pi)])
    y, x = np.indices((SIDE, SIDE, 1))[:2] - SIDE / 2
    return x * np.cos(angle) + y * np.sin(angle)


def _gradient(random: Random, level: float) -> np.ndarray:
    """So gentle that the structure coder makes steps of it. Some are grey."""
    colourful = random.choice([0, 0.03, 0.3, 0.3])
    colour, slope = (np.exp(random.normal(0, colourful, 3)) for _ in range(2))
    return level * colour + _ramp(random) * slope * _strength(random, 0.004, 0.25)


def _clipped(random: Random) -> np.ndarray:
    """Noise about black, or about white, of which a part is cut off."""
    deviation = _strength(random, 2, 22)
    rise = (_ramp(random) - random.uniform(-40, 120)).clip(0) * _strength(random, 0.05, 1)
    scene = (random.uniform(-1.2, 1.2) + random.normal(0, 0.15, 3) + any_noise(random)) * deviation + rise
    return 255 - scene if random.random() < 0.15 else scene


def _night_sky(random: Random) -> tuple[np.ndarray, np.ndarray]:
    count, deviation, width = int(_strength(random, 8, 200)), _strength(random, 0.5, 7), random.uniform(0.3, 1.2)
    peaks = np.zeros((SIDE, SIDE))
    peaks[tuple(random.integers(SIDE, size=(2, count)))] = _strength(random, 10, 40) * (1 + random.pareto(1.3, count))
    spot = ndimage.gaussian_filter1d(np.eye(11)[5], width).max() ** 2
    stars = ndimage.gaussian_filter(peaks.clip(0, 250), width)[..., None] / spot * np.exp(random.normal(0, 0.08, 3))
    weights = ndimage.maximum_filter(peaks > _SEEN_FROM * deviation, 3) * _STAR_WEIGHT
    return _gradient(random, random.uniform(5, 50)) + stars + any_noise(random) * deviation, weights
