"""Reducing a picture as a lens would: by averaging light, and only the light that can be seen."""

import numpy as np
from PIL import Image

from mottle.files.framing import Size
from mottle.files.metadata import colour, transfer
from mottle.files.samples import has_alpha
from mottle.metadata import Metadata
from mottle.parallel import in_parallel

_BAND_PIXELS = 1 << 20  # turned into floating point at a time
_DARKEST = 0.8  # of the darkest mean nearby: how far the filter may undershoot. Set by eye
_FAINT = 1e-8  # the weight of a fully transparent pixel, which so counts only where nothing else does
_RISE = 1e-5  # of white: added along a curve, so that it can be inverted where it is flat
_FILTERS = (Image.Resampling.LANCZOS, Image.Resampling.BOX)


def reduced(pixels: np.ndarray, size: Size, metadata: Metadata) -> np.ndarray:
    """(H, W, C) pixels at a smaller size, by a Lanczos filter in linear light with premultiplied alpha."""
    top = np.iinfo(pixels.dtype).max
    light = _light_of_levels(metadata, pixels.dtype)
    borders, light = (light[1:] + light[:-1]) / 2, light.astype(np.float32)
    result = np.empty((size[1], size[0], pixels.shape[2]), pixels.dtype)
    alpha = pixels[..., -1] if has_alpha(pixels) else None
    opacity = (np.arange(top + 1) / top + _FAINT).astype(np.float32)
    weights: np.ndarray | float = 1
    if alpha is not None:
        sharp, means = _filtered([(opacity, alpha)], size)
        lowest, highest = _lowest_nearby(means), -_lowest_nearby(-means)
        result[..., -1] = np.rint(top * sharp.clip(lowest, highest))  # no ripples in what is opaque or transparent
        weights = np.maximum(sharp, _DARKEST * lowest)

    def reduce_channel(channel: int) -> None:
        factors = [(light, pixels[..., channel])] + ([] if alpha is None else [(opacity, alpha)])
        sharp, means = _filtered(factors, size)
        # In linear light the filter's undershoot would draw a black ring around every lamp and star.
        result[..., channel] = np.searchsorted(borders, np.maximum(sharp, _DARKEST * _lowest_nearby(means)) / weights)

    in_parallel(reduce_channel, range(pixels.shape[2] - has_alpha(pixels)))
    return result


def _light_of_levels(metadata: Metadata, dtype: np.dtype) -> np.ndarray:
    """The light of each sample value, strictly rising. A curve that makes no sense counts as sRGB's."""
    levels = np.arange(np.iinfo(dtype).max + 1)
    black, white = transfer.narrow_limits(dtype) if colour.is_narrow(metadata) else (0, levels[-1])
    signal = np.interp(levels, (black, white), (0, 1))
    with np.errstate(all="ignore"):  # a profile may hold any numbers
        light = (colour.curve_of(metadata) or transfer.from_srgb)(signal)
    if not (np.isfinite(light).all() and 0 <= light[0] < light[-1] / 2 and light.max() < 1000):
        light = transfer.from_srgb(signal)
    return np.maximum.accumulate(light) + _RISE * levels / levels[-1]


def _filtered(factors: list[tuple[np.ndarray, np.ndarray]], size: Size) -> list[np.ndarray]:
    """The product of table[plane] over `factors`, at `size`: by the Lanczos filter, and by plain means."""
    height, width = factors[0][1].shape
    narrowed = [Image.new("F", (size[0], height)) for _ in _FILTERS]
    rows = max(_BAND_PIXELS // width, 1)
    for top in range(0, height, rows):
        band, *others = (table[plane[top : top + rows]] for table, plane in factors)
        for other in others:
            band *= other
        image = Image.fromarray(band)
        for whole, kind in zip(narrowed, _FILTERS, strict=True):
            whole.paste(image.resize((size[0], image.height), kind), (0, top))
    return [np.asarray(whole.resize(size, kind)) for whole, kind in zip(narrowed, _FILTERS, strict=True)]


def _lowest_nearby(plane: np.ndarray) -> np.ndarray:
    """The minimum of each 3 x 3 neighbourhood."""
    padded = np.pad(plane, 1, "edge")
    rows = np.minimum(np.minimum(padded[:-2], padded[1:-1]), padded[2:])
    return np.minimum(np.minimum(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])
