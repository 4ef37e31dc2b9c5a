"""Each region's model in the picture's own channels and samples, as `mottle.fields` and `mottle synth` take it."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mottle.decomposition.coded import CodedPicture
from mottle.fields.fourier import from_fourier, to_fourier
from mottle.fields.gmrf import Gmrf, causal_offsets
from mottle.metadata import Metadata
from mottle.models.texture import Texture
from mottle.region_summary import FieldInfo, RegionInfo, old_region, regions_of
from mottle.regions.model import GRID, LEAST_ERROR_GAIN, mixing_of
from mottle.sample_map import KNOT_TOP
from mottle.texture import region_spectra
from mottle.texture.colour import TO_RGB, sample_scale, to_planes
from mottle.texture.geometry import BLOCK

_MOST_PIXELS = 1 << 18  # of a region, for its mean and its noise's strength


@dataclass(frozen=True, eq=False)
class RegionTexture:
    """A region's stationary field, with all its octaves, at its mean strength. C is 1 or 3."""

    mean: np.ndarray  # (C,), in the picture's samples
    kernel: np.ndarray  # (64, 64, C, N): turns N white noises of variance 1 into the field, in the picture's samples
    gmrf: Gmrf | None  # the same field, unless any of its noises is a texton
    _texture: Texture = field(repr=False)

    def model_file(self) -> bytes:
        """The bytes of a file for `mottle synth`. It holds a GMRF as it is; otherwise it is fitted to a draw."""
        return self._texture.model_file(self.gmrf)


@dataclass(frozen=True)
class _Stored:
    """A region as either chunk gives it, in planes and 8-bit levels of the coded samples."""

    info: RegionInfo
    transfers: np.ndarray  # (64, 33, N): each field's amplitudes
    mixing: np.ndarray  # (planes, planes): from the fields, also those that are missing, to the planes


def textures_of(coded: CodedPicture) -> tuple[RegionTexture, ...]:
    stored = _of_chunk_f(coded) if coded.regions else _of_chunk_r(coded)
    return tuple(_texture(coded, label, each) for label, each in enumerate(stored, start=1))


def _of_chunk_f(coded: CodedPicture) -> Iterator[_Stored]:
    assert coded.regions
    described, gains = regions_of(coded.regions, coded.header), coded.regions.gains
    for label, (model, info) in enumerate(zip(coded.regions.models, described, strict=True), start=1):
        gain = _root_mean_square(gains[coded.labels == label]) if info.pixels else 1
        yield _Stored(info, gain * np.dstack([each.amplitude for each in model.spectra]), mixing_of(model.shares))


def _of_chunk_r(coded: CodedPicture) -> Iterator[_Stored]:
    """Such a region is only the noise about the mean, and its strength is not stored, so that is measured."""
    planes = coded.mean.shape[2]
    for label, region in enumerate(coded.old_regions, start=1):
        drawn, mean = (_inside(coded, each, label)[None] for each in (coded.unmended.drawn, coded.unmended.mean))
        mixing = region_spectra.mixing(region.law)[:planes, :planes]
        noises = np.linalg.solve(mixing, (to_planes(drawn) - to_planes(mean))[:planes, 0])
        kernels = map(region_spectra.kernel, region.components)
        transfers = [
            np.abs(to_fourier(kernel, GRID)) * _root_mean_square(noise) / np.linalg.norm(kernel)
            for kernel, noise in zip(kernels, noises, strict=False)
        ]
        yield _Stored(old_region(region, coded.header), np.dstack(transfers), mixing)


def _texture(coded: CodedPicture, label: int, stored: _Stored) -> RegionTexture:
    samples, channels = _inside(coded, coded.mean, label), coded.header.colour_shape[2]
    mixing = np.eye(channels)
    mixing[: len(stored.mixing), : len(stored.mixing)] = stored.mixing
    to_colour = (TO_RGB if channels == 3 else np.eye(1)) @ mixing
    to_samples = sample_scale(samples.dtype) * _slopes(coded, samples)[:, None] * to_colour

    fields = stored.info.fields[: stored.transfers.shape[2]]
    kernel = to_samples[:, : len(fields)] * from_fourier(stored.transfers, GRID)[:, :, None, :]
    gmrf = _gmrf(fields, stored.transfers, to_samples) if all(each.model == "gmrf" for each in fields) else None
    shown = coded.sample_map.table(samples.dtype)[samples] if coded.sample_map else samples
    mean, top = np.resize(shown.mean(0), channels), np.iinfo(samples.dtype).max
    moments, metadata = (stored.info.skewness, stored.info.kurtosis), Metadata.of(coded.chunks).stripped()
    return RegionTexture(mean, kernel, gmrf, Texture(mean / top, kernel / top, *moments, coded.header.depth, metadata))


def _inside(coded: CodedPicture, pixels: np.ndarray, label: int) -> np.ndarray:
    """(n, C): the pixels of a region's blocks, evenly thinned. For a region without blocks, those of the picture."""
    own = coded.labels == label
    places = np.argwhere(own if own.any() else ~own) * BLOCK
    places = places[:: 1 + len(places) * BLOCK**2 // _MOST_PIXELS]
    return np.concatenate([pixels[y : y + BLOCK, x : x + BLOCK].reshape(-1, pixels.shape[2]) for y, x in places])


def _slopes(coded: CodedPicture, samples: np.ndarray) -> np.ndarray:
    """(C,) or (1,): by how much the sample map stretches a small difference at these (n, C) samples."""
    if coded.sample_map is None:
        return np.ones(1)
    rises = np.diff(coded.sample_map.knots)
    segments = samples.astype(np.int64) * len(rises) >> coded.header.depth
    return np.sqrt(np.mean((rises[segments] * len(rises) / KNOT_TOP) ** 2, 0))


def _gmrf(fields: tuple[FieldInfo, ...], transfers: np.ndarray, to_samples: np.ndarray) -> Gmrf:
    """Independent GMRFs, mixed by a (C, C) matrix, are one GMRF whose coefficients are matrices."""
    offsets = causal_offsets(max(dy for each in fields for dy, _ in each.offsets))
    places = {tuple(offset): place for place, offset in enumerate(offsets.tolist())}
    diagonals, deviations = np.zeros((len(offsets), len(to_samples))), np.zeros(len(to_samples))
    for index, each in enumerate(fields):
        diagonals[[places[offset] for offset in each.offsets], index] = each.coefficients
        alone = Gmrf(offsets, diagonals[:, index, None, None], np.eye(1))
        amplitudes = np.abs(alone.transfer(GRID)[..., 0, 0])
        deviations[index] = np.median(transfers[..., index] / amplitudes)
        # Rounded coefficients can sum to 1, which is infinite power at frequency 0. The format caps that, and so does
        # this, since a Gmrf has no cap of its own.
        if amplitudes[0, 0] > 1 / LEAST_ERROR_GAIN:
            diagonals[:, index] *= (1 - LEAST_ERROR_GAIN) / diagonals[:, index].sum()
    coefficients = (to_samples * diagonals[:, None, :]) @ np.linalg.pinv(to_samples)
    return Gmrf(offsets, coefficients, (to_samples * deviations**2) @ to_samples.T)


def _root_mean_square(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))
