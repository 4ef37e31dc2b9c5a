"""Training examples: varied crops of a folder's pictures, and what the coder sees in them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from PIL import Image
from scipy.ndimage import gaussian_filter

from mottle.bitstream.errors import MottleError
from mottle.structure.lossless import reversible
from mottle.structure.wavelet import encoder, pyramid
from mottle.structure.wavelet.context import PASSES, TAP_BITS, TAP_GROUPS, TAPS, Band, Plane, gather, places
from mottle.structure.wavelet.header import WaveletHeader
from mottle.structure.wavelet.lifting import CDF_97, INTERPOLATING, Wavelet
from mottle.structure.wavelet.model import Model

SIDE = 320
KINDS = 3 * len(PASSES)
_MAX_REDUCTION = 3.0  # shrinking makes detail denser, and hides an earlier JPEG's blocks
_SHARES = {"unscaled": 0.35, "grey": 0.08, "noisy": 0.25, "deep": 0.12, "recoloured": 0.3, "soft chroma": 0.4}
_CHROMA_BLUR_RANGE = (0.6, 2.0)  # pixels: most cameras and scanners record less colour detail than luma
_LUMA = np.array([0.299, 0.587, 0.114])
_NOISE_RANGE = (0.3, 4.0)  # standard deviations, in 8-bit values
_FIDELITY_RANGE = (10, 95)
_DEEP_FIDELITY_RANGE = (88, 100)
_DEAD_ZONE_ROUNDING = 0.38  # stands in for the real quantiser until there is a model
_QUIET_SHARE = 0.15  # places with only zeros around them are drawn this much less often, and weigh more
_LEVEL_BOOST = 1.5  # and each coarser level this much more often


@dataclass(frozen=True)
class Coded:
    """A crop as the coder sees it."""

    shape: tuple[int, int, int]
    wavelet: Wavelet
    bands: pyramid.Pyramid  # the coded integers
    finest: np.ndarray | None = None  # (4 C, h, w): the true low and detail bands of level 0, in steps

    def level(self) -> pyramid.LevelBands:
        return pyramid.walk(self.shape, self.wavelet, self.plane)

    def plane(self, band: Band) -> Plane:
        values = self.bands[band.level, band.channel, band.orientation]
        return Plane((values << TAP_BITS) + band.remainders, pyramid.bias_of(values, band))


def read_folder(folder: Path, exclude: Sequence[str]) -> list[Image.Image]:
    """The pictures of a folder that are large enough to crop."""
    suffixes = Image.registered_extensions()
    paths = [path for path in sorted(folder.iterdir()) if path.suffix.lower() in suffixes]
    pictures = [Image.open(path).convert("RGB") for path in paths if not any(map(path.match, exclude))]
    if not (pictures := [picture for picture in pictures if min(picture.size) >= SIDE]):
        raise MottleError(f"{folder} holds no picture of at least {SIDE}x{SIDE} pixels")
    return pictures


def crops(pictures: Sequence[Image.Image], count: int, random: np.random.Generator) -> Iterator[np.ndarray]:
    """(SIDE, SIDE, 1 or 3) uint8 or uint16 crops: shrunk, turned, recoloured and with noise added, all at random."""
    sides = np.array([min(picture.size) for picture in pictures])
    for index in random.choice(len(pictures), count, p=sides / sides.sum()):
        picture = pictures[index]
        chosen = {name: random.random() < share for name, share in _SHARES.items()}
        span = SIDE if chosen["unscaled"] else int(SIDE * random.uniform(1, min(_MAX_REDUCTION, sides[index] / SIDE)))
        left, top = (int(random.integers(side - span + 1)) for side in picture.size)
        planes = picture.crop((left, top, left + span, top + span)).split()
        values = np.dstack([plane.convert("F").resize((SIDE, SIDE), Image.Resampling.LANCZOS) for plane in planes])
        values = np.rot90(values, int(random.integers(4)))[:: random.choice([-1, 1])]
        if chosen["recoloured"]:
            values = values[..., random.permutation(3)]
        if chosen["soft chroma"]:
            luma = (values @ _LUMA)[..., None]
            values = luma + gaussian_filter(values - luma, random.uniform(*_CHROMA_BLUR_RANGE), axes=(0, 1))
        if chosen["grey"]:
            values = values.mean(axis=2, keepdims=True)
        if chosen["noisy"] or chosen["deep"]:
            shared, separate = np.exp(random.uniform(*np.log(_NOISE_RANGE))) * random.dirichlet([1, 1])
            values = values + random.normal(0, shared, (SIDE, SIDE, 1)) + random.normal(0, separate, values.shape)
        if chosen["deep"]:
            yield np.rint(values.clip(0, 255) * 2 ** random.uniform(2, 8)).astype(np.uint16)
        else:
            yield np.rint(values.clip(0, 255)).astype(np.uint8)


def code_losslessly(crop: np.ndarray) -> Coded:
    return Coded((SIDE, SIDE, crop.shape[2]), INTERPOLATING, reversible.transform(crop))


def code_lossily(crop: np.ndarray, model: Model | None, random: np.random.Generator) -> Coded:
    """At a random fidelity: quantised as the encoder would with `model`, or without one by a dead zone."""
    shape = SIDE, SIDE, crop.shape[2]
    fidelity = random.uniform(*(_FIDELITY_RANGE if crop.itemsize == 1 else _DEEP_FIDELITY_RANGE))
    header = WaveletHeader(0, encoder.step_for(fidelity, 8 * crop.itemsize), encoder.colour_axes(crop))
    bands = pyramid.decompose(components := list(encoder.components(crop, header)), encoder.split)
    finest = np.array([band for low, details in map(_first_level, components) for band in (low, *details)])
    if model:
        pyramid.write(bands, shape, CDF_97, model, partial(encoder.quantise, tables=model.tables))
        bands = {key: quarters >> TAP_BITS for key, quarters in bands.items()}
    else:
        bands = {key: (band + _DEAD_ZONE_ROUNDING * np.sign(band)).astype(np.int32) for key, band in bands.items()}
    return Coded(shape, CDF_97, bands, finest)


def _first_level(plane: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    return pyramid.analyse(plane, encoder.split)


def coefficients(pictures: Iterable[Coded], share: float, random: np.random.Generator) -> list[np.ndarray]:
    """About `share` of the coefficients. For each kind, (N, TAPS + 5): taps, value, level, channel, offset, weight."""
    rows: list[list[np.ndarray]] = [[] for _ in range(KINDS)]

    def visit(coded: Coded, importance: float, band: Band) -> Plane:
        plane = coded.plane(band)
        values = plane.quarters >> TAP_BITS
        for phase in range(len(PASSES) if values.any() else 0):
            target = places(values, phase)
            numbers, taps = gather(band, plane, phase, (slice(0, target.shape[0]), slice(0, target.shape[1])))
            busy = taps[numbers < TAPS - len(TAP_GROUPS[-1])].any(axis=0) | (target.ravel() != 0)
            chance = np.minimum(share * _LEVEL_BOOST**band.level * np.where(busy, 1, _QUIET_SHARE), 1)
            drawn = np.flatnonzero(random.random(target.size) < chance)
            block = np.zeros((len(drawn), TAPS + 5), np.float32)
            block[:, numbers] = taps[:, drawn].T / (1 << TAP_BITS)
            block[:, TAPS] = target.ravel()[drawn]
            block[:, TAPS + 1 : -2] = band.level, band.channel
            block[:, -2] = (plane.bias - places(band.remainders, phase).ravel()[drawn]) / (1 << TAP_BITS)
            block[:, -1] = importance / chance[drawn]
            rows[len(PASSES) * band.orientation + phase].append(block)
        return plane

    for coded in pictures:
        # A byte counts for more in a small file. The sum of log magnitudes stands in for the size.
        size = sum(np.log2(1 + np.abs(band)).sum() for band in coded.bands.values())
        pyramid.walk(coded.shape, coded.wavelet, partial(visit, coded, 1 / np.sqrt(size + SIDE**2 / 50)))
    return [np.concatenate(blocks) for blocks in rows]
