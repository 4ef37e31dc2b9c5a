"""Which blocks become regions, and how many of their octaves are drawn: by Ballé's test, by the user, or by a rule.

The rule of the default method is this. An area that passes the kurtosis test and has an even strength becomes a region
if coding it would keep nothing that a draw does not: because it is Gaussian as far as can be measured, or because its
waves are too weak for a coarse step of the structure coder. The higher the quality, the fewer of its octaves are drawn.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from mottle.parallel import in_parallel
from mottle.regions.bands import DEEPEST
from mottle.regions.find.grouping import grouped
from mottle.regions.find.normality import is_gaussian
from mottle.regions.find.survey import Survey
from mottle.texture.fit.partition import texture_octaves

# Chosen on the training pictures and on synthetic draws, and revised after trials on other noisy and woven pictures.
_DEPTH_OF_RATE_INDEX = (35, 48, 62, 75, 82), (DEEPEST, 6, 4, 2, 1)
_FAINTEST = 2.0  # 8-bit levels: the texture layer draws fainter grain as well, and needs no more bytes
_MOST_UNEVEN = 0.35  # the deviation of the logarithm of strength, among 5 x 5 blocks
_NARROWEST, _SMALLEST = 4, 48  # blocks: of an area, each way and in all
_SMALLEST_TESTED = 100  # blocks: in fewer, most textures cannot be told from a Gaussian one
_EDGE = 3.0  # the excess kurtosis from which a block is near an edge
_WEAK = 1.6  # steps of the structure coder: it loses weaker waves, or keeps them in patches
_COARSE = 10.0  # 8-bit levels: under a finer step the texture layer draws weak grain nearly as well, and faster
_FINE = 4  # half octaves: those that the survey looks at


@dataclass(frozen=True)
class Partition:
    """Grids of blocks."""

    labels: np.ndarray  # 0, or a region's number; none from 1 to the highest is missing
    depths: np.ndarray  # the half octaves to draw
    gaussian: np.ndarray  # the half octaves that are texture, and that a model may be fitted to: at least as many
    survey: Survey
    fills: bool = True  # whether the noise is to make up for what the structure coder loses of the coarse bands


@dataclass(frozen=True)
class Candidates:
    """A picture's blocks, as far as they can be judged at any quality."""

    pixels: np.ndarray
    kurtosis: np.ndarray  # (2, scales, rows, columns), from the test
    allowed: np.ndarray  # (rows, columns) of bool

    def by_test(self, byte_price: float) -> Partition | None:
        """Ballé's partition."""
        depths = 2 * texture_octaves(self.kurtosis) * self.allowed
        if not depths.any():
            return None
        survey = Survey.of(self.pixels, depths > 0)
        return Partition(grouped(survey, depths > 0, byte_price), depths, depths, survey, fills=False)

    def as_asked(self, labels: np.ndarray, rate_index: float | None) -> Partition:
        """Without a `rate_index`, all that is texture is drawn."""
        gaussian = self._gaussian
        depths = gaussian if rate_index is None else np.minimum(gaussian, _depth_at(rate_index))
        return Partition(labels, depths, gaussian, Survey.of(self.pixels, labels > 0))

    def by_rule(self, rate_index: float, step: float, byte_price: float) -> Partition | None:
        """`step` is the structure coder's, in 8-bit levels."""
        if self._even is None:
            return None
        survey, even = self._even
        groups, most = grouped(survey, even, byte_price), np.zeros(even.shape, int)
        areas = list(_areas(groups))
        for area, gaussian in zip(areas, in_parallel(self._is_gaussian, areas), strict=True):
            if gaussian:
                most[area] = self._gaussian[area]
            elif step > _COARSE and (waves := np.median(survey.waves[area]) / step) < _WEAK:
                most[area] = _FINE if waves > 1 else _FINE - 1  # under a step, the coder drops the rest
        if not most.any():
            return None
        depths = np.minimum(most, np.where(self._octaves > 0, _depth_at(rate_index), 1))  # a faint line stays coded
        return Partition(numbered(groups * (most > 0)), depths, self._gaussian, survey)

    def _is_gaussian(self, area: np.ndarray) -> bool:
        return area.sum() >= _SMALLEST_TESTED and is_gaussian(self.pixels, area)

    @cached_property
    def _gaussian(self) -> np.ndarray:
        """Half octaves, and at least the fine ones."""
        return np.maximum(2 * self._octaves, _FINE)

    @cached_property
    def _octaves(self) -> np.ndarray:
        """Those that pass the test. A regular wave passes here, since a texton can hold it."""
        highest = self.kurtosis[0]
        octaves = texture_octaves(np.stack([highest, np.zeros_like(highest)]))
        # A band fails now and then by chance. An edge fails in many blocks, since the test's disc is wide.
        return ndimage.median_filter(octaves, 5, mode="nearest")

    @cached_property
    def _even(self) -> tuple[Survey, np.ndarray] | None:
        """The blocks that lie in a wide area of even strength, with no edge near."""
        if not (passed := _wide((self.kurtosis[0, 0] < _EDGE) & self.allowed)).any():
            return None
        survey = Survey.of(self.pixels, passed)
        logs = np.log(survey.strength) * passed
        count, total, squares = (ndimage.uniform_filter(each, 5)[passed] for each in (1.0 * passed, logs, logs**2))
        passed[passed] = squares / count - (total / count) ** 2 < _MOST_UNEVEN**2
        even = _wide(passed & (survey.strength > _FAINTEST))
        return (survey, even) if even.any() else None


def numbered(labels: np.ndarray) -> np.ndarray:
    """The same partition, with its labels over 0 replaced by 1, 2, 3 and so on."""
    return np.searchsorted(np.union1d(labels, [0]), labels).astype(np.uint8)


def _depth_at(rate_index: float) -> int:
    return round(float(np.interp(rate_index, *_DEPTH_OF_RATE_INDEX)))


def _areas(groups: np.ndarray) -> Iterator[np.ndarray]:
    """Each connected part of a group that is large enough."""
    for group in range(1, int(groups.max()) + 1):
        areas, _ = ndimage.label(groups == group)
        yield from (areas == number for number in np.flatnonzero(np.bincount(areas.ravel())[1:] >= _SMALLEST) + 1)


def _wide(blocks: np.ndarray) -> np.ndarray:
    return ndimage.binary_opening(blocks, np.ones((_NARROWEST, _NARROWEST)))
