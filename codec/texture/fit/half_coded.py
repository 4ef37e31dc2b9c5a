"""Finds a regular weave that the structure coder kept only in patches, so that the encoder can take it out.

At one quality or another every weave is as strong as the coder's step. Some blocks then keep it, some keep its mirror
image and some lose it, which no draw can mend. A region on a smooth structure looks better, for about as many bytes.
"""

import numpy as np
from scipy import ndimage

from mottle.texture import grids
from mottle.texture.fit.partition import PERIODIC
from mottle.texture.fit.passes import Original
from mottle.texture.geometry import BLOCK

# Set by judgement, on synthetic twills.
_LEAST_AREA = 0.5  # of the picture: the remedy codes the whole structure a second time
_HALF_CODED = 0.03, 0.33  # the share of the weave's energy that is in the structure
WEAVE_BLUR = 3.0  # pixels: the deviation of a blur that takes a weave out


def half_coded_weave(original: Original, structure: np.ndarray) -> np.ndarray | None:
    """(H, W) of bool: where it is, if the picture is mostly such a weave."""
    regular = original.kurtosis[1, :2].min(0) < PERIODIC
    if regular.mean() < _LEAST_AREA:
        return None
    height, width = structure.shape[:2]
    where = grids.resample(regular[None].astype(np.float32), BLOCK)[0, :height, :width] > 0.5
    wanted, coded = (_energy(picture, where) for picture in (original.pixels, structure))
    return where if _HALF_CODED[0] * wanted < coded < _HALF_CODED[1] * wanted else None


def _energy(pixels: np.ndarray, where: np.ndarray) -> float:
    """Of what WEAVE_BLUR would take from the brightness."""
    brightness = pixels.mean(2, dtype=np.float32)
    brightness -= ndimage.gaussian_filter(brightness, WEAVE_BLUR)
    return float(np.square(brightness[where]).sum())
