"""A file's summary, as text and as JSON."""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from mottle.files.messages import printable
from mottle.metadata import LIGHT_UNIT, PNG_UNIT, Metadata

if TYPE_CHECKING:
    from mottle.bitstream.measurement import Measured
    from mottle.inspection import GainMapInfo, Info, SplitInfo
    from mottle.region_summary import RegionInfo

_CHANNELS = ("grey", "grey with alpha", "RGB", "RGBA")
_LABEL_WIDTH = 12


def shape(width: int, height: int, channels: int, depth: int) -> str:
    return f"{width}x{height}, {depth}-bit {_CHANNELS[channels - 1]}"


def rate(size: int, pixels: int) -> str:
    return f"{size:,} bytes, {8 * size / pixels:.3f} bit/pixel"


def percent(part: int, whole: int) -> str:
    return f"{part / whole:.1%}"


def compared(size: int, input_size: int) -> str:
    share = percent(size, input_size) + " of" if size < 2 * input_size else f"{size / input_size:,.1f} times"
    return f"{share} the input's {input_size:,} bytes"


def as_json(info: "Info") -> dict[str, Any]:
    """The fields of Info. The profile, EXIF, XMP and IPTC are given as their lengths."""
    fields = asdict(info)
    fields["metadata"] = {
        name: len(value) if isinstance(value, bytes) else value for name, value in fields["metadata"].items()
    }
    return fields


def as_text(info: "Info", file: str | None = None) -> str:
    sections = {
        "picture": [shape(info.width, info.height, info.channels, info.depth)],
        **({"date": [info.date.replace("T", " ")]} if info.date else {}),
        **({"camera": [info.camera]} if info.camera else {}),
        **({"gain map": [_gain_map(info.gain_map)]} if info.gain_map else {}),
        "coding": [f"{info.structure}, {'lossless' if info.lossless else 'lossy'}, format version {info.version}"],
        "size": [rate(info.size, info.width * info.height)],
        **({"distortion": [_distortion(info.distortion)]} if info.distortion else {}),
        "split": [_split(info.split)],
        "layers": [
            f"{name.replace('_', ' '):<10}{size:>12,} bytes {size / info.size:>7.1%}"
            for name, size in info.layers.items()
            if size
        ],
        "regions": [_region(region, info.width * info.height) for region in info.regions],
        "metadata": _metadata(info.metadata),
    }
    return _table(sections, file)


def model_text(model: dict[str, Any], file: str | None = None) -> str:
    return _table({name.replace("_", " "): [_value(value)] for name, value in model.items()}, file)


def _table(sections: dict[str, list[str]], file: str | None) -> str:
    sections = sections if file is None else {"file": [file]} | sections
    width = max(_LABEL_WIDTH, *(len(label) + 2 for label in sections))
    return "\n".join(
        printable(f"{'' if index else label:<{width}}{line}")
        for label, lines in sections.items()
        for index, line in enumerate(lines or ["none"])
    )


def _value(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_value, value))
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _gain_map(gain_map: "GainMapInfo") -> str:
    return f"{gain_map.width}x{gain_map.height}, for HDR up to {gain_map.headroom:.1f} stops above white"


def _distortion(measured: "Measured") -> str:
    left, top, width, height = measured.worst_box
    return f"mean {measured.mean:.3f}, worst {measured.worst:.3f} in the {width}x{height} pixels at ({left}, {top})"


def _split(split: "SplitInfo") -> str:
    if not split.drawn:
        return f"{split.coded:,} bytes coded, nothing drawn"
    regions = " and ".join(f"{model} regions on {share:.1%}" for model, share in split.regions.items())
    network = "without a texture model" if split.texture_model is None else f"by texture model {split.texture_model}"
    drawn = f"{split.drawn:,} bytes to draw from, {network}"
    return f"{split.coded:,} bytes coded, {drawn}, with {f'{regions} of the picture' if regions else 'no regions'}"


def _region(region: "RegionInfo", picture_pixels: int) -> str:
    left, top, right, bottom = region.box
    octaves = "" if region.octaves is None else f"{region.octaves:.1f} octaves drawn, "
    return (
        f"{region.model}, {right - left}x{bottom - top} at ({left}, {top}), "
        f"{region.pixels / picture_pixels:.1%} of the picture, {octaves}"
        f"skewness {region.skewness:z.2f}, excess kurtosis {region.kurtosis:.2f}"
    )


def _metadata(metadata: Metadata) -> list[str]:
    blocks = {"ICC profile": metadata.icc, "EXIF": metadata.exif, "XMP": metadata.xmp, "IPTC": metadata.iptc}
    lines = [f"{name}, {len(block):,} bytes" for name, block in blocks.items() if block]
    lines += [f"text {text.keyword}, {len(text.raw):,} bytes" for text in metadata.texts or ()]
    if metadata.dpi:
        lines.append("resolution {:.5g} x {:.5g} dpi".format(*metadata.dpi))
    if metadata.aspect:
        lines.append("pixels {1}:{0}, width to height".format(*metadata.aspect))
    if metadata.mastering_display:
        brightest, darkest = (value / LIGHT_UNIT for value in metadata.mastering_display[8:])
        lines.append(f"mastering display {darkest:g} to {brightest:g} cd/m2")
    if metadata.light_level:
        brightest, mean = (value / LIGHT_UNIT for value in metadata.light_level)
        lines.append(f"light levels MaxCLL {brightest:g}, MaxFALL {mean:g} cd/m2")
    if metadata.cicp:
        lines.append("cICP primaries {}, transfer {}, matrix {}, full range {}".format(*metadata.cicp))
    if metadata.srgb_intent is not None:
        lines.append(f"sRGB, rendering intent {metadata.srgb_intent}")
    if metadata.gamma is not None:
        lines.append(f"gamma {metadata.gamma / PNG_UNIT:g}")
    if metadata.chromaticities:
        lines.append(f"chromaticities {_value([value / PNG_UNIT for value in metadata.chromaticities])}")
    return lines
