"""Turns the texture layer down in regions whose coarse bands it makes too strong.

A decoder takes that layer's mean to be the field in the bands that were kept. But the networks were not trained on
regions: they see that all fine detail is missing, and can answer with more contrast than was taken out.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from mottle.fields.fourier import grid_mean
from mottle.parallel import in_parallel
from mottle.regions import bands
from mottle.regions.chunk import Regions
from mottle.regions.find.sample import TextureSample
from mottle.regions.find.survey import filled
from mottle.regions.model import GRID
from mottle.texture.parameters import PLAIN, Parameters

_COMPARED = 3  # half octaves: the finest of those that are kept. The layer hardly changes coarser ones


def damped(
    parameters: Parameters, regions: Regions, samples: list[TextureSample], structure: np.ndarray, mean: np.ndarray
) -> Parameters | None:
    """None if the `parameters` can stay. They make `mean` of the structure; `samples` are of each region's original."""

    def damping_of(index: int) -> int:
        own, wanted = regions.labels == index + 1, samples[index]
        where = own, np.full(own.shape, bands.DEEPEST), filled(regions.gains, own)
        coded, full = (TextureSample.of(each, *where, wanted.shares) for each in (structure, mean))
        return _best_damping(wanted, coded, full, int(np.median(regions.depths[own])))

    by_label = np.array([0, *in_parallel(damping_of, range(len(samples)))], parameters.damping.dtype)
    # Damping fades between blocks, so in a region's outermost ones it would weaken the texture around it.
    damping = by_label[regions.labels] * (ndimage.minimum_filter(regions.map, 3, mode="nearest") > 0)
    return replace(parameters, damping=np.maximum(parameters.damping, damping)) if damping.any() else None


def _best_damping(wanted: TextureSample, coded: TextureSample, full: TextureSample, depth: int) -> int:
    """The one that brings the power of the brightness nearest to the original's, band by band.

    The least squared error of the pixels would ask for far more on sensor noise and cloth, and they would score worse.
    """
    trusted = bands.trusted(depth)
    rings = [bands.low_pass(depth + each) - bands.low_pass(depth + each + 1) for each in range(_COMPARED)]

    def excess(damping: int) -> np.ndarray:
        """By ring, as a share of the original's power. The noise brings the share of it that is not trusted."""
        mean = replace(full, detail=full.detail + (coded.detail - full.detail) * (damping / PLAIN))
        surplus = trusted**2 * mean.power[0] - trusted * wanted.power[0]
        return np.array([grid_mean(ring * surplus, GRID) / grid_mean(ring * wanted.power[0], GRID) for ring in rings])

    if excess(0).max() <= 0:
        return 0
    return min(range(PLAIN), key=lambda damping: np.square(excess(damping)).sum())
