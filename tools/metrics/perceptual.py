"""DISTS (Ding, Ma, Wang and Simoncelli 2020) and LPIPS on AlexNet (Zhang, Isola, Efros, Shechtman and Wang 2018)."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from mottle.tools.metrics import weights
from mottle.tools.metrics.layers import L2_POOL, MAX_POOL, Layer, convolution, features
from mottle.tools.metrics.planes import PEAK, as_rgb

# From the papers and the networks that they build on.
IMAGENET_MEAN = np.array([0.485, 0.456, 0.406], np.float32)
IMAGENET_DEVIATION = np.array([0.229, 0.224, 0.225], np.float32)
VGG_STAGES = ((0, 1), (2, 3), (4, 5, 6), (7, 8, 9), (10, 11, 12))
DISTS_FLOOR = 1e-6
LPIPS_FLOOR = 1e-10

LPIPS_MIN_SIDE = 31  # what AlexNet's strides leave one position of
KEEP_PIXELS = 1 << 20  # up to here an original's features (490 bytes a pixel for VGG) are kept between scores
SUM_POSITIONS = 1024  # summed in float32 before the sum goes on in float64

Pieces = Iterable[tuple[int, np.ndarray]]  # a stage's index, and some of its (positions, channels)


class Features:
    """A picture's features, to be gone through many times: stored if they are few, else computed again."""

    def __init__(self, extract: Callable[[np.ndarray], Pieces], values: np.ndarray) -> None:
        self._extract, self._values = extract, values
        self._kept = list(extract(values)) if values[..., 0].size <= KEEP_PIXELS else None

    def __iter__(self) -> Iterator[tuple[int, np.ndarray]]:
        return iter(self._kept or self._extract(self._values))


def vgg_features(values: np.ndarray) -> Pieces:
    """Stage 0 is the picture itself; 1 to 5 are VGG-16's, with L2 pooling in place of the maximum."""
    unit = as_rgb(values) / np.float32(PEAK)
    yield 0, unit.reshape(-1, 3)
    tree = weights.network("vgg16")["VGG16_0"]
    stages = [[_layer(tree, index) for index in stage] for stage in VGG_STAGES]
    stages[1:] = [[L2_POOL, *stage] for stage in stages[1:]]
    for index, piece in features((unit - IMAGENET_MEAN) / IMAGENET_DEVIATION, stages):
        yield index + 1, piece


def alexnet_features(values: np.ndarray) -> Pieces:
    """The five convolutions' outputs, of unit length at each position."""
    tree = weights.network("alexnet")["AlexNet_0"]
    stages = [
        [_layer(tree, 0, stride=4, padding=2)],
        [MAX_POOL, _layer(tree, 1, padding=2)],
        [MAX_POOL, _layer(tree, 2)],
        [_layer(tree, 3)],
        [_layer(tree, 4)],
    ]
    for index, piece in features((as_rgb(values) / np.float32(PEAK) - IMAGENET_MEAN) / IMAGENET_DEVIATION, stages):
        yield index, piece / (np.linalg.norm(piece, axis=1, keepdims=True) + LPIPS_FLOOR)


def dists(a: Pieces, b: Pieces) -> float:
    sums: dict[int, Any] = defaultdict(float)
    counts: dict[int, int] = defaultdict(int)
    origins: dict[int, np.ndarray] = {}
    for (stage, piece_a), (_, piece_b) in zip(a, b, strict=True):
        # Moments about a typical value, so that a nearly flat channel's variance survives float32.
        if stage not in origins:
            origins[stage] = np.stack([piece_a.mean(axis=0), piece_b.mean(axis=0)])
        counts[stage] += len(piece_a)
        for start in range(0, len(piece_a), SUM_POSITIONS):
            x = piece_a[start : start + SUM_POSITIONS] - origins[stage][0]
            y = piece_b[start : start + SUM_POSITIONS] - origins[stage][1]
            products = [np.einsum("pc,pc->c", *pair) for pair in ((x, x), (y, y), (x, y))]
            sums[stage] += np.array([x.sum(axis=0), y.sum(axis=0), *products], np.float64)

    x, y, xx, yy, xy = np.hstack([sums[stage] / counts[stage] for stage in sorted(sums)])
    mean_a, mean_b = np.hstack([origins[stage] for stage in sorted(sums)]) + np.stack([x, y])
    texture = (2 * mean_a * mean_b + DISTS_FLOOR) / (mean_a**2 + mean_b**2 + DISTS_FLOOR)
    structure = (2 * (xy - x * y) + DISTS_FLOOR) / (xx - x * x + yy - y * y + DISTS_FLOOR)
    alpha, beta = weights.dists_weights()
    return max(float(alpha @ (1 - texture) + beta @ (1 - structure)), 0.0)


def lpips(a: Pieces, b: Pieces) -> float:
    sums: dict[int, float] = defaultdict(float)
    counts: dict[int, int] = defaultdict(int)
    for (stage, piece_a), (_, piece_b) in zip(a, b, strict=True):
        channel_weights = weights.network("alexnet")[f"NetLinLayer_{stage}"]["Conv_0"]["kernel"].ravel()
        sums[stage] += float(np.sum(np.square(piece_a - piece_b) @ channel_weights))
        counts[stage] += len(piece_a)
    return sum(sums[stage] / counts[stage] for stage in sums)


def _layer(tree: dict[str, Any], index: int, **geometry: int) -> Layer:
    parameters = tree[f"Conv_{index}"]
    return convolution(parameters["kernel"], parameters["bias"], **geometry)
