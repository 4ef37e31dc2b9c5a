"""Filling holes by conditional simulation, with a Gaussian model learnt round each of them."""

from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np
from scipy import ndimage

from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.errors import MottleError
from mottle.fields._checks import as_mask, centred
from mottle.fields.extension import extended
from mottle.fields.fourier import covariance_of
from mottle.fields.kriging import border_of, condition
from mottle.fields.synthesis import adsn
from mottle.fields.textons import fade_edges, luminance_texton, spot

__all__ = ["fill_holes"]

_LEAST_PIXELS = 256  # to learn a texture from
_LEAST_SHARE = 0.1  # of known pixels, among those known and those to fill
_BORDER = 3  # pixels round a hole that it is conditioned on
_GROUPING = 8  # holes within twice this many pixels of each other are filled together
# The next two sizes grow with a hole's depth, which is the distance from its middle to its edge. Each is given as
# (multiple of the depth, least pixels, most pixels).
_MARGIN = 3, 24, 192  # of context round a piece: with less, a pattern drifts out of step inside the hole
_PIECE = 8, 96, 384  # side of what is solved at once: bounds the memory, and lets the model follow a long scratch
_SOLVER = {"nugget": 1e-4, "tolerance": 3e-3, "iterations": 300}  # the border is met within a fraction of a level

Box = tuple[slice, slice]


def fill_holes(values: np.ndarray, hole: np.ndarray, *, usable: np.ndarray | None = None, seed: int = 0) -> np.ndarray:
    """A copy of `values`, (H, W) or (H, W, C), in which `hole` (H, W) is drawn anew to continue what surrounds it.

    Pixels outside `usable` are neither learnt from nor joined to. Integers are rounded and clipped to their type.
    """
    filled = np.array(values, order="C")
    if filled.ndim not in (2, 3):
        raise MottleError(f"a field has shape (H, W) or (H, W, C), not {filled.shape}")
    hole = as_mask(hole, filled.shape)
    known = as_mask(usable, filled.shape) & ~hole
    if not hole.any():
        return filled
    if not _is_enough(known, hole):
        raise MottleError(
            f"the mask leaves too little to learn the texture from: {known.sum()} pixels beside {hole.sum()} to fill,"
            f" where at least {_LEAST_PIXELS} and {_LEAST_SHARE:.0%} of the total are needed"
        )

    field, missing, pieces = np.atleast_3d(filled), hole.copy(), list(_pieces(hole))
    while pieces:
        waiting = []
        for box, margin in pieces:
            if not missing[box].any():
                continue
            context = _grown(box, margin)
            if _is_enough(known[context], missing[box]):
                piece = np.zeros_like(missing[context])
                piece[_within(box, context)] = missing[box]
                corner = context[0].start, context[1].start
                drawn = _simulate(field[context], known[context], piece, missing[context], seed, corner)
                field[context][piece] = _as_type(drawn, field.dtype)
                known[context] |= piece
                missing[box] = False
            else:
                waiting.append((box, margin))
        # A piece deep in a hole waits until its neighbours are filled. If a round filled none, widen the contexts.
        pieces = waiting if len(waiting) < len(pieces) else [(box, 2 * margin) for box, margin in waiting]
    return filled


def _is_enough(known: np.ndarray, hole: np.ndarray) -> bool:
    count = np.count_nonzero(known)
    return bool(count >= max(_LEAST_PIXELS, _LEAST_SHARE * (count + np.count_nonzero(hole))))


def _pieces(hole: np.ndarray) -> Iterator[tuple[Box, int]]:
    """Boxes that cover the holes, each with the width of its context."""
    groups, _ = ndimage.label(ndimage.maximum_filter(hole, 2 * _GROUPING + 1))
    groups *= hole
    for label, box in enumerate(ndimage.find_objects(groups), 1):
        group = groups[box] == label
        depth = ndimage.distance_transform_cdt(np.pad(group, 1)).max()
        margin, side = (int(np.clip(factor * depth, least, most)) for factor, least, most in (_MARGIN, _PIECE))
        for rows, columns in product(*(_cut(span, side) for span in box)):
            if group[_within((rows, columns), box)].any():
                yield (rows, columns), margin


def _simulate(
    values: np.ndarray, known: np.ndarray, piece: np.ndarray, missing: np.ndarray, seed: int, corner: tuple[int, int]
) -> np.ndarray:
    """(pixels of `piece`, C): a draw, given the pixels that border on what is `missing` near it."""
    field, mean, _ = centred(values, known)
    # The field is extended because a step down to zero at the hole's edge would be learnt as grain.
    texton = luminance_texton(spot(extended(field, known))) / np.sqrt(known.mean())
    kernel = fade_edges(texton)
    box = _grown(ndimage.find_objects(piece.view(np.uint8))[0], _GROUPING)
    shape = piece[box].shape
    draw = adsn(kernel, shape, seed=seed, origin=(corner[0] + box[0].start, corner[1] + box[1].start))
    border = border_of(missing[box], _BORDER) & known[box]
    return condition(draw, covariance_of(kernel, reach=shape), field[box], border, **_SOLVER)[piece[box]] + mean


def _as_type(values: np.ndarray, dtype: np.dtype) -> np.ndarray:
    return np.clip(np.rint(values), np.iinfo(dtype).min, np.iinfo(dtype).max) if dtype.kind in "iu" else values


def _cut(span: slice, longest: int) -> list[slice]:
    """The span in nearly equal parts, none longer than `longest`."""
    count = ceil_div(span.stop - span.start, longest)
    return [slice(*ends) for ends in pairwise(np.linspace(span.start, span.stop, count + 1).astype(int).tolist())]


def _grown(box: Box, margin: int) -> Box:
    rows, columns = (slice(max(span.start - margin, 0), span.stop + margin) for span in box)
    return rows, columns


def _within(box: Box, outer: Box) -> Box:
    rows, columns = (slice(a.start - b.start, a.stop - b.start) for a, b in zip(box, outer, strict=True))
    return rows, columns
