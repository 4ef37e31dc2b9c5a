"""A file's colour at each stage of decoding, in the samples that were coded, and what steers the drawing."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.header import Header
from mottle.chunks import coded_shape
from mottle.mends.chunk import Mends
from mottle.mends.drawing import Layers, mend
from mottle.numpy_decoder import layers_of
from mottle.options import View
from mottle.regions.chunk import Regions
from mottle.sample_map import SampleMap
from mottle.texture import region_chunk
from mottle.texture.draw.regions import labels_of
from mottle.texture.geometry import BLOCK, SUPERBLOCK, blocks


@dataclass(frozen=True, eq=False)
class CodedPicture:
    """Its pictures are (H, W, 1 or 3). Grey that is stored as RGB has one channel, and no sample map is applied."""

    chunks: Chunks
    header: Header
    unmended: Layers
    mends: Mends | None
    regions: Regions | None  # chunk F
    old_regions: list[region_chunk.Region]  # chunk R
    sample_map: SampleMap | None

    @classmethod
    def of(cls, chunks: Chunks, header: Header) -> "CodedPicture":
        shape = coded_shape(chunks, header)
        return cls(
            chunks,
            header,
            layers_of(chunks, header, View()),
            Mends.unpack(chunks[Tag.MENDS], shape) if Tag.MENDS in chunks else None,
            Regions.unpack(chunks[Tag.FIELDS], shape) if Tag.FIELDS in chunks else None,
            region_chunk.unpack(chunks.get(Tag.REGIONS, b""), header.height, header.width),
            SampleMap.unpack(chunks[Tag.SAMPLE_MAP], math.prod(shape), header.depth)
            if Tag.SAMPLE_MAP in chunks
            else None,
        )

    @cached_property
    def structure(self) -> np.ndarray:
        """With those mends that stay at a texture of 0: the corrections of the structure itself."""
        draws = self.chunks.keys() & {Tag.TEXTURE, Tag.FIELDS}
        return self._mended(Layers.of_structure(self.unmended.structure), amount=0 if draws else 1)

    @cached_property
    def mean(self) -> np.ndarray:
        return self._mended(Layers(self.unmended.structure, self.unmended.mean, self.unmended.mean))

    @cached_property
    def drawn(self) -> np.ndarray:
        return self._mended(self.unmended)

    @cached_property
    def labels(self) -> np.ndarray:
        """(rows, columns) of blocks: 0, or a region's number from 1."""
        if self.regions:
            return self.regions.labels
        size, ratio = (self.header.height, self.header.width), SUPERBLOCK // BLOCK
        rows, columns = blocks(*size)
        return labels_of(self.old_regions, *size).repeat(ratio, 0).repeat(ratio, 1)[:rows, :columns]

    def as_decoded(self, coded: np.ndarray) -> np.ndarray:
        """One of its pictures in the samples and the channels of the decoded picture's colour."""
        pixels = self.sample_map.restore(coded, preview=False) if self.sample_map else coded
        return pixels.repeat(3, 2) if Tag.GREY in self.chunks else pixels

    def _mended(self, layers: Layers, amount: float = 1) -> np.ndarray:
        if self.mends is None:
            return layers.drawn
        return mend(Layers(layers.structure, layers.mean, layers.drawn.copy()), self.mends, amount)
