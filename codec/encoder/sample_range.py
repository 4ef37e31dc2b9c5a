"""Makes a quality mean the same look for any samples.

The lossy layers are tuned for full-range sRGB, where an error of one level looks about the same at any brightness.
Other samples are mapped to such ones before they are coded, and chunk S maps them back.
"""

from dataclasses import dataclass, replace

import numpy as np

from mottle.bitstream.container import Chunks, Tag
from mottle.files.metadata import colour, transfer
from mottle.files.metadata.transfer import Curve
from mottle.metadata import Metadata
from mottle.sample_map import KNOT_TOP, SampleMap

# Set by judgement, not fitted.
_NARROW_16 = 0.7  # of 16 bits' range: samples that span less would lose over 3 dB, and are stretched
_DARK_8 = 64  # 8-bit samples are stretched only if all are below this: above, they are a dark or faint photograph
_PICTURE = 0.1  # and only if their contrast is this share of the brightest: less is grain in the dark
_LEAST_SPAN = 15  # levels: fewer are not stretched further, as their steps would be coded as outlines
_OUTLIERS = 0.0005  # the share of samples at each end, such as hot pixels, that may be listed one by one
_MARGIN = 0.1  # of the span of the other samples: kept on each side of it
_UNLIKE_SRGB = 0.09  # the distance from sRGB's curve that is mapped. Gammas of 1.8 to 2.6 are nearer
_SEGMENTS = 32  # of a curve that is not straight: its slope then changes by under a fifth at a knot, except near black
_QUALITY_A_DOUBLING = 20  # raises the quality so much that the structure coders halve their step
# A star field or a micrograph is mostly a dark ground, which people go on to brighten. The ground is the middle 80% of
# the samples. These two are shares of the range: the most that it may span, and the highest that it may reach.
_GROUND_SPAN, _GROUND_TOP = 1 / 64, 1 / 8
_GROUND_ROOM = 0.05  # of the range: given to twice the ground's span, so that its noise is coded as 2.5 8-bit levels
_PROBE_STEP = 16  # rows: a look at these settles the matter for most pictures
_WHITE_SLOPE = 1.055 / 2.4  # of sRGB's curve at white
_GRID = np.linspace(0, 1, 4097)


@dataclass(frozen=True)
class CodedSamples:
    pixels: np.ndarray  # (H, W, 1 or 3): what the lossy layers code
    chunks: Chunks  # chunk S, if they are not the picture's own
    metadata: Metadata  # describes `pixels`, if they were made for an AVIF file
    headroom: float = 1  # the coded range over the part of it that ordinary samples get: over 1 in HDR and star fields
    slope: float = 1  # the most by which chunk S multiplies an error

    def quality(self, asked: float) -> float:
        """Higher where highlights take up a part of the range. 0 and 100 stay, so that every size can be reached."""
        shift = _QUALITY_A_DOUBLING * float(np.log2(self.headroom))
        return min(asked + min(shift, asked), 100)


def coded_samples(pixels: np.ndarray, metadata: Metadata, for_avif: bool) -> CodedSamples:
    """For (H, W, 1 or 3) pixels. Other readers show an AVIF file's coded samples, so metadata must describe those."""
    top = np.iinfo(pixels.dtype).max
    black, white = transfer.narrow_limits(pixels.dtype) if colour.is_narrow(metadata) else (0, top)
    curve = _unlike_srgb(colour.curve_of(metadata))
    if for_avif:
        low, high, outliers = black, white, False
        shown = colour.with_srgb_curve(metadata) if curve and not _is_hdr(curve) else None
        curve, metadata = curve if shown else None, shown or metadata
        if metadata.cicp:
            metadata = replace(metadata, cicp=(*metadata.cicp[:3], transfer.FULL_RANGE))
    else:
        low, high, outliers = _used_range(pixels, black, white, exactly=curve is not None)
    ground = None if curve or for_avif else _dark_ground(pixels, low, high)
    if not (curve or ground) and (low, high) == (0, top):
        return CodedSamples(pixels, {}, metadata)

    samples, look, headroom = low + (high - low) * _GRID, _GRID, 1.0
    if curve:
        look, headroom = _look(curve, (samples - black) / (white - black))
    elif ground:
        samples = np.arange(low, high + 1.0)
        look, headroom = _with_room_for(ground, samples)
    steps = np.linspace(0, 1, _SEGMENTS + 1 if curve or ground else 2)
    knots = np.rint(np.interp(steps, look, samples) * (KNOT_TOP / top)).astype(np.int64)
    flat = pixels.reshape(-1)
    places = np.flatnonzero((flat < low) | (flat > high)) if outliers else np.empty(0, np.int64)
    to_coded = np.rint(top * np.interp(np.arange(top + 1) * (KNOT_TOP / top), knots, steps)).astype(pixels.dtype)
    chunk = SampleMap(knots, places, flat[places]).pack()
    slope = float(np.diff(knots).max()) * (len(knots) - 1) / KNOT_TOP
    return CodedSamples(to_coded[pixels], {Tag.SAMPLE_MAP: chunk}, metadata, headroom, slope)


def _unlike_srgb(curve: Curve | None) -> Curve | None:
    """`curve`, if it rises and is far enough from sRGB's to matter."""
    if curve is None:
        return None
    with np.errstate(all="ignore"):  # a profile may hold any numbers
        light = curve(_GRID)
        usable = np.isfinite(light).all() and 0 <= light.min() <= light[0] < light[-1] / 2
        return curve if usable and np.abs(transfer.to_srgb(light) - _GRID).max() > _UNLIKE_SRGB else None


def _is_hdr(curve: Curve) -> bool:
    return bool(curve(np.ones(1))[0] > 2)


def _look(curve: Curve, signal: np.ndarray) -> tuple[np.ndarray, float]:
    """The coded value, rising from 0 to 1, of each of the rising `signal`s; and the headroom.

    It is sRGB's curve up to white, and a logarithm above. A picture that does not reach white is taken to be shown
    brighter, as linear data is.
    """
    light = np.maximum.accumulate(curve(signal.clip(0, 1)))
    light = light / (min(light[-1], 1) or 1)
    look = transfer.to_srgb(np.minimum(light, 1)) + _WHITE_SLOPE * np.log(np.maximum(light, 1))
    look += 0.01 * _GRID  # so that it rises where the curve is flat, and can be inverted
    return (look - look[0]) / (look[-1] - look[0]), max(float(look[-1] - look[0]) - 0.01, 1)


def _dark_ground(pixels: np.ndarray, low: int, high: int) -> tuple[int, int] | None:
    """The samples between which a deep picture's ground lies, if it has a narrow, dark one."""
    probe = pixels[::_PROBE_STEP]
    if not (probe % (np.iinfo(pixels.dtype).max // 0xFF)).any():  # 8 bits, perhaps stored in 16
        return None
    first, last = np.percentile(probe, (10, 90), method="nearest").tolist()
    narrow, dark = 0 < last - first < _GROUND_SPAN * (high - low), last - low < _GROUND_TOP * (high - low)
    return (first, last) if narrow and dark else None


def _with_room_for(ground: tuple[int, int], samples: np.ndarray) -> tuple[np.ndarray, float]:
    """As `_look`: a straight line plus an inverse hyperbolic sine, the stretch of Lupton and others (2004).

    The headroom raises the quality by what the ground takes, so that bright parts are coded as finely as without it.
    """
    width = 2 * max(ground[1] - ground[0], _LEAST_SPAN)
    look = samples / np.ptp(samples) + _GROUND_ROOM * np.arcsinh((samples - np.mean(ground)) / width)
    return (look - look[0]) / np.ptp(look), float(np.ptp(look))


def _used_range(pixels: np.ndarray, black: int, white: int, *, exactly: bool) -> tuple[int, int, bool]:
    """The samples to code as 0 and as the maximum, and whether some lie outside.

    These are black and white, unless the picture uses only a small part of that range or `exactly` is set.
    """
    top = np.iinfo(pixels.dtype).max
    if top == 0xFF and white == top and not exactly and pixels[::_PROBE_STEP].max() >= _DARK_8:
        return 0, top, False
    counts = np.zeros(top + 1, np.int64)
    for band in np.array_split(pixels.reshape(-1), 1 + (pixels.size >> 20)):  # bincount widens what it is given
        counts += np.bincount(band, minlength=top + 1)
    used = np.flatnonzero(counts)
    low, high, outliers = int(used[0]), int(used[-1]), False
    whole = min(low, black), max(high, white), False
    unit = top // 0xFF
    if not (used % unit).any():  # 8 bits, perhaps stored in 16: black is meant to be black
        if not exactly and not (0 < high < _DARK_8 * unit and _contrast(pixels) > _PICTURE * high):
            return whole
        low = whole[0]
        return low, max(high, low + _LEAST_SPAN * unit), False

    below = counts.cumsum()
    first, last = np.searchsorted(below, np.multiply((_OUTLIERS, 1 - _OUTLIERS), pixels.size), "right").tolist()
    margin = round(_MARGIN * (last - first))
    first, last = max(first - margin, low), min(last + margin, high)
    if not exactly and _LEAST_SPAN <= last - first < (high - low) / 4:
        low, high, outliers = first, last, True
    if not exactly and high - low > _NARROW_16 * (white - black):
        return whole
    high = min(max(high, low + _LEAST_SPAN), top)
    return min(low, high - _LEAST_SPAN), high, outliers


def _contrast(pixels: np.ndarray) -> float:
    """The deviation of the means of 8 x 8 blocks, in which grain has averaged out."""
    rows, columns = (side // 8 for side in pixels.shape[:2])
    blocks = pixels[: 8 * rows, : 8 * columns].reshape(rows, 8, columns, 8 * pixels.shape[2])
    return float(blocks.mean((1, 3)).std()) if blocks.size else 0
