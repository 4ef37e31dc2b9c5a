"""The picture that is being coded, and what is known of it at any quality. Each finding is made when first needed."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mottle.encoder.mosaic import Mosaic
from mottle.mends.cells import CELL, grid_of
from mottle.mends.find import detector
from mottle.mends.find.kept import Kept
from mottle.mends.find.landmarks import SURE_FROM
from mottle.regions.find.choosing import Candidates, numbered
from mottle.texture.fit.graphics import is_graphics, plain_blocks
from mottle.texture.fit.kurtosis import kurtosis, untested
from mottle.texture.fit.passes import Original
from mottle.texture.geometry import BLOCK

_CELLS_A_BLOCK = BLOCK // CELL


@dataclass(frozen=True)
class Subject:
    pixels: np.ndarray  # (H, W, 1 or 3)
    kept: Kept | None = None
    labels: np.ndarray | None = None  # (rows, columns) of blocks: the user's regions

    @cached_property
    def plain(self) -> np.ndarray:
        return plain_blocks(self.pixels)

    @cached_property
    def graphics(self) -> bool:
        return is_graphics(self.plain)

    @cached_property
    def kurtosis(self) -> np.ndarray:
        return kurtosis(self.pixels)

    def original(self, tested: bool) -> Original:
        """For the encoder's networks, with the kurtosis test or without."""
        return Original(self.pixels, self.kurtosis if tested else untested(self.pixels), self.plain)

    @cached_property
    def mendable(self) -> np.ndarray:
        """The grid of cells in which mends are looked for. In graphics, the structure coder guards what is plain."""
        return ~self.by_cell(self.plain[0] & self.graphics)

    @cached_property
    def landmarks(self) -> np.ndarray:
        """(2, rows, columns) of cells: the detector's confidence in faces and lettering, as shares of being sure."""
        return detector.confidence(self.pixels) / np.reshape(SURE_FROM, (2, 1, 1)) * self.mendable

    @cached_property
    def candidates(self) -> Candidates:
        """For regions."""
        allowed = ~self.plain[0]
        if self.kept:
            allowed[*(np.argwhere(self.kept.cells) // _CELLS_A_BLOCK).T] = False
        return Candidates(self.pixels, self.kurtosis, allowed)

    def by_cell(self, blocks: np.ndarray) -> np.ndarray:
        rows, columns = grid_of(*self.pixels.shape[:2])
        return blocks.repeat(_CELLS_A_BLOCK, 0).repeat(_CELLS_A_BLOCK, 1)[:rows, :columns]

    def sample(self) -> "Subject":
        """A mosaic of its tiles, which is coded as they would be in the whole picture."""
        mosaic = Mosaic.of(self.pixels)
        kept = self.kept and replace(self.kept, pixels=mosaic.of_cells(self.kept.pixels, 1))
        labels = None if self.labels is None else numbered(mosaic.of_cells(self.labels, BLOCK))
        return _Sample(mosaic.of_pixels(self.pixels), kept, labels, whole=self, mosaic=mosaic)


@dataclass(frozen=True, kw_only=True)
class _Sample(Subject):
    """The seams between its tiles would upset the findings, so they are the whole picture's."""

    whole: Subject
    mosaic: Mosaic

    @cached_property
    def plain(self) -> np.ndarray:
        return self.mosaic.of_cells(self.whole.plain, BLOCK)

    @cached_property
    def graphics(self) -> bool:
        return self.whole.graphics

    @cached_property
    def kurtosis(self) -> np.ndarray:
        return self.mosaic.of_cells(self.whole.kurtosis, BLOCK)

    @cached_property
    def landmarks(self) -> np.ndarray:
        return self.mosaic.of_cells(self.whole.landmarks, CELL)
