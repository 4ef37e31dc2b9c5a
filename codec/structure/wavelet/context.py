"""What is known about a coefficient when its turn comes: the taps that the model reads."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np

from mottle.structure.wavelet.tiles import Tile, edge_padded, zero_padded

Offsets = tuple[tuple[int, int], ...]

# A band is coded in four passes, each over the places with these (row, column) parities.
PASSES = ((0, 0), (1, 1), (0, 1), (1, 0))

TAP_BITS = 2  # taps count quarters of a coefficient's unit
_MARGIN = 2  # samples: as far as any tap reaches
_OWN = tuple((y, x) for y in range(-2, 3) for x in range(-2, 3) if y % 2 or x % 2)
_SQUARE = tuple((y, x) for y in range(-1, 2) for x in range(-1, 2))
_CORNERS = ((-1, -1), (-1, 1), (1, -1), (1, 1))
_GUIDE = tuple((y, x) for y in range(-1, 3) for x in range(-1, 3) if y or x)
# In order: the band itself, two siblings, two earlier channels, the parent, the guide.
TAP_GROUPS: tuple[Offsets, ...] = (_OWN, _SQUARE, _SQUARE, _SQUARE, _SQUARE, _CORNERS, _GUIDE)
TAPS = sum(map(len, TAP_GROUPS))


@dataclass(frozen=True)
class Plane:
    """A coded band. Cameras and scanners leave a faint pattern of 2 x 2 pixels, which shows as a band's bias."""

    quarters: np.ndarray  # (h, w) int32: four times each coefficient plus its remainder
    bias: int = 0  # the typical value, in quarters


@dataclass(frozen=True)
class Band:
    """A band's place in the pyramid, and the decoded planes that tell about it."""

    level: int  # 0 is the finest
    channel: int
    orientation: int  # high across, high down, high both ways
    remainders: np.ndarray  # (h, w), 0 to 3: the quarters of each place that are known beforehand
    siblings: tuple[Plane, ...] = ()  # the earlier orientations of this level and channel
    earlier: tuple[Plane, ...] = ()  # this band in up to two earlier channels
    parent: np.ndarray | None = None  # this orientation one level up, in quarters
    guide: np.ndarray | None = None  # the low band of this level, in quarters
    windows: dict[tuple[int, ...], dict[int, np.ndarray]] = field(default_factory=dict)  # kept by `gather`

    def blank(self, bias: int = 0) -> Plane:
        """The band with every coefficient zero."""
        return Plane(self.remainders.astype(np.int32, order="C"), bias)


def places(plane: np.ndarray, phase: int) -> np.ndarray:
    """The view of a band that pass `phase` codes."""
    row, column = PASSES[phase]
    return plane[row::2, column::2]


def gather(band: Band, own: Plane, phase: int, tile: Tile) -> tuple[np.ndarray, np.ndarray]:
    """The taps for a tile of `places(own.quarters, phase)`: (T,) tap numbers and (T, h * w) float32 integers.

    `own` is the band as far as it has been coded. Taps that are left out are zero.
    """
    rows, columns = tile
    height, width = rows.stop - rows.start, columns.stop - columns.start
    row, column = PASSES[phase]
    area = slice(2 * rows.start, 2 * rows.stop), slice(2 * columns.start, 2 * columns.stop)
    key = rows.start, rows.stop, columns.start, columns.stop
    if key not in band.windows:
        band.windows[key] = _windows(band, area)
    windows = ({0: _window(own, area)} if phase else {}) | band.windows[key]

    numbers, sources = _plan(tuple(windows), phase)
    values = np.empty((len(numbers), height, width), np.float32)
    for tap, (group, y, x) in zip(values, sources, strict=True):
        tap[:] = windows[group][y % 2, x % 2, y // 2 : y // 2 + height, x // 2 : x // 2 + width]
    if band.guide is not None:
        values[-len(_GUIDE) :] -= windows[6][row, column, 1:-1, 1:-1]
    return numbers, values.reshape(len(numbers), height * width)


def _windows(band: Band, area: Tile) -> dict[int, np.ndarray]:
    """By tap group, the part around `area` of each plane that stays the same through all passes."""
    windows = {group: _window(plane, area) for group, plane in enumerate(band.siblings, 1)}
    windows |= {group: _window(plane, area) for group, plane in enumerate(band.earlier, 3)}
    if band.parent is not None and band.parent.size:
        windows[5] = _by_parity(edge_padded(band.parent, area, _MARGIN, zoom=2))
    if band.guide is not None:
        windows[6] = _by_parity(edge_padded(band.guide, area, _MARGIN))
    return windows


def _window(plane: Plane, area: Tile) -> np.ndarray:
    window = _by_parity(zero_padded(plane.quarters, area, _MARGIN))
    window -= plane.bias
    return window


def _by_parity(window: np.ndarray) -> np.ndarray:
    """(2h, 2w) as (2, 2, h, w) float32, from which each tap is a copy of whole rows."""
    height, width = window.shape
    return window.reshape(height // 2, 2, width // 2, 2).transpose(1, 3, 0, 2).astype(np.float32, order="C")


@cache
def _plan(groups: tuple[int, ...], phase: int) -> tuple[np.ndarray, list[tuple[int, int, int]]]:
    """The numbers of the taps that can be other than zero, and the (group, row, column) of each in its window."""
    row, column = PASSES[phase]
    taps = [(group, y, x) for group, offsets in enumerate(TAP_GROUPS) for y, x in offsets]
    live = {
        number: (group, row + y + _MARGIN, column + x + _MARGIN)
        for number, (group, y, x) in enumerate(taps)
        if group in groups and (group > 0 or ((row + y) % 2, (column + x) % 2) in PASSES[:phase])
    }
    return np.array(list(live), np.intp), list(live.values())
