"""The options that a folder job passes on to `encode` or `decode`, and how the record holds them."""

import inspect
import json
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypedDict

from mottle.folders.entries import digest_of

if TYPE_CHECKING:
    import numpy as np

    from mottle.encoder.keeping import Keep

_WITHOUT_EFFECT = ("max_pixels", "threads", "progress")  # on the output's bytes
_IN_THE_NAME = ("format",)
_MASK_DIGITS = 16


class EncodeOptions(TypedDict, total=False):
    quality: float
    target_size: int | None
    target_distortion: float | None
    effort: int
    lossless: bool
    texture: float
    method: str
    regions: "np.ndarray | None"
    region_model: str
    keep: "Keep | None"
    mends: bool
    structure: str
    format: str
    strip: bool
    crop: tuple[int, int, int, int] | None
    resize: int | tuple[int, int] | None
    frame: int | None
    max_pixels: int
    lossless_alpha: bool
    keep_hidden: bool
    threads: int | None


class DecodeOptions(TypedDict, total=False):
    texture: float
    scale: int
    box: tuple[int, int, int, int] | None
    seed: int
    max_pixels: int
    threads: int | None


def recorded(function: Callable[..., Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that decide the output. Defaults are left out, so that a release with more options finds the same.

    Raises TypeError for one that `function` does not take.
    """
    signature = inspect.signature(function)
    signature.bind(None, **options)
    plain = {name: _plain(name, value) for name, value in options.items() if name not in _WITHOUT_EFFECT + _IN_THE_NAME}
    return {name: value for name, value in plain.items() if value != _plain(name, signature.parameters[name].default)}


def _plain(name: str, value: object) -> Any:
    """As it comes back from JSON. 40.0 is 40, and a mask or labels are their size and a digest of their pixels."""
    import numpy as np

    def by_pixels(noun: str, shape: tuple[int, ...], pixels: np.ndarray) -> str:
        return f"{noun} of {'x'.join(map(str, shape[::-1]))}, {digest_of(pixels.tobytes())[:_MASK_DIGITS]}"

    if isinstance(value, np.ndarray) and name == "regions":
        ranks = np.searchsorted(names := np.union1d(value, 0), value)  # only their order counts, and not their type
        return by_pixels("labels", value.shape, ranks.astype(np.min_scalar_type(len(names))))
    if isinstance(value, np.ndarray) and value.dtype == bool:
        return by_pixels("a mask", value.shape, np.packbits(value))
    text = json.dumps(value, default=lambda other: other.tolist() if hasattr(other, "tolist") else repr(other))
    return json.loads(
        text, parse_float=lambda digits: int(number) if (number := float(digits)).is_integer() else number
    )
