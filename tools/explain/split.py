"""How much of a file's picture is coded and how much drawn, by block and by scale. It needs no original."""

from dataclasses import dataclass
from types import ModuleType

import numpy as np

import mottle
from mottle.bitstream.container import Tag
from mottle.bitstream.header import MAX_PIXELS, Header, check_pixel_limit
from mottle.chunks import chunks_of
from mottle.decomposition.coded import CodedPicture
from mottle.mends.chunk import Mends
from mottle.texture.draw.evaluation import Cells, Pixels, evaluate
from mottle.texture.fit.measure import cell_areas, marked_by_cell
from mottle.texture.geometry import BLOCK, blocks
from mottle.texture.grids import cubic
from mottle.texture.network import Array
from mottle.texture.parameters import PLAIN, Parameters

OCTAVES = 4  # periods of 2 to 32 pixels: the texture layer's coarsest windows are 32 pixels wide
PARTS = ("coded", "restored", "noise")
# By octave, in 8-bit levels squared: an energy up to this is no detail. Set by judgement, to just above what rounding
# to 8 bits leaves on a clean sky.
_FAINT = np.array([0.8, 0.25, 0.08, 0.04])[:, None, None]


@dataclass(frozen=True)
class Stages:
    """A file's picture as the decoder builds it up, each (H, W, 1 or 3), and what steers the drawing.

    The samples are those that were coded: a sample curve (chunk S) is not applied.
    """

    structure: np.ndarray
    mean: np.ndarray  # with everything but the noise
    decoded: np.ndarray
    alpha: np.ndarray | None  # (H, W, 1)
    # These three are (rows, columns) of blocks.
    damping: np.ndarray  # 0 is drawn in full, PLAIN not at all. Outside regions, only early files have values between
    regions: np.ndarray  # 0, or a region's number from 1
    depths: np.ndarray  # the half octaves that are taken out and drawn from a region's model
    mends: Mends | None = None
    unmended: np.ndarray | None = None  # the decoded picture before its mends

    @classmethod
    def of(cls, data: bytes, max_pixels: int = MAX_PIXELS) -> "Stages":
        chunks = chunks_of(data)
        header = Header.of(chunks)
        check_pixel_limit(header.width, header.height, max_pixels)
        alpha = mottle.decode(data, texture=0, max_pixels=max_pixels)[..., -1:].copy() if header.has_alpha else None
        coded = CodedPicture.of(chunks, header)
        depths = coded.regions.depths if coded.regions else np.zeros_like(coded.labels)
        damping = np.full(depths.shape, PLAIN)
        if Tag.TEXTURE in chunks:
            damping = Parameters.unpack(chunks[Tag.TEXTURE], header.height, header.width).damping[0]
        by_block = np.where(depths, 0, damping), coded.labels, depths
        return cls(coded.structure, coded.mean, coded.drawn, alpha, *by_block, coded.mends, coded.unmended.drawn)

    def areas(self) -> np.ndarray:
        """(rows, columns): the pixels of each block that are not fully transparent."""
        height, width, _ = self.structure.shape
        if self.alpha is None:
            return cell_areas(height, width, BLOCK)
        return marked_by_cell(self.alpha[..., 0] > 0, BLOCK)


def shares(stages: Stages) -> np.ndarray:
    """(OCTAVES, PARTS, rows, columns): how each block's energy divides, finest octave first.

    What the structure has is coded, unless the mean takes it away again. What the mean has beyond that is restored.
    The shares sum to 1; or to 0, where a block is transparent or holds no more at that scale than rounding leaves.
    """
    height, width, _ = stages.structure.shape
    energies = np.empty((OCTAVES, 3, *blocks(height, width)), np.float32)
    pictures = [Pixels(picture) for picture in (stages.structure, stages.mean, stages.decoded)]
    evaluate(_band_energies, pictures, [Cells(octave, BLOCK) for octave in energies])
    structure, mean, noise = energies.swapaxes(0, 1)
    coded, total = np.minimum(structure, mean), mean + noise
    has_detail = (total > _FAINT) & (stages.areas() > 0)
    return np.stack([coded, mean - coded, noise], 1) * (has_detail / np.maximum(total, _FAINT))[:, None]


def overall(octave: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """(PARTS,): one octave's mean shares. Blocks count by area; by energy, a few edges would outweigh all else."""
    totals = (octave * areas).sum((1, 2))
    return totals / totals.sum() if totals.any() else totals


def _band_energies(ops: ModuleType, structure: Array, mean: Array, decoded: Array) -> list[Array]:
    """For each octave of a Laplacian pyramid, by block: the energies of the structure, the mean and the noise."""
    layers, energies = ops.concatenate([structure, mean, decoded - mean]), []
    for octave in range(OCTAVES):
        coarser = ops.resample(layers, 1 / 2, cubic)
        band = layers - ops.resample(coarser, 2, cubic)
        by_layer = [ops.total(planes) for planes in ops.split(band * band, [3, 3, 3])]
        energies.append(ops.pool(ops.concatenate(by_layer), BLOCK >> octave))
        layers = coarser
    return energies
