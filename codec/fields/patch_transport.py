"""Textures with shapes: a Gaussian field whose patches are moved, scale by scale, onto those of a sample.

The method is Galerne, Leclaire and Rabin's semi-discrete optimal transport. A patch p goes to the sample's patch q
that minimises |p - q|^2 - v(q), and the weights v are learnt so that all parts of the sample are used equally.

Their targets are 1000 patches of 3x3 pixels. Here any 8x8 patch of the sample is a target, and the patches nearest to
one of 1000 landmarks share a weight: neighbours can then continue each other, and edges stay sharp.
"""

import numpy as np
from scipy import ndimage

from mottle import progress
from mottle.bitstream.arithmetic import ceil_div
from mottle.fields._checks import centred, check_shape
from mottle.fields._patches import Matches, PatchLibrary, check_room, nearest, whole_patches
from mottle.fields.fourier import Shape
from mottle.fields.superresolution import shrink
from mottle.fields.synthesis import adsn
from mottle.fields.textons import fade_edges, luminance_texton, spot

__all__ = ["transport_patches"]

# The tuned numbers were chosen by DISTS on brick, grass and gravel, which scripts/measure_textures.py prints.
_SIDE = 8  # pixels of a patch, at every scale
_STRIDE = 2  # pixels from one patch of the result to the next
_ROUNDS = 2, 3, 5, 8  # of matching and blending at each scale, finest first; the last serves all coarser scales
_JUMPS = 1, 2, 4, 1  # successive searches take these in turn: see `PatchLibrary.search`
_SEARCHES = 2  # in a round; the weights take a step after each
_STEP = 0.15  # the first step of a weight, as a share of the mean squared distance to a match
_BLEND = 1.45  # pixels: the deviation of the window under which patches are averaged
_LAST_BLEND = 1.0  # narrower, so that the result keeps its grain
_MOST_GAIN = 1.25  # by which the contrast is restored at the end; blending takes up to a fifth of it

_LEAST_PATCHES = 400  # the sample is halved as long as it keeps this many patches, which takes 27x27 pixels
_LEAST_DRAWN = 256  # pixels a side that are drawn, since a smaller field has too few patches to balance
_ANTIALIAS = 0.7  # pixels of Gaussian blur, before 2x2 blocks are averaged


def transport_patches(
    sample: np.ndarray,
    shape: Shape,
    mask: np.ndarray | None = None,
    *,
    seed: int = 0,
    tile: bool = False,
) -> np.ndarray:
    """(H, W, C) float32 with the sample's shapes, and with its mean."""
    check_shape(shape)
    field, mean, mask = centred(sample, mask)
    check_room(mask)
    pyramid = _pyramid(field.astype(np.float32), mask, min(shape) if tile else max(mask.shape))
    block = _STRIDE * 2 ** (len(pyramid) - 1)  # pixels of the result from one patch of the coarsest scale to the next
    # The field always wraps round. Unless it is to tile, it is drawn larger by one coarsest patch, and cropped.
    padded = [ceil_div(max(side + block * _SIDE // _STRIDE, _LEAST_DRAWN), block) * block for side in shape]
    height, width = shape if tile else padded

    random = np.random.default_rng(seed)
    rounds = [_ROUNDS[min(level, len(_ROUNDS) - 1)] for level in range(len(pyramid))]
    costs = [4 ** (len(pyramid) - level) for level in range(len(pyramid))]  # of a round: it goes with the pixels
    report, done = progress.counter(int(np.dot(rounds, costs))), 0
    coarser = None
    for level, (values, known) in reversed(list(enumerate(pyramid))):
        library = PatchLibrary(values, known, _SIDE, random)
        size = ceil_div(height, 2**level), ceil_div(width, 2**level)
        if coarser is None:
            drawn = adsn(fade_edges(luminance_texton(spot(values, known))), size, seed=seed, tile=True)
            matches = _first_matches(library, drawn)
        else:
            matches = _inherited(library, size, *coarser)
            drawn = _blended(values, library, matches, _BLEND)
        plan = _TransportPlan(library)
        for remaining in reversed(range(rounds[level])):
            plan.match(drawn, matches)
            drawn = _blended(values, library, matches, _BLEND if level or remaining else _LAST_BLEND)
            done += costs[level]
            report(done)
        coarser = matches, library.place(matches.sources)
    return _with_contrast_of(field[mask], drawn)[: shape[0], : shape[1]] + mean.astype(np.float32)


def _with_contrast_of(pixels: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """The draw, stretched in place to the contrast of the sample's pixels (N, C), and kept within their range."""
    mean, variance = drawn.mean(axis=(0, 1), dtype=float), drawn.var(axis=(0, 1), dtype=float).sum()
    if variance > 0:
        drawn -= mean
        drawn *= np.clip(np.sqrt(pixels.var(axis=0).sum() / variance), 1, _MOST_GAIN)
        drawn += mean
    return drawn.clip(pixels.min(axis=0), pixels.max(axis=0), out=drawn)


class _TransportPlan:
    """The weights of one scale, which learn by gradient ascent on the dual of the transport problem."""

    def __init__(self, library: PatchLibrary) -> None:
        self._library, self._steps = library, 0
        self._cells = nearest(library.descriptors, library.descriptors[library.landmarks])
        self._weights = np.zeros(len(library.landmarks), np.float32)
        self._wanted = self._shares(library.usable)

    def match(self, field: np.ndarray, matches: Matches) -> None:
        """Improves the matches in place."""
        queries = self._library.describe(field, matches.rows, matches.columns)
        for _ in range(_SEARCHES):
            jump = _JUMPS[self._steps % len(_JUMPS)]
            self._library.search(queries, matches, (jump,), weights=self._weights[self._cells])
            self._steps += 1
            sources = matches.sources.reshape(-1)
            # A landmark whose patches are used less than in the sample gains weight, and so attracts more matches.
            shortfall = (self._wanted - self._shares(sources)) / np.maximum(self._wanted, 1 / len(sources))
            step = _STEP * self._library.distances(queries, sources).mean() / np.sqrt(self._steps)
            self._weights += step * shortfall.clip(-1, 1)

    def _shares(self, patches: np.ndarray) -> np.ndarray:
        """How these patches are shared out between the landmarks."""
        return np.bincount(self._cells[patches], minlength=len(self._weights)) / len(patches)


def _pyramid(values: np.ndarray, mask: np.ndarray, period: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """The sample and its mask at each scale, finest first, while two patches fit in the period of the result."""
    levels = [(values, mask)]
    while period // 2 ** len(levels) >= 2 * _SIDE:
        mask = shrink(mask, 2)[..., 0] == 1
        if whole_patches(mask, _SIDE).sum() < _LEAST_PATCHES:
            break
        values = shrink(ndimage.gaussian_filter(values, (_ANTIALIAS, _ANTIALIAS, 0)), 2)
        levels.append((values, mask))
    return levels


def _starts(length: int) -> np.ndarray:
    """Where patches start, evenly spread round a circle of this length."""
    count = ceil_div(length, _STRIDE)
    return np.arange(count) * length // count


def _first_matches(library: PatchLibrary, field: np.ndarray) -> Matches:
    shape = field.shape[0], field.shape[1]
    rows, columns = map(_starts, shape)
    sources = library.nearest_landmarks(library.describe(field, rows, columns))
    return Matches(shape, rows, columns, sources.reshape(len(rows), len(columns)))


def _inherited(library: PatchLibrary, shape: Shape, parents: Matches, places: tuple[np.ndarray, ...]) -> Matches:
    """First matches for a finer scale, from those of the scale before, whose sources start at `places`.

    A patch's parent is the coarser patch whose middle is nearest to its own. It starts from the parent's source, at
    twice the coordinates, plus its own offset within the parent.
    """
    starts, chosen, offsets = [], [], []
    for axis, parent_starts in enumerate((parents.rows, parents.columns)):
        own, scale = _starts(shape[axis]), shape[axis] / parents.shape[axis]
        index = np.floor((own - _SIDE // 2) / shape[axis] * len(parent_starts) + 0.5).astype(int)
        laps, index = np.divmod(index, len(parent_starts))  # a parent may lie across the edge, where the field wraps
        starts.append(own)
        chosen.append(index)
        offsets.append(own - np.rint(parent_starts[index] * scale).astype(int) - laps * shape[axis])
    rows, columns = (2 * place[np.ix_(*chosen)] for place in places)
    return Matches(shape, starts[0], starts[1], library.number(rows + offsets[0][:, None], columns + offsets[1]))


def _blended(sample: np.ndarray, library: PatchLibrary, matches: Matches, deviation: float) -> np.ndarray:
    """(H, W, C): the matched patches, averaged under a Gaussian window where they overlap."""
    (height, width), channels = matches.shape, sample.shape[2]
    window = np.exp(-0.5 * ((np.arange(_SIDE) - (_SIDE - 1) / 2) / deviation) ** 2).astype(np.float32)
    rows, columns = library.place(matches.sources)
    # Columns come first in `corners` and `lines`, so that each addition below moves long runs of memory.
    corners, pixels = (rows * sample.shape[1] + columns).T.copy(), sample.reshape(-1, channels)
    total = np.zeros((height, width, channels), np.float32)
    down, across = np.zeros(height, np.float32), np.zeros(width, np.float32)
    for y, weight in enumerate(window):
        lines = np.zeros((width, len(matches.rows), channels), np.float32)
        for x in range(_SIDE):
            lines[(matches.columns + x) % width] += window[x] * pixels.take(corners + (y * sample.shape[1] + x), 0)
        total[(matches.rows + y) % height] += weight * lines.swapaxes(0, 1)
        down[(matches.rows + y) % height] += weight
        across[(matches.columns + y) % width] += weight
    total /= np.outer(down, across)[..., None]
    return total
