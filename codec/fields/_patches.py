"""A sample's square patches, and a fast approximate search for the ones nearest to the patches of another field.

A patch is named by its top left pixel. The other field wraps round, so a patch may start anywhere in it.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.errors import MottleError

_LEAST_SQUARE = 16  # pixels a side: with less there are hardly two different patches
_COMPONENTS = 32  # principal components by which patches are compared
_LEARNT_FROM = 4096  # patches that the components are learnt from
_LANDMARKS = 1024  # patches that are always tried; the method's authors transport to 1000
_MOST_STRETCH = 4.0  # the most that `describe` amplifies a component by; more would amplify rounding noise
_VALUES_A_BATCH = 1 << 17  # worked on at once, to stay in the cache


@dataclass(frozen=True, eq=False)
class Matches:
    """For each patch of a regular grid on a field, the patch of the sample that stands for it."""

    shape: tuple[int, int]  # of the field
    rows: np.ndarray  # (R,) where the grid's patches start
    columns: np.ndarray  # (S,)
    sources: np.ndarray  # (R, S) numbers of patches in a `PatchLibrary`


def whole_patches(mask: np.ndarray, side: int) -> np.ndarray:
    """(H - side + 1, W - side + 1) bool: the patches that lie wholly in the mask."""
    height, width = (max(length - side + 1, 0) for length in mask.shape)
    return ndimage.minimum_filter(mask, side)[side // 2 :, side // 2 :][:height, :width]


def spread_squares(field: np.ndarray, side: int, most_along: int) -> list[np.ndarray]:
    """Evenly spread squares: enough to cover the field, but at most `most_along` each way. They are cut to fit it."""
    tops, lefts = (
        np.linspace(0, max(length - side, 0), min(ceil_div(length, side), most_along)).astype(int)
        for length in field.shape[:2]
    )
    return [field[top : top + side, left : left + side] for top in tops for left in lefts]


def check_room(mask: np.ndarray) -> None:
    if not whole_patches(mask, _LEAST_SQUARE).any():
        raise MottleError(
            f"the sample is too small or too thin to cut patches from: it needs a visible square of {_LEAST_SQUARE}"
            " pixels a side"
        )


def nearest(queries: np.ndarray, targets: np.ndarray, weights: np.ndarray | float = 0.0) -> np.ndarray:
    """(N,): for each of the queries (N, D), the j that minimises |query - targets[j]|^2 - weights[j]."""
    # That j maximises query . target + (weight - |target|^2) / 2: one matrix product, with a 1 appended to each query.
    columns = np.vstack([targets.T, (weights - np.sum(targets**2, axis=1)) / 2]).astype(queries.dtype)
    found = np.empty(len(queries), np.intp)
    step = max(_VALUES_A_BATCH // len(targets), 1)
    batch = np.ones((step, len(columns)), queries.dtype)
    for start in range(0, len(queries), step):
        count = min(step, len(queries) - start)
        batch[:count, :-1] = queries[start : start + count]
        found[start : start + count] = (batch[:count] @ columns).argmax(axis=1)
    return found


class PatchLibrary:
    """The patches of a sample (H, W, C), numbered in raster order. Only those wholly in the mask are ever chosen."""

    def __init__(self, sample: np.ndarray, mask: np.ndarray, side: int, random: np.random.Generator) -> None:
        whole = whole_patches(mask, side)
        self.side, self.usable = side, np.flatnonzero(whole)
        self._width = whole.shape[1]
        closest = ndimage.distance_transform_edt(~whole, return_distances=False, return_indices=True)
        self._closest_usable = closest[0] * self._width + closest[1]

        chosen = random.choice(self.usable, min(_LEARNT_FROM, len(self.usable)), replace=False)
        squares = windows(sample.astype(np.float32), side)
        patches = squares[self.place(chosen)].reshape(len(chosen), -1).astype(np.float64)
        _, axes = np.linalg.eigh(np.atleast_2d(np.cov(patches, rowvar=False, bias=True)))
        self._axes = np.ascontiguousarray(axes[:, : -_COMPONENTS - 1 : -1], np.float32)
        self.descriptors = self._project(squares, *map(np.arange, whole.shape))  # (patches, components)
        self.landmarks = chosen[:_LANDMARKS]
        self._mean, self._deviation = self.descriptors[chosen].mean(axis=0), self.descriptors[chosen].std(axis=0)

    def place(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns at which these patches start."""
        return np.divmod(numbers, self._width)

    def number(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """The usable patches that start closest to these places."""
        height, width = self._closest_usable.shape
        return self._closest_usable[rows.clip(0, height - 1), columns.clip(0, width - 1)]

    def describe(self, field: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """(R S, components): the descriptors of the field's patches on a grid, stretched to the sample's contrast.

        The nearest patch to a blend or a collage tends to be a flat one, and each search would flatten it further. So
        each component gets the sample's mean and deviation: the optimal transport between two Gaussian laws.
        """
        wrapped = np.pad(field, ((0, self.side - 1), (0, self.side - 1), (0, 0)), "wrap")
        queries = self._project(windows(wrapped.astype(np.float32, copy=False), self.side), rows, columns)
        queries -= queries.mean(axis=0, dtype=np.float64).astype(np.float32)
        deviation = np.sqrt(np.einsum("nd,nd->d", queries, queries) / len(queries))
        least = np.maximum(self._deviation / _MOST_STRETCH, np.finfo(np.float32).tiny)
        queries *= self._deviation / np.maximum(deviation, least)
        queries += self._mean
        return queries

    def distances(self, queries: np.ndarray, sources: np.ndarray) -> np.ndarray:
        """(N,): the squared distance from each of the queries (N, components) to its source (N,)."""
        squares = np.empty(len(queries), np.float32)
        step = _VALUES_A_BATCH // queries.shape[1]
        for start in range(0, len(queries), step):
            difference = self.descriptors.take(sources[start : start + step], axis=0)
            difference -= queries[start : start + step]
            squares[start : start + step] = np.einsum("nd,nd->n", difference, difference)
        return squares

    def search(
        self,
        queries: np.ndarray,
        matches: Matches,
        jumps: tuple[int, ...],
        *,
        weights: np.ndarray | None = None,
        landmark_step: int = 1,
    ) -> None:
        """Improves the matches in place, as PatchMatch does (Barnes, Shechtman, Finkelstein and Goldman).

        The queries on every `landmark_step`-th row and column try their best landmark, which is the slow part. Then,
        for each jump, every query tries to continue the part of the sample that its four neighbours at that many
        steps of the grid use. `weights` (patches,) are taken off the distances.
        """
        sources = matches.sources.reshape(-1)

        def cost(candidates: np.ndarray) -> np.ndarray:
            return self.distances(queries, candidates) - (0 if weights is None else weights[candidates])

        def attempt(candidates: np.ndarray) -> None:
            costs = cost(candidates)
            np.copyto(sources, candidates, where=costs < best)
            np.minimum(best, costs, out=best)

        best = cost(sources)
        candidates, some = matches.sources.copy(), np.s_[::landmark_step, ::landmark_step]
        chosen = queries.reshape(*candidates.shape, -1)[some].reshape(-1, queries.shape[1])
        candidates[some] = self.nearest_landmarks(chosen, weights).reshape(candidates[some].shape)
        attempt(candidates.reshape(-1))
        for jump in jumps:
            for axis, steps in ((0, jump), (0, -jump), (1, jump), (1, -jump)):
                attempt(self._continued(matches, axis, steps).reshape(-1))

    def nearest_landmarks(self, queries: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """(N,) numbers of patches."""
        own_weights = 0.0 if weights is None else weights[self.landmarks]
        return self.landmarks[nearest(queries, self.descriptors[self.landmarks], own_weights)]

    def _continued(self, matches: Matches, axis: int, steps: int) -> np.ndarray:
        """(R, S): the source of the neighbour `steps` earlier along an axis, moved by the way from there to here."""
        starts, length = (matches.rows, matches.columns)[axis], matches.shape[axis]
        way = (starts - np.roll(starts, steps) + length // 2) % length - length // 2
        place = list(self.place(np.roll(matches.sources, steps, axis)))
        place[axis] += np.expand_dims(way, 1 - axis)
        return self.number(*place)

    def _project(self, squares: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        descriptors = np.empty((len(rows), len(columns), self._axes.shape[1]), np.float32)
        for line, row in zip(descriptors, rows, strict=True):
            np.matmul(squares[row, columns].reshape(len(columns), -1), self._axes, out=line)
        return descriptors.reshape(-1, self._axes.shape[1])


def windows(field: np.ndarray, side: int) -> np.ndarray:
    """A view (H - side + 1, W - side + 1, side, side C) of the patches."""
    channels = field.shape[2]
    return sliding_window_view(field.reshape(len(field), -1), (side, side * channels))[:, ::channels]
