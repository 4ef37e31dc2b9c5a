"""From pixels to chunk W: the choice of step, of colour axes, and of each coefficient."""

from collections.abc import Iterator
from functools import partial, reduce

import numpy as np
import pywt

from mottle.bitstream.arithmetic import ceil_div
from mottle.structure.interface import Settings
from mottle.structure.wavelet import pyramid, weights
from mottle.structure.wavelet.context import Band
from mottle.structure.wavelet.header import COLOUR_BITS, MAX_STEP, STEP_BITS, WaveletHeader
from mottle.structure.wavelet.lifting import CDF_97
from mottle.structure.wavelet.symbols import Forecast, Tables, tokens_of

# The step, in 8-bit sample values, that gives the PSNR of AVIF (tune=psnr, 4:4:4) at each quality.
_STEPS = {0: 255.0, 5: 172.0, 15: 111.0, 30: 61.0, 45: 36.0, 60: 20.7, 75: 14.0, 85: 9.2, 90: 7.1, 95: 4.9, 100: 2.0}
# At 16 bits the top of the range goes on to about 13 bits of precision.
_DEEP_STEPS = {fidelity: step for fidelity, step in _STEPS.items() if fidelity <= 90} | {100: 1 / 32}
# The squared error, in steps, that one bit is worth. 0.07 and 0.18 both cost about 1% more bytes.
_BIT_PRICE = 0.12
# A texture layer builds on coarse and faint detail, so bits are cheaper there. Chosen on the validation pictures.
_PRICES_UNDER_TEXTURE = 0.18, 0.1, 0.06, 0.04, 0.04, 0.04  # by level, from the finest
_FACTOR_OF_TABLE = (0, 216), (0.5, 1.8)  # a straight line. The higher the table, the wider the forecast
_COLOUR_SAMPLE_SIDE = 256
_COLOUR_DISTANCE = 4  # pixels: colour axes are fitted to differences this far apart


def encode(pixels: np.ndarray, settings: Settings) -> bytes:
    """The chunk payload for (H, W, 1 or 3) uint8 or uint16 pixels."""
    header = WaveletHeader(weights.CURRENT, step_for(settings.fidelity, 8 * pixels.itemsize), colour_axes(pixels))
    model = weights.load(header.weights).lossy
    quantiser = partial(quantise, tables=model.tables, under_texture=settings.under_texture)
    height, width, channels = pixels.shape
    bands = pyramid.decompose(components(pixels, header), split)
    return header.pack() + pyramid.write(bands, (height, width, channels), CDF_97, model, quantiser)


def step_for(fidelity: float, depth: int) -> int:
    steps = _STEPS if depth == 8 else _DEEP_STEPS
    step = np.exp(np.interp(fidelity, list(steps), np.log(list(steps.values())))) * ((1 << depth) - 1) / 255
    return min(round(step * (1 << STEP_BITS)), MAX_STEP)


def colour_axes(pixels: np.ndarray) -> np.ndarray:
    """(C, C) in 128ths: the principal axes of the picture's colour detail, as columns, strongest first."""
    height, width, channels = pixels.shape
    if channels == 1:
        return np.array([[1 << COLOUR_BITS]])
    rows, columns = (np.arange(0, side, ceil_div(side, _COLOUR_SAMPLE_SIDE)) for side in (height, width))
    near = pixels[np.ix_(np.maximum(rows - _COLOUR_DISTANCE, 0), np.maximum(columns - _COLOUR_DISTANCE, 0))]
    detail = (pixels[np.ix_(rows, columns)].astype(np.float64) - near).reshape(-1, channels)
    axes = np.linalg.eigh(detail.T @ detail + 1)[1][:, ::-1]  # + 1: without detail, the first axis is grey
    axes = axes * np.where(axes[0] < 0, -1, 1)
    return np.rint(axes * (1 << COLOUR_BITS)).clip(-127, 127).astype(np.int64)


def components(pixels: np.ndarray, header: WaveletHeader) -> Iterator[np.ndarray]:
    """The (H, W) float32 colour components, in steps."""
    inverse = np.linalg.inv(header.colours * header.step / (1 << (COLOUR_BITS + STEP_BITS)))
    middle = np.float32(1 << (8 * pixels.itemsize - 1))
    for factors in inverse.astype(np.float32):
        yield reduce(np.add, ((pixels[..., channel] - middle) * factor for channel, factor in enumerate(factors)))


def quantise(
    band: Band, exact: np.ndarray, forecast: Forecast, *, tables: Tables, under_texture: bool = False
) -> np.ndarray:
    """For each coefficient, the nearest integer or the next one towards the forecast: whichever costs less in all."""
    values = np.rint(exact).astype(np.int32)
    if band.level == pyramid.LEVELS:  # differences, in which an error would spread
        return values
    open_ = np.flatnonzero(values != forecast.centre)
    exact, forecast, nearest = exact[open_], forecast[open_], values[open_]
    cheaper = nearest - np.sign(nearest - forecast.centre)
    price: float | np.ndarray = _BIT_PRICE
    if under_texture:
        price = _PRICES_UNDER_TEXTURE[band.level] * np.interp(forecast.table, *_FACTOR_OF_TABLE)

    def cost(choice: np.ndarray) -> np.ndarray:
        return (exact - choice) ** 2 + price * tables.bits[forecast.table, tokens_of(forecast.ranks(choice))]

    values[open_] = np.where(cost(cheaper) < cost(nearest), cheaper, nearest)
    return values


def split(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 9/7 halves along axis 0. PyWavelets adds two mirrored coefficients in front, and has the other sign."""
    low, high = pywt.dwt(samples, "bior4.4", mode="reflect", axis=0)
    return low[2 : 2 + (len(samples) + 1) // 2], -high[2 : 2 + len(samples) // 2]
