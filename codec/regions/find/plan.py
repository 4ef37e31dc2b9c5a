"""From a partition of a picture's blocks to its regions."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from mottle.parallel import in_parallel
from mottle.regions.bands import unexplained
from mottle.regions.chunk import ALPHABET, STRENGTH_STEPS, Kind, Regions
from mottle.regions.find import clipping
from mottle.regions.find.choosing import Partition
from mottle.regions.find.fitting import fitted
from mottle.regions.find.rounding import rounded_to_neighbours
from mottle.regions.find.sample import FEW, MANY, TextureSample
from mottle.regions.find.survey import Survey, filled
from mottle.regions.model import RegionModel

# Set by judgement, not fitted.
_CHANCE = 0.8  # steps by which a block's strength differs from its neighbours' by chance, so it is smoothed away
_CODED_FROM = 2.0  # steps of the structure coder
_SLACK = 0.8  # steps by which a coded strength may be off, where that saves bits


@dataclass(frozen=True)
class Plan:
    regions: Regions
    # Of each region's texture in the original, with the coarse bands. None unless the noise is to fill those too.
    samples: list[TextureSample] | None


def byte_price(rate_index: float) -> float:
    """By how much a byte must lower the blocks' squared errors of spectrum, each as a share of the block's power.

    Set by judgement: at the default quality, 40 bytes must remove an error of a tenth from 100 blocks. It rises
    little at low qualities, where the model is most of what is seen.
    """
    return min(0.025 * math.exp(-0.033 * (rate_index - 48)), 0.04)


def planned(pixels: np.ndarray, partition: Partition, family: str, price: float, step: float, texture: float) -> Plan:
    """`family` is "gmrf", "texton" or "auto", `price` a byte's, and `step` the coder's. `texture` scales the noise."""
    labels, inside, survey = partition.labels, partition.labels > 0, partition.survey
    codes = np.where(inside, partition.depths.astype(int) * 256 + labels - 1, 0)
    # Where kinds meet, the lowest number is drawn. So those that draw less come first.
    numbers, index = np.unique(np.append(codes, 0), return_inverse=True)
    kinds = tuple(Kind(*divmod(code, 256)) for code in numbers[1:].tolist())
    regions = Regions((), kinds, index[:-1].reshape(labels.shape).astype(np.uint8), _strengths(survey, inside))

    def model(label: int) -> tuple[RegionModel, TextureSample]:
        own = labels == label
        gains = filled(regions.gains, own)
        sample = TextureSample.of(pixels, own, partition.gaussian, gains, most=FEW if partition.fills else MANY)
        if partition.fills:  # the model must know the coarse bands too, but they would mislead it about colour
            sample = TextureSample.with_coarse_bands(pixels, own, gains, sample.shares)
        taken, gaussian = (unexplained(int(np.median(each[own]))) for each in (partition.depths, partition.gaussian))
        # Of the bands that are texture but not taken out, the strong frequencies will be coded, and do not count.
        coded_from = (_CODED_FROM * step / np.median(gains[own])) ** 2
        drawn = taken + (gaussian - taken) * coded_from / (coded_from + sample.filled_power(0))
        return fitted(sample, drawn, family, price / float(survey.visibility[own].sum()), texture), sample

    models, samples = zip(*in_parallel(model, range(1, int(labels.max()) + 1)), strict=True)
    regions = clipping.strengthened(replace(regions, models=models), pixels)
    return Plan(regions, list(samples) if partition.fills else None)


def _strengths(survey: Survey, inside: np.ndarray) -> np.ndarray:
    steps = filled(STRENGTH_STEPS * np.log2(survey.strength), inside)
    for _ in range(2):
        around = ndimage.uniform_filter(steps, 3, mode="nearest")
        steps += (around - steps).clip(-_CHANCE, _CHANCE)
    # The models' own gains take up the rest, so an even texture can lie on a whole step.
    steps -= np.median(steps[inside]) - np.rint(np.median(steps[inside]))
    return rounded_to_neighbours(steps.clip(-ALPHABET / 2, ALPHABET / 2 - 1), np.where(inside, _SLACK, np.inf))
