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
        """The one that brings the power of the brightness nearest to the original's, band by band.

        The least squared error of the pixels would ask for far more on sensor noise and cloth, which would score worse.
        """
        own, wanted = regions.labels == index + 1, samples[index]
        gains, depth = filled(regions.gains, own), int(np.median(regions.depths[own]))
        full = TextureSample.with_coarse_bands(mean, own, gains, wanted.shares)
        if _excess(full, wanted, depth).max() <= 0:
            return 0
        coded = TextureSample.with_coarse_bands(structure, own, gains, wanted.shares)
        details = (full.detail + (coded.detail - full.detail) * (damping / PLAIN) for damping in range(PLAIN))
        return int(np.argmin([np.square(_excess(replace(full, detail=each), wanted, depth)).sum() for each in details]))

    by_label = np.array([0, *in_parallel(damping_of, range(len(samples)))], parameters.damping.dtype)
    # Damping fades between blocks, so in a region's outermost ones it would weaken the texture around it.
    damping = by_label[regions.labels] * (ndimage.minimum_filter(regions.map, 3, mode="nearest") > 0)
    return replace(parameters, damping=np.maximum(parameters.damping, damping)) if damping.any() else None


def _excess(mean: TextureSample, wanted: TextureSample, depth: int) -> np.ndarray:
    """By half octave, as a share of the original's power. The noise brings the share of it that is not trusted."""
    trusted = bands.trusted(depth)
    surplus = trusted**2 * mean.power[0] - trusted * wanted.power[0]
    rings = (bands.low_pass(depth + each) - bands.low_pass(depth + each + 1) for each in range(_COMPARED))
    return np.array([grid_mean(ring * surplus, GRID) / grid_mean(ring * wanted.power[0], GRID) for ring in rings])
