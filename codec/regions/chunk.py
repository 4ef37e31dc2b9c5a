"""Chunk F, which holds a picture's regions."""

import struct
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mottle.bitstream import adaptive, range_coder
from mottle.bitstream.batches import BatchReader, BatchWriter, Counts, Numbers
from mottle.bitstream.binary import Reader, sized
from mottle.bitstream.errors import FormatError
from mottle.fields.gmrf import causal_offsets
from mottle.regions import label_map
from mottle.regions.bands import DEEPEST
from mottle.regions.model import EDGE_UNIT, GMRF_RADII, TEXTON_SIDES, FieldModel, RegionModel
from mottle.texture.geometry import blocks
from mottle.texture.region_chunk import BALANCE_UNIT, DENSEST

# These are part of the format.
MOST_REGIONS, MOST_KINDS = 32, 124
STRENGTH_STEPS = 4  # to a doubling
ALPHABET = 64  # of strengths and of textons
COEFFICIENTS = Numbers(11, (56, 44), signed=True)
_NEAR = 1  # pixels: coefficients of neighbours up to this far, each way, are larger and have their own context
_LAW, _SPECTRUM = struct.Struct("BbB"), struct.Struct("BbB")


class Kind(NamedTuple):
    """What a block is."""

    depth: int  # half octaves that are drawn
    region: int  # an index into the models


@dataclass(frozen=True, eq=False)
class Regions:
    models: tuple[RegionModel, ...]
    kinds: tuple[Kind, ...]
    map: np.ndarray  # (rows, columns) of blocks: 0, or a kind's number from 1
    strengths: np.ndarray  # likewise: logarithms of the local gain, which count only inside regions
    restored: bool = False  # whether a texture layer's mean has undone the take-out already. The file has T then

    @property
    def labels(self) -> np.ndarray:
        """(rows, columns) of blocks: 0, or a region's number from 1."""
        return np.array([0, *(kind.region + 1 for kind in self.kinds)], np.uint8)[self.map]

    @property
    def depths(self) -> np.ndarray:
        return self.depths_of(self.map)

    def depths_of(self, numbers: np.ndarray) -> np.ndarray:
        """For a grid of kinds' numbers; 0 where there is none."""
        return np.array([0, *(kind.depth for kind in self.kinds)], np.uint8)[numbers]

    @property
    def gains(self) -> np.ndarray:
        return np.exp2(self.strengths.astype(np.float32) / STRENGTH_STEPS)

    def pack(self) -> bytes:
        spectra = [spectrum for model in self.models for spectrum in model.spectra]
        values = [label_map.to_symbols(self.map), self.strengths]
        values += [each.values for each in spectra if not each.is_gmrf]
        grids = zip(_grids(self.map.shape, len(self.kinds), spectra), (each[None] for each in values), strict=True)
        return b"".join(
            [
                bytes([len(self.models), len(self.kinds)]),
                *map(_packed_model, self.models),
                *map(bytes, self.kinds),
                sized(adaptive.encode(list(grids))),
                packed_coefficients(spectra),
            ]
        )

    @classmethod
    def unpack(cls, payload: bytes, shape: tuple[int, int, int], restored: bool = False) -> "Regions":
        """For a picture whose colour has this height, width and number of channels."""
        reader = Reader(payload)
        regions, count = reader.take(2)
        if not (1 <= regions <= MOST_REGIONS and 1 <= count <= MOST_KINDS):
            raise FormatError("damaged file: the number of regions is out of range")
        models = [_model_without_values(reader, shape[2]) for _ in range(regions)]
        kinds = tuple(Kind(*reader.take(2)) for _ in range(count))
        if not all(1 <= kind.depth <= DEEPEST and kind.region < regions for kind in kinds):
            raise FormatError("damaged file: a block is of no known kind")
        grids = _grids(blocks(*shape[:2]), count, [spectrum for model in models for spectrum in model.spectra])
        symbols, strengths, *textons = (each[0] for each in adaptive.decode(reader.sized(), grids))
        stream, counts = BatchReader(reader.rest()), Counts(COEFFICIENTS)

        def with_values(spectrum: FieldModel) -> FieldModel:
            values = stream.batch(counts, _contexts(spectrum.size)) if spectrum.is_gmrf else textons.pop(0)
            return replace(spectrum, values=values)

        try:
            models = [replace(model, spectra=tuple(map(with_values, model.spectra))) for model in models]
        except range_coder.InvalidStream:
            raise FormatError("damaged file: the regions do not decode") from None
        return cls(tuple(models), kinds, label_map.from_symbols(symbols, count), strengths, restored)


def packed_coefficients(spectra: list[FieldModel]) -> bytes:
    """Of those that are GMRFs."""
    writer, counts = BatchWriter(), Counts(COEFFICIENTS)
    for spectrum in spectra:
        if spectrum.is_gmrf:
            writer.batch(counts, _contexts(spectrum.size), spectrum.values)
    return writer.finish()


def _packed_model(model: RegionModel) -> bytes:
    law = _LAW.pack(model.density, model.balance, 16 * model.edge + len(model.spectra))
    spectra = b"".join(_SPECTRUM.pack(spectrum.size, spectrum.gain, spectrum.floor) for spectrum in model.spectra)
    return law + struct.pack(f"{len(model.shares)}b", *model.shares) + spectra


def _model_without_values(reader: Reader, channels: int) -> RegionModel:
    density, balance, both = _LAW.unpack(reader.take(_LAW.size))
    edge, fields = divmod(both, 16)
    shares = struct.unpack("3b", reader.take(3)) if channels == 3 else ()
    if density > DENSEST or balance < -BALANCE_UNIT or edge > EDGE_UNIT or not 1 <= fields <= channels:
        raise FormatError("damaged file: a region's model is out of range")
    heads = list(_SPECTRUM.iter_unpack(reader.take(fields * _SPECTRUM.size)))
    if any(size not in GMRF_RADII + TEXTON_SIDES for size, *_ in heads):
        raise FormatError("damaged file: a region's model is out of range")
    return RegionModel(
        tuple(FieldModel(size, np.empty(0), *rest) for size, *rest in heads), shares, density, balance, edge
    )


def _grids(shape: tuple[int, ...], kinds: int, spectra: list[FieldModel]) -> list[adaptive.Grid]:
    rows, columns = shape
    return [
        adaptive.Grid((1, rows, columns), label_map.alphabet(kinds), smooth=False),
        adaptive.Grid((1, rows, columns), ALPHABET, smooth=True),
        *(
            adaptive.Grid((1, each.size, each.size // 2 + 1), ALPHABET, smooth=True)
            for each in spectra
            if not each.is_gmrf
        ),
    ]


def _contexts(radius: int) -> np.ndarray:
    return (np.abs(causal_offsets(radius)).max(1) > _NEAR).astype(int)
