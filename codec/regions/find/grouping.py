"""Groups blocks by spectrum, into as many regions as pay for their bytes."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from mottle.regions.chunk import MOST_REGIONS
from mottle.regions.find.survey import Survey

# About what they take in chunk F.
_BYTES_A_MODEL, _BYTES_A_BORDER = 40, 0.5  # the second for one side of a block
_ROUNDS = 4
_NEIGHBOURS = 1.5  # blocks: the deviation of the blur by which a block follows those around it


@dataclass(frozen=True)
class _Split:
    profit: float
    part: np.ndarray  # the blocks that would leave


def grouped(survey: Survey, where: np.ndarray, byte_price: float) -> np.ndarray:
    """(rows, columns): 0, or a region's number from 1. The region that gains most by it is halved, again and again."""
    labels, shapes, weights = where.astype(np.uint8), survey.shapes, survey.visibility
    splits = [_best_split(shapes, weights, where, byte_price)]
    while len(splits) < MOST_REGIONS:
        best = max(range(len(splits)), key=lambda index: splits[index].profit)
        if splits[best].profit <= 0:
            break
        labels[splits[best].part] = len(splits) + 1
        splits[best] = _best_split(shapes, weights, labels == best + 1, byte_price)
        splits.append(_best_split(shapes, weights, labels == len(splits) + 1, byte_price))
    return labels


def _best_split(shapes: np.ndarray, weights: np.ndarray, group: np.ndarray, byte_price: float) -> _Split:
    """Two means, starting along the direction in which the blocks differ most."""
    weights, part = weights[group], np.zeros_like(group)
    own = shapes[group] - np.average(shapes[group], 0, weights)
    lean = own @ np.linalg.eigh((own.T * weights) @ own)[1][:, -1]
    for _ in range(_ROUNDS):
        votes = np.zeros(group.shape, np.float32)
        votes[group] = lean * weights
        part = group & (ndimage.gaussian_filter(votes, _NEIGHBOURS, mode="nearest") > 0)
        sides = part[group], ~part[group]
        if not all(side.any() for side in sides):
            return _Split(0, part)
        first, second = (np.average(own[side], 0, weights[side]) for side in sides)
        lean = (own - (first + second) / 2) @ (first - second)
    gain = weights[sides[0]].sum() * first @ first + weights[sides[1]].sum() * second @ second
    signs = np.where(part, 1, -1) * group
    border = np.count_nonzero(signs[1:] * signs[:-1] < 0) + np.count_nonzero(signs[:, 1:] * signs[:, :-1] < 0)
    return _Split(float(gain) - byte_price * (_BYTES_A_MODEL + _BYTES_A_BORDER * border), part)
