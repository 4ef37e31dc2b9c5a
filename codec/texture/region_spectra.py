"""A region's model as an amplitude spectrum on a 64 x 64 grid, and as the zero-phase kernel that has it."""

import math
from functools import lru_cache

import numpy as np

from mottle.bitstream import adaptive
from mottle.bitstream.binary import Reader
from mottle.bitstream.errors import FormatError
from mottle.fields.fourier import from_fourier
from mottle.fields.gmrf import Gmrf, causal_offsets
from mottle.fields.noise import Impulses
from mottle.texture import region_chunk
from mottle.texture.geometry import SUPERBLOCK

GRID = (SUPERBLOCK, SUPERBLOCK)
GMRF_RADII = (1, 2, 3)
GMRF_UNIT = 64  # of a coefficient
TEXTON_SIDES = (16, 32, 64)
TEXTON_ALPHABET = 32  # values that a quantised logarithm of amplitude can take
TEXTON_STEP = 0.5  # natural logarithms of amplitude
_LEAST_ERROR_GAIN = 0.01  # bounds a GMRF's peaks


@lru_cache(maxsize=8)  # the encoder asks for each candidate's twice, and a texton is slow to unpack
def kernel(component: region_chunk.Component) -> np.ndarray:
    """(side, side) float32, centred, not to be changed. Its energy is the square of the component's gain."""
    amplitude = (_gmrf if component.model == region_chunk.GMRF else _texton)(Reader(component.spectrum))
    amplitude[0, 0] = 0
    taps = from_fourier(amplitude, (len(amplitude),) * 2)
    return (taps * 2 ** ((component.gain - 128) / 16) / np.linalg.norm(taps)).astype(np.float32)


def mixing(law: region_chunk.Law) -> np.ndarray:
    """(3, 3): from the components to opponent colour."""
    unit = region_chunk.SHARE_UNIT
    return np.array([[unit, 0, 0], [law.red, unit, 0], [law.green, law.red_to_green, unit]], np.float32) / unit


def impulses_of(density: int, balance: int) -> Impulses:
    """From their codes."""
    if density == region_chunk.GAUSSIAN:
        return Impulses()
    octave, eighths = divmod(density - 1, 8)
    return Impulses(math.ldexp(8 + eighths, octave - 15), balance / region_chunk.BALANCE_UNIT)


def pack_gmrf(radius: int, model: Gmrf) -> bytes:
    return bytes([radius]) + np.rint(model.coefficients * GMRF_UNIT).clip(-128, 127).astype(np.int8).tobytes()


def pack_texton(steps: np.ndarray) -> bytes:
    """(side, side / 2 + 1) logarithms of amplitude in steps, with the constant at [0, 0]."""
    return bytes([len(steps)]) + adaptive.encode([(_texton_grid(len(steps)), steps[None])])


def unpack_gmrf(spectrum: bytes) -> tuple[int, np.ndarray]:
    """Its radius, and the coefficient of each of that radius's causal offsets."""
    reader = Reader(spectrum)
    if (radius := reader.byte()) not in GMRF_RADII:
        raise FormatError("damaged file: a region's GMRF is out of range")
    return radius, np.frombuffer(reader.take(len(causal_offsets(radius))), np.int8) / GMRF_UNIT


def _gmrf(reader: Reader) -> np.ndarray:
    radius, coefficients = unpack_gmrf(reader.rest())
    error_filter = np.zeros(GRID)
    error_filter[0, 0] = 1
    error_filter[tuple(causal_offsets(radius).T)] = -coefficients
    return 1 / np.maximum(np.abs(np.fft.rfft2(error_filter)), _LEAST_ERROR_GAIN)


def _texton(reader: Reader) -> np.ndarray:
    if (side := reader.byte()) not in TEXTON_SIDES:
        raise FormatError("damaged file: a region's texton is out of range")
    return np.exp(TEXTON_STEP * adaptive.decode(reader.rest(), [_texton_grid(side)])[0][0].astype(float))


def _texton_grid(side: int) -> adaptive.Grid:
    return adaptive.Grid((1, side, side // 2 + 1), TEXTON_ALPHABET, smooth=True)
