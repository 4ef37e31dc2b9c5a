"""The options of encode() and decode(), checked."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from mottle.bitstream.errors import MottleError

DEFAULT_EFFORT = 5
MAX_TEXTURE = 4
MAX_SEED = 2**64 - 1
STRUCTURES = ("auto", "av1", "wavelet")
METHODS = ("auto", "regions")
REGION_MODELS = ("auto", "gmrf", "texton")
FORMATS = ("mottle", "avif")
SCALES = (1, 2, 4, 8)


@dataclass(frozen=True)
class Options:
    quality: float
    target_size: int | None
    effort: int
    lossless: bool
    texture: float
    structure: str
    format: str
    lossless_alpha: bool = False
    keep_hidden: bool = False
    crop: tuple[int, int, int, int] | None = None
    resize: int | tuple[int, int] | None = None
    mends: bool = True
    target_distortion: float | None = None
    method: str = "auto"
    region_model: str = "auto"
    has_regions: bool = False  # of the user's

    def __post_init__(self) -> None:
        check_number("quality", self.quality, 0, 100)
        check_number("effort", self.effort, 1, 9, Integral)
        check_number("texture", self.texture, 0, MAX_TEXTURE)
        check_choice("structure", self.structure, STRUCTURES)
        check_choice("format", self.format, FORMATS)
        check_choice("method", self.method, METHODS)
        check_choice("the region model", self.region_model, REGION_MODELS)
        if self.target_size is not None:
            check_number("the target size", self.target_size, 1, math.inf, Integral)
        if self.crop is not None:
            check_box("the crop", self.crop)
        if not (self.resize is None or are_whole([self.resize], (1,)) or are_whole(self.resize, (1, 1))):
            wanted = "a width, or a width and a height, in whole pixels from 1"
            raise MottleError(f"resize must be {wanted}, not {self.resize!r}")
        if self.target_distortion is not None:
            check_number("the target distortion", self.target_distortion, 0, math.inf)
        if self.lossless and self.target_size is not None:
            raise MottleError("a lossless file cannot be given a target size")
        if self.target_distortion is not None and (self.lossless or self.target_size is not None):
            raise MottleError("a target distortion goes with neither a target size nor a lossless file")
        if self.has_regions and (self.lossless or self.texture == 0):
            raise MottleError(
                "regions are drawn, not coded, so they go with neither a lossless file nor a texture of 0"
            )
        if self.lossless and self.structure == "av1":
            raise MottleError("the av1 structure coder is not lossless: use auto or wavelet")
        if self.format == "avif" and (self.lossless or self.structure == "wavelet"):
            raise MottleError("an AVIF file needs the av1 structure coder, which is lossy: write a .mottle file")

    def coder_for(self, depth: int) -> str:
        if depth > 8 and (self.structure == "av1" or self.format == "avif"):
            raise MottleError("the picture has 16 bits and AV1 would keep 8: write a .mottle file with structure auto")
        return "wavelet" if depth > 8 or self.structure == "wavelet" else "av1"


@dataclass(frozen=True)
class View:
    """What `decode` is to make of a file."""

    texture: float = 1.0
    scale: int = 1
    box: tuple[int, int, int, int] | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        check_number("texture", self.texture, 0, MAX_TEXTURE)
        check_choice("scale", self.scale, SCALES)
        check_number("the seed", self.seed, 0, MAX_SEED, Integral)
        if self.box is not None:
            check_box("the box", self.box)


def check_box(name: str, box: object) -> None:
    if not are_whole(box, (0, 0, 1, 1)):
        wanted = "four whole numbers, left and top from 0, then width and height from 1"
        raise MottleError(f"{name} must be {wanted}, not {box!r}")


def check_number(name: str, value: float, low: float, high: float, kind: type = Real) -> None:
    if not isinstance(value, kind) or isinstance(value, bool) or not low <= value <= high:
        noun = "a whole number" if kind is Integral else "a number"
        bounds = f"of at least {low}" if high == math.inf else f"from {low} to {high}"
        raise MottleError(f"{name} must be {noun} {bounds}, not {value!r}")


def are_whole(values: object, lowest: tuple[int, ...]) -> bool:
    """Whether `values` is a tuple or list of whole numbers, one for each of `lowest` and none below it."""
    if not isinstance(values, tuple | list) or len(values) != len(lowest):
        return False
    pairs = zip(values, lowest, strict=True)
    return all(
        isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= low for value, low in pairs
    )


def check_choice(name: str, value: object, choices: tuple) -> None:
    if not isinstance(value, str | Integral) or value not in choices:
        raise MottleError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")
