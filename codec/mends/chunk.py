"""Chunk N, which holds a picture's mends. docs/format/mends.md specifies it."""

import math
from dataclasses import dataclass

import numpy as np

from mottle.bitstream import adaptive, batches, range_coder
from mottle.bitstream.binary import Reader, sized, varint
from mottle.bitstream.errors import FormatError
from mottle.mends import coefficients
from mottle.mends.cells import CELL, grid_of
from mottle.mends.points import Points

WHOLE = 4  # shares are counted in quarters
MOST_KINDS = 63
UNMENDED = (WHOLE, WHOLE, 0)  # the kind of a cell that is left as it was drawn


@dataclass(frozen=True)
class Mends:
    """The first three are (rows, columns) grids of cells. Beside UNMENDED, they hold at most MOST_KINDS triples."""

    mean: np.ndarray  # quarters: how much of what the mean adds to the structure stays
    noise: np.ndarray  # quarters: how much of the noise stays
    steps: np.ndarray  # the code of the correction's step, or 0 for no correction
    coefficients: np.ndarray  # (cells with a correction, planes, 8, 8), in steps
    points: Points
    point_step: int  # a code

    @property
    def mended(self) -> np.ndarray:
        """(rows, columns) of bool."""
        return (self.mean < WHOLE) | (self.noise < WHOLE) | (self.steps > 0)

    @property
    def is_empty(self) -> bool:
        return not (len(self.points) or self.mended.any())

    def pack(self) -> bytes:
        mended = self.mended
        triples = np.column_stack([grid[mended] for grid in (self.mean, self.noise, self.steps)])
        kinds, index, uses = np.unique(triples, axis=0, return_inverse=True, return_counts=True)
        assert len(kinds) <= MOST_KINDS
        # The grid coder expects small values more often than large ones, and as often negative as positive.
        order = np.argsort(-uses, kind="stable")
        labels = np.zeros((1, *mended.shape), np.int16)
        labels[0, mended] = adaptive.signed(np.argsort(order)[index.ravel()] + 1)
        table = b"".join(bytes([16 * mean + noise, step]) for mean, noise, step in kinds[order].tolist())
        diagonals = coefficients.diagonals_of(self.coefficients)
        writer = batches.BatchWriter()
        coefficients.walk(
            self.steps > 0,
            diagonals,
            lambda counts, contexts, at: writer.batch(counts, contexts, self.coefficients[:, *at]),
        )
        self.points.write(writer, CELL * mended.shape[1])
        return b"".join(
            [
                bytes([len(kinds)]) + table,
                sized(adaptive.encode([(_grid(mended.shape, len(kinds) + 1), labels)])) if len(kinds) else b"",
                bytes(diagonals) if self.steps.any() else b"",
                varint(len(self.points)) + bytes([self.point_step] if len(self.points) else []),
                writer.finish(),
            ]
        )

    @classmethod
    def unpack(cls, payload: bytes, shape: tuple[int, int, int]) -> "Mends":
        """For a picture whose colour has this height, width and number of channels."""
        reader, grid, planes = Reader(payload), grid_of(*shape[:2]), shape[2]
        kinds = [UNMENDED, *((*divmod(reader.byte(), 16), reader.byte()) for _ in range(reader.byte()))]
        if len(kinds) > MOST_KINDS + 1 or any(max(mean, noise) > WHOLE for mean, noise, _ in kinds):
            raise FormatError("damaged file: a mend is of no known kind")
        index = np.zeros(grid, np.int16)
        if len(kinds) > 1:
            index = adaptive.unsigned(adaptive.decode(reader.sized(), [_grid(grid, len(kinds))])[0][0])
        if index.max() >= len(kinds):
            raise FormatError("damaged file: a mend is of no known kind")
        mean, noise, steps = np.array(kinds, np.uint8).T[:, index]
        diagonals = list(reader.take(planes)) if any(step for *_, step in kinds) else [0] * planes
        count = reader.varint()
        if max(diagonals) > coefficients.DIAGONALS or count > math.prod(grid):
            raise FormatError("damaged file: the mends do not fit the picture")
        point_step = reader.byte() if count else 0
        stream = batches.BatchReader(reader.rest())
        try:
            values = coefficients.walk(steps > 0, diagonals, lambda counts, contexts, _: stream.batch(counts, contexts))
            return cls(mean, noise, steps, values, Points.read(stream, count, shape), point_step)
        except range_coder.InvalidStream:
            raise FormatError("damaged file: the mends do not decode") from None


def step_of(codes: np.ndarray | int) -> np.ndarray:
    """In 8-bit levels."""
    return np.exp2(np.asarray(codes, np.float32) / 16 - 7)


def code_of(step: float) -> int:
    """The code of the nearest step."""
    return min(max(round(16 * (math.log2(step) + 7)), 1), 255)


def _grid(shape: tuple[int, ...], kinds: int) -> adaptive.Grid:
    return adaptive.Grid((1, shape[0], shape[1]), kinds + kinds % 2, smooth=False)
