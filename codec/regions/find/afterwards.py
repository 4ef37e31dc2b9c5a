"""What can be set only once the structure has been coded: how the noise makes up for what the coder lost."""

from bisect import bisect_left
from dataclasses import replace

import numpy as np
from scipy import ndimage

from mottle.fields.fourier import grid_mean
from mottle.parallel import in_parallel
from mottle.regions import bands
from mottle.regions.chunk import Regions
from mottle.regions.find.fitting import seen_more_if_coarse
from mottle.regions.find.sample import TextureSample
from mottle.regions.find.survey import Survey, filled
from mottle.regions.model import EDGE_UNIT, GRID, FieldModel, RegionModel

_FLOORS = 0, *range(100, 190, 2)


def with_floors(regions: Regions, samples: list[TextureSample], mean: np.ndarray) -> Regions:
    """Lets each region's noise fill the coarse bands too, as far as the regions' `mean` lacks them.

    `samples` are of each region in the original.
    """

    def model(index: int) -> RegionModel:
        own, before = regions.labels == index + 1, regions.models[index]
        wanted = samples[index]
        present = TextureSample.with_coarse_bands(mean, own, filled(regions.gains, own), before.shares)
        wrong = replace(wanted, detail=wanted.detail - present.detail)
        lacks = np.clip(wanted.power - present.power, 0, wrong.power)
        depth = int(np.median(regions.depths[own]))
        spectra = (
            _with_floor(each, depth, lack, wanted.seen) for each, lack in zip(before.spectra, lacks, strict=False)
        )
        return replace(before, spectra=tuple(spectra))

    return replace(regions, models=tuple(in_parallel(model, range(len(regions.models)))))


def _with_floor(spectrum: FieldModel, depth: int, lack: np.ndarray, seen: np.ndarray) -> FieldModel:
    weights = seen_more_if_coarse() * (1 - bands.unexplained(depth))

    def excess(floor: int) -> float:
        return grid_mean(weights * (bands.drawn_power(replace(spectrum, floor=floor), depth) * seen - lack), GRID)

    enough = bisect_left(_FLOORS, 0.0, key=excess)  # the higher the floor, the more is drawn
    return replace(spectrum, floor=min(_FLOORS[max(enough - 1, 0) : enough + 1], key=lambda each: abs(excess(each))))


def with_edges(regions: Regions, original: np.ndarray, structure: np.ndarray) -> Regions:
    """Turns each region's noise down towards its border, to the share of the detail that was coded beyond it.

    Otherwise a block whose grain the structure coder flattened would show as a smooth square amid the grain.
    """
    labels = regions.labels
    beyond = np.where(labels == 0, ndimage.maximum_filter(labels, 3), 0)
    if not beyond.any():
        return regions
    coded, wanted = (Survey.of(each, beyond > 0).strength for each in (structure, original))

    def edge(label: int) -> int:
        shares = (coded / wanted)[beyond == label]
        return round(EDGE_UNIT * min(float(np.median(shares)), 1)) if len(shares) else EDGE_UNIT

    return replace(regions, models=tuple(replace(each, edge=edge(n + 1)) for n, each in enumerate(regions.models)))
