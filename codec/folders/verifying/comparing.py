"""What a worker does with one coded file: decode it, and compare it with its original."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from PIL import Image

from mottle.bitstream.container import Tag
from mottle.bitstream.errors import MottleError
from mottle.bitstream.measurement import Measured
from mottle.chunks import chunks_of
from mottle.files.messages import collecting_warnings
from mottle.files.moving import reframed
from mottle.files.samples import has_alpha
from mottle.files.shot import shot_of
from mottle.files.writing import picture_bytes
from mottle.metadata import Metadata
from mottle.picture import Picture, decode_picture, read_data
from mottle.texture.fit.measure import measured

Box = tuple[int, int, int, int]  # x, y, width, height

_CROP_SIDE = 256
_LABELS = {"icc": "ICC profile", "exif": "EXIF", "xmp": "XMP", "iptc": "IPTC", "dpi": "resolution"}
_DPI_TOLERANCE = 1e-3  # a file holds four decimals
# Two pictures are different ones if, shrunk to this many cells a side, they differ by this share of the range (RMS).
_CELLS, _ANOTHER_PICTURE = 8, 0.04


@dataclass(frozen=True)
class CropPair:
    """The surroundings of the worst place, as PNG files."""

    box: Box
    original: bytes
    decoded: bytes


@dataclass(frozen=True)
class Examined:
    errors: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    measured: Measured | None = None
    crops: CropPair | None = None


def examined(
    data: bytes, source: bytes | None, options: dict[str, Any] | None, max_pixels: int, crops: bool
) -> Examined:
    """`options` are those of the record, which has then shown that `data` was made from `source`; or else None."""
    chunks = chunks_of(data)
    if Tag.MODEL in chunks and Tag.HEADER not in chunks:  # a file of `mottle fit`
        from mottle.models.texture import Texture

        Texture.from_bytes(data)
        return Examined()
    with collecting_warnings() as errors:  # such as a damaged gain map, which decoding passes over
        decoded = decode_picture(data, max_pixels=max_pixels)
    if source is None:
        return Examined(tuple(errors))
    with collecting_warnings() as losses:
        original = _as_coded(source, options or {}, max_pixels)
    warnings = [f"its original has more: {loss}" for loss in losses]
    for difference, serious in _metadata_differences(original.metadata, decoded.metadata, options):
        (errors if serious else warnings).append(difference)
    if original.gain_map and not decoded.gain_map:
        errors.append("it lacks its original's HDR gain map")
    if _shape(original) != _shape(decoded):
        return Examined((f"it has {_shape(decoded)}, and its original {_shape(original)}", *errors), tuple(warnings))
    before, after = _shown(original.pixels), _shown(decoded.pixels)
    if options is None and _distance(before, after) > _ANOTHER_PICTURE:
        errors.insert(0, "it shows another picture than its original")
    elif Tag.LOSSLESS in chunks and not np.array_equal(before, after):
        errors.insert(0, "it is lossless, and its pixels are not its original's")
    found = measured(before, after)
    around = _crops(original, decoded, found.worst_box) if crops else None
    return Examined(tuple(errors), tuple(warnings), found, around)


def examined_plain(data: bytes, max_pixels: int) -> Examined:
    """For an AVIF file without mottle's box. That is at the end, so a file that was cut short looks the same."""
    with collecting_warnings():
        read_data(data, frame=0, max_pixels=max_pixels)
    return Examined(warnings=("it is a plain AVIF file, or has lost mottle's texture",))


def _as_coded(source: bytes, options: dict[str, Any], max_pixels: int) -> Picture:
    try:
        picture = read_data(source, frame=options.get("frame"), max_pixels=max_pixels)
        return reframed(picture, options.get("crop"), options.get("resize"))
    except MottleError as error:
        raise MottleError(f"it decodes, and its original cannot be read: {error}") from error


def _metadata_differences(
    original: Metadata, kept: Metadata, options: dict[str, Any] | None
) -> Iterator[tuple[str, bool]]:
    """Each, and whether it is a failure. A loss is, unless it was asked for. A change may be someone's edit."""
    had, has, after_strip = vars(original), vars(kept), vars(original.stripped())
    lost = [name for name in had if had[name] is not None and has[name] is None]
    stripped = [name for name in lost if options and options.get("strip") and after_strip[name] is None]
    changed = [name for name in had if name not in lost and not _same(name, had[name], has[name])]
    if stripped:
        yield f"--strip has left out its original's {_named(stripped)}", False
    if lost := [name for name in lost if name not in stripped]:
        yield f"it lacks its original's {_named(lost)}", True
    taken, says = shot_of(original).date, shot_of(kept).date
    if taken and says and taken != says:
        yield f"it was taken at {says}, and its original at {taken}", options is None
    if changed:
        yield f"it differs from its original in: {_named(changed)}", False


def _same(name: str, first: Any, second: Any) -> bool:
    if name == "dpi" and first and second:
        return np.allclose(first, second, rtol=0, atol=_DPI_TOLERANCE)
    return bool(first == second)


def _named(fields: list[str]) -> str:
    return ", ".join(_LABELS.get(name, name.replace("_", " ")) for name in fields)


def _shape(picture: Picture) -> str:
    height, width, channels = picture.pixels.shape
    return f"{width}x{height} pixels of {channels} x {8 * picture.pixels.itemsize} bits"


def _shown(pixels: np.ndarray) -> np.ndarray:
    """(H, W, 1 or 3), over mid-grey: hidden colour does not count, and errors in alpha do."""
    if not has_alpha(pixels):
        return pixels
    top, shown = np.iinfo(pixels.dtype).max, np.empty_like(pixels[..., :-1])
    for row, result in zip(pixels, shown, strict=True):
        alpha = row[:, -1:] / top
        result[:] = np.rint(row[:, :-1] * alpha + top / 2 * (1 - alpha))
    return shown


def _distance(first: np.ndarray, second: np.ndarray) -> float:
    cells = [min(_CELLS, max(side // _CELLS, 1)) for side in first.shape[1::-1]]
    planes = (first[..., index].astype(np.float32) - second[..., index] for index in range(first.shape[2]))
    means = [np.asarray(Image.fromarray(plane).resize((cells[0], cells[1]), Image.Resampling.BOX)) for plane in planes]
    return float(np.sqrt(np.mean(np.square(means)))) / np.iinfo(first.dtype).max


def _crops(original: Picture, decoded: Picture, place: Box) -> CropPair:
    height, width, _ = original.pixels.shape
    across, down = min(_CROP_SIDE, width), min(_CROP_SIDE, height)
    left = min(max(place[0] + (place[2] - across) // 2, 0), width - across)
    top = min(max(place[1] + (place[3] - down) // 2, 0), height - down)

    def png(picture: Picture) -> bytes:
        """With the colour description, and without what may be personal."""
        part = picture.pixels[top : top + down, left : left + across]
        with collecting_warnings():
            return picture_bytes(Picture(part, replace(picture.metadata.stripped(), dpi=None)), "png")

    return CropPair((left, top, across, down), png(original), png(decoded))
