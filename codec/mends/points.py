"""Points: stars, dots and glints, each a small round spot that is added to the picture."""

from dataclasses import dataclass

import numpy as np

from mottle.bitstream.batches import BatchReader, BatchWriter, Counts, Numbers
from mottle.bitstream.errors import FormatError
from mottle.mends.cells import CELL, grid_of

REACH = 4  # pixels from a point's centre to the last one that it changes
_OFFSETS = np.arange(-REACH, REACH + 1)
_WIDTHS = 0.6, 0.85, 1.2, 1.7  # pixels: the deviations of the Gaussian shapes, which follow the single pixel
_PROFILES = np.array([_OFFSETS == 0, *(np.exp(-0.5 * (_OFFSETS / width) ** 2) for width in _WIDTHS)], np.float32)
SHAPES = _PROFILES[:, :, None] * _PROFILES[:, None, :]  # each is 1 at its centre

_BATCH = 16  # points
_PLACE_BITS = 6  # of a point within its cell
_GAP, _SHAPE = Numbers(26, (58,), signed=False), Numbers(5, (40,), signed=False)
_BRIGHTNESS, _CHROMA = Numbers(10, (48,), signed=True), Numbers(10, (16,), signed=True)
LARGEST_VALUE = _BRIGHTNESS.largest


@dataclass(frozen=True)
class Points:
    """In the reading order of their cells."""

    places: np.ndarray  # (n, 2): row and column, in pixels
    shapes: np.ndarray  # (n,): indices into SHAPES
    values: np.ndarray  # (n, 1 or 3) integers, for each plane: see `amplitudes`

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, chosen: np.ndarray) -> "Points":
        return Points(self.places[chosen], self.shapes[chosen], self.values[chosen])

    @classmethod
    def none(cls, planes: int) -> "Points":
        return cls(np.empty((0, 2), np.int64), np.empty(0, np.int64), np.empty((0, planes), np.int64))

    def spread(self, step: float, height: int, width: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What the points add: rows, columns and (m, planes) amounts. A pixel may be listed more than once."""
        point, down, across = np.nonzero((SHAPES > 0)[self.shapes])
        rows, columns = self.places[point, 0] + down - REACH, self.places[point, 1] + across - REACH
        amounts = SHAPES[self.shapes[point], down, across, None] * amplitudes(self.values, step)[point]
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        return rows[inside], columns[inside], amounts[inside]

    def write(self, writer: BatchWriter, width: int) -> None:
        within = self.places % CELL @ (CELL, 1)
        fields = np.column_stack([np.diff(cell_numbers(self.places, width), prepend=0), self.shapes, self.values])
        by_field = _fresh_counts(self.values.shape[1])
        for start in range(0, len(self), _BATCH):
            batch = slice(start, start + _BATCH)
            for counts, values in zip(by_field, fields[batch].T, strict=True):
                writer.batch(counts, np.zeros(len(values), int), values)
            writer.raw(within[batch], np.full(len(within[batch]), _PLACE_BITS))

    @classmethod
    def read(cls, reader: BatchReader, count: int, shape: tuple[int, int, int]) -> "Points":
        height, width, planes = shape
        fields, within = np.empty((count, 2 + planes), np.int64), np.empty(count, np.int64)
        by_field = _fresh_counts(planes)
        for start in range(0, count, _BATCH):
            batch, size = slice(start, start + _BATCH), min(_BATCH, count - start)
            fields[batch] = np.transpose([reader.batch(counts, np.zeros(size, int)) for counts in by_field])
            within[batch] = reader.raw(np.full(size, _PLACE_BITS))
        cells = np.column_stack(np.divmod(fields[:, 0].cumsum(), grid_of(height, width)[1]))
        places = CELL * cells + np.column_stack(np.divmod(within, CELL))
        if (places >= (height, width)).any() or (fields[:, 1] >= len(SHAPES)).any():
            raise FormatError("damaged file: a mended point does not fit the picture")
        return cls(places, fields[:, 1], fields[:, 2:])


def amplitudes(values: np.ndarray, step: float) -> np.ndarray:
    """In 8-bit levels. The steps widen as they rise, since a bright point need not be as exact as a faint one."""
    return (step / 4 * values * (np.abs(values) + 3)).astype(np.float32)


def cell_numbers(places: np.ndarray, width: int) -> np.ndarray:
    """The cell of each pixel, counted in reading order."""
    return places // CELL @ (grid_of(1, width)[1], 1)


def _fresh_counts(planes: int) -> list[Counts]:
    return [Counts(field) for field in (_GAP, _SHAPE, _BRIGHTNESS, _CHROMA, _CHROMA)[: 2 + planes]]
