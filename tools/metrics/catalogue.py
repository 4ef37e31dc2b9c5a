"""Every metric by name, and the calls that score pictures with them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.fields import sharpness
from mottle.picture import Source, as_picture
from mottle.texture.fit import measure
from mottle.tools.metrics import (
    areas,
    orientation,
    perceptual,
    pixelwise,
    planes,
    spectral,
    split,
    subbands,
    weights,
)


class _Analysed:
    """A picture, and whatever has been worked out from it so far."""

    def __init__(self, pixels: np.ndarray, as_rgb: bool = False, given: dict[str, np.ndarray] | None = None) -> None:
        self.pixels, self._as_rgb, self.given = pixels, as_rgb, given or {}
        self.is_grey = pixels.shape[2] < 3

    @cached_property
    def values(self) -> np.ndarray:
        values = planes.float_planes(self.pixels)
        return planes.as_rgb(values) if self._as_rgb else values

    @cached_property
    def bands(self) -> subbands.Bands:
        return subbands.bands(self.values)

    @cached_property
    def spectra(self) -> spectral.Spectra:
        return spectral.spectra(self.values)

    @cached_property
    def octaves(self) -> np.ndarray:
        return split.texture_octaves(self.pixels)

    @cached_property
    def edges(self) -> np.ndarray:
        return measure.edges_of(planes.flattened(self.pixels))

    @cached_property
    def detected(self) -> dict[str, np.ndarray]:
        return areas.detected(planes.flattened(self.pixels))

    def area(self, kind: str) -> np.ndarray:
        """(H, W) of bool for "faces", "lettering" or "boxes". Unless boxes were given, they are the other two."""
        if kind in self.given:
            return self.given[kind]
        return self.area("faces") | self.area("lettering") if kind == "boxes" else self.detected[kind]

    @cached_property
    def vgg(self) -> perceptual.Features:
        return perceptual.Features(perceptual.vgg_features, self.values)

    @cached_property
    def alexnet(self) -> perceptual.Features:
        return perceptual.Features(perceptual.alexnet_features, self.values)


_Score = Callable[[_Analysed, _Analysed], float]


@dataclass(frozen=True)
class Metric:
    label: str
    unit: str
    ideal: float  # what a perfect copy scores: infinity, 1 or 0
    min_side: int  # pixels; a smaller picture scores NaN
    _score: _Score = field(repr=False)

    @property
    def better(self) -> str:
        return "lower" if self.ideal == 0 else "higher"


def _on(part: str, function: Callable[[Any, Any], float]) -> _Score:
    return lambda a, b: function(getattr(a, part), getattr(b, part))


def _on_split(function: Callable[[np.ndarray, np.ndarray, np.ndarray], float]) -> _Score:
    return lambda a, b: function(a.values, b.values, a.octaves)


def _psnr_in(kind: str) -> _Score:
    return lambda a, b: areas.psnr_within(a.values, b.values, a.area(kind))


def _dists(a: _Analysed, b: _Analysed) -> float:
    return perceptual.dists(a.vgg, perceptual.vgg_features(b.values))


def _lpips(a: _Analysed, b: _Analysed) -> float:
    return perceptual.lpips(a.alexnet, perceptual.alexnet_features(b.values))


def _distortion(a: _Analysed, b: _Analysed) -> float:
    return measure.measured(planes.flattened(a.pixels), planes.flattened(b.pixels), a.edges).mean


METRICS = {
    "dists": Metric("DISTS", "", 0, 1, _dists),
    "lpips": Metric("LPIPS", "", 0, perceptual.LPIPS_MIN_SIDE, _lpips),
    "distortion": Metric("mottle's distortion", "", 0, 1, _distortion),
    "psnr": Metric("PSNR", "dB", math.inf, 1, _on("values", pixelwise.psnr)),
    "psnr4": Metric("PSNR at 1/4 size", "dB", math.inf, 4, _on("values", pixelwise.psnr4)),
    "psnr_faces": Metric("PSNR in faces", "dB", math.inf, 1, _psnr_in("faces")),
    "psnr_lettering": Metric("PSNR in lettering", "dB", math.inf, 1, _psnr_in("lettering")),
    "psnr_boxes": Metric("PSNR in boxes", "dB", math.inf, 1, _psnr_in("boxes")),
    "ssim": Metric("SSIM", "", 1, pixelwise.SSIM_MIN_SIDE, _on("values", pixelwise.ssim)),
    "ms_ssim": Metric("MS-SSIM", "", 1, pixelwise.MS_SSIM_MIN_SIDE, _on("values", pixelwise.ms_ssim)),
    "structure_psnr": Metric("structure PSNR", "dB", math.inf, 1, _on_split(split.structure_psnr)),
    "texture_sstsim": Metric("texture SSTSIM", "", 1, subbands.MIN_SIDE, _on_split(split.texture_sstsim)),
    "stsim": Metric("STSIM", "", 1, subbands.MIN_SIDE, _on("bands", subbands.stsim)),
    "sstsim": Metric("SSTSIM", "", 1, subbands.MIN_SIDE, _on("bands", subbands.sstsim)),
    "magnitude_rmse": Metric("magnitude RMSE", "levels", 0, subbands.MIN_SIDE, _on("bands", subbands.magnitude_rmse)),
    "log_spectral": Metric("log-spectral distance", "dB", 0, spectral.SEGMENT, _on("spectra", spectral.log_spectral)),
    "itakura": Metric("Itakura distance", "", 0, spectral.SEGMENT, _on("spectra", spectral.itakura)),
    "transport": Metric("transport distance", "levels", 0, spectral.SEGMENT, _on("spectra", spectral.transport)),
}
LEARNED = ("dists", "lpips")  # these need weights
PARTITIONED = ("structure_psnr", "texture_sstsim")  # these cut a picture by the kurtosis test
LOCAL = {"psnr_faces": "faces", "psnr_lettering": "lettering", "psnr_boxes": "boxes"}  # these score only that area
BORROWED = ("distortion", *PARTITIONED)  # these run code of the codec's texture layer, but none of its weights


def chosen(names: Iterable[str] | None, *, has_boxes: bool = False) -> list[str]:
    """The metrics asked for, checked; by default, all that can run here. To give boxes is to ask for psnr_boxes."""
    if names is None:
        return [name for name in METRICS if name not in LEARNED or weights.installed()]
    names = [names] if isinstance(names, str) else list(dict.fromkeys(names))
    for name in names:
        if name not in METRICS:
            raise MottleError(f"there is no metric {name!r}; choose from {', '.join(METRICS)}")
        if name in LEARNED and not weights.installed():
            raise MottleError(f"{METRICS[name].label} needs its weights: {weights.INSTALL}")
    return [*names, "psnr_boxes"] if has_boxes and "psnr_boxes" not in names else names


class Reference:
    """An original, analysed once, to score many copies against."""

    def __init__(self, original: Source, *, boxes: areas.Boxes | None = None) -> None:
        """`boxes`, each (left, top, width, height), are where psnr_boxes looks, in place of what is detected.

        In a dictionary, those under "faces" and "lettering" are also where psnr_faces and psnr_lettering look.
        """
        pixels = as_picture(original).pixels.copy()  # the caller may go on to change its array
        self._original = _Analysed(pixels, given=None if boxes is None else areas.given(boxes, *pixels.shape[:2]))

    def area(self, metric: str) -> np.ndarray:
        """(H, W) of bool: the pixels that one of the LOCAL metrics scores."""
        return self._original.area(LOCAL[metric])

    def compare(self, copy: Source, *, metrics: Iterable[str] | None = None) -> dict[str, float]:
        """Each metric's score. It is NaN where the metric does not apply to this picture."""
        names = chosen(metrics)
        a, pixels = self._original, as_picture(copy).pixels
        if pixels.shape[:2] != a.pixels.shape[:2]:
            sizes = (f"{each.shape[1]}x{each.shape[0]}" for each in (a.pixels, pixels))
            raise MottleError(f"the pictures differ in size: {' and '.join(sizes)}")
        b = _Analysed(pixels)
        if a.is_grey != b.is_grey:
            a, b = (_Analysed(each.pixels, as_rgb=True, given=each.given) for each in (a, b))
        side = min(pixels.shape[:2])
        return {name: METRICS[name]._score(a, b) if side >= METRICS[name].min_side else math.nan for name in names}


def compare(
    original: Source, copy: Source, *, metrics: Iterable[str] | None = None, boxes: areas.Boxes | None = None
) -> dict[str, float]:
    """Scores a copy against its original. Each is an array, a Pillow image or a path, .mottle files included."""
    return Reference(original, boxes=boxes).compare(copy, metrics=metrics)


def describe(image: Source) -> dict[str, float]:
    """One picture's sharpness_s and sharpness_si, its orientation in degrees, and that orientation's coherence."""
    plane = planes.luma(planes.float_planes(as_picture(image).pixels))
    shifted = sharpness.prepared(plane)
    s, si = (sharpness.sharpness_index(shifted, exact=exact) for exact in (False, True))
    direction, coherence = orientation.orientation(planes.periodic(plane))
    return {"sharpness_s": s, "sharpness_si": si, "orientation": direction, "coherence": coherence}
