"""One picture of what the codec does to another: the partition, the two layers, and where the bytes went."""

import os

import numpy as np
from PIL import Image, ImageDraw

import mottle
from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import MAX_PIXELS
from mottle.files import atomic, formats
from mottle.files.messages import naming
from mottle.inspection import Info
from mottle.picture import Source, as_picture, read_data
from mottle.tools import sheets
from mottle.tools.metrics import planes, split

__all__ = ["explain"]

_PANEL_SIDES = (256, 1024)  # pixels: a picture outside this range is enlarged or reduced by a whole factor
_MIN_WIDTH = 480  # of a column, for its legend
_TEXTURE_GAIN = 4
_TINT = 0.45  # opacity of the partition's colours
_OCTAVE_COLOURS = {2: "#f0e442", 3: "#e69f00", 4: "#d55e00"}
_REGION_COLOUR = "#56b4e9"
_LAYER_COLOURS = ("#0072b2", "#d55e00", _REGION_COLOUR, "#009e73", "#cc79a7", "#888888")
_SWATCH = 12  # pixels
_LEGEND_COLUMNS = 4
_FOOTER_LINES = 6  # the partition's legend, a gap, the total, the bar, and two of the bar's legend


def explain(
    source: Source | bytes, quality: float | None = None, *, frame: int | None = None, max_pixels: int = MAX_PIXELS
) -> Image.Image:
    """Explains a .mottle file (its path or its bytes), or what coding a picture at `quality` (60) gives.

    A file does not hold its original, so its partition is taken from the decoded picture.
    """
    if isinstance(source, str | os.PathLike):
        data = atomic.read_bytes(source)
        with naming(source):
            picture = None if formats.is_mottle(data) else read_data(data, frame=frame, max_pixels=max_pixels)
            return explain(picture or data, quality, max_pixels=max_pixels)
    if isinstance(source, bytes):
        if quality is not None:
            raise MottleError("it is already coded, so a quality cannot be chosen")
        return _sheet(source, None, max_pixels)
    picture = as_picture(source, frame=frame, max_pixels=max_pixels)
    chosen = () if quality is None else (quality,)
    return _sheet(mottle.encode(picture, *chosen, max_pixels=max_pixels), picture.pixels, max_pixels)


def _sheet(data: bytes, original: np.ndarray | None, max_pixels: int) -> Image.Image:
    info = mottle.info(data)
    decoded, structure = (np.atleast_3d(mottle.decode(data, texture=t, max_pixels=max_pixels)) for t in (1, 0))
    partitioned = decoded if original is None else original
    octaves = split.texture_octaves(partitioned)

    step = ceil_div(max(info.width, info.height), _PANEL_SIDES[1])
    zoom = max(_PANEL_SIDES[0] // max(info.width, info.height), 1)

    def panel(values: np.ndarray) -> Image.Image:
        image = Image.fromarray(np.rint(planes.as_rgb(values).clip(0, planes.PEAK)).astype(np.uint8))
        return image.resize((image.width * zoom, image.height * zoom), Image.Resampling.NEAREST)

    # Pixels are dropped, not averaged: averaging would erase the texture that is to be shown.
    base, whole, bare = (planes.float_planes(pixels[::step, ::step]) for pixels in (partitioned, decoded, structure))
    texture = whole - bare
    overlay = _tinted(panel(base), octaves[::step, ::step])
    _outline_regions(overlay, info, zoom / step)
    deviation = float(np.sqrt(np.mean(texture**2)))
    panels = {
        f"Partition of the {'decoded picture' if original is None else 'original'}": overlay,
        "Decoded picture" + (f" (all four show one pixel in {step} each way)" if step > 1 else ""): panel(whole),
        "Structure": panel(bare),
        f"Synthesised texture, amplified {_TEXTURE_GAIN} times (RMS {deviation:.1f} levels)": panel(
            planes.BACKDROP + _TEXTURE_GAIN * texture
        ),
    }
    sheet = sheets.grid(panels, 2, min_width=_MIN_WIDTH, footer=_FOOTER_LINES * sheets.LINE)
    top = sheet.height - _FOOTER_LINES * sheets.LINE
    _draw_legend(sheet, top, _partition_legend(octaves, info))
    _draw_bytes(sheet, top + 3 * sheets.LINE // 2, info)
    return sheet


def _tinted(image: Image.Image, octaves: np.ndarray) -> Image.Image:
    """The picture in grey, so that every colour on it is the partition's."""
    tinted = image.convert("L").convert("RGB")
    for count, colour in _OCTAVE_COLOURS.items():
        mask = Image.fromarray((octaves == count) * np.uint8(_TINT * planes.PEAK))
        tinted.paste(colour, mask=mask.resize(image.size, Image.Resampling.NEAREST))
    return tinted


def _outline_regions(image: Image.Image, info: Info, scale: float) -> None:
    draw = ImageDraw.Draw(image)
    for region in info.regions:
        left, top, right, bottom = (edge * scale for edge in region.box)
        draw.rectangle((left, top, max(right - 1, left), max(bottom - 1, top)), outline=_REGION_COLOUR, width=2)
        corner = (left + sheets.MARGIN, top + sheets.MARGIN)
        draw.text(corner, region.model, _REGION_COLOUR, sheets.FONT, stroke_width=2, stroke_fill=sheets.INK)


def _partition_legend(octaves: np.ndarray, info: Info) -> dict[str, str]:
    legend = {
        f"{count} octaves of texture: {np.mean(octaves == count):.0%}": colour
        for count, colour in _OCTAVE_COLOURS.items()
    }
    return legend | ({f"regions with one model: {len(info.regions)}": _REGION_COLOUR} if info.regions else {})


def _draw_bytes(sheet: Image.Image, top: int, info: Info) -> None:
    draw = ImageDraw.Draw(sheet)
    rate = 8 * info.size / (info.width * info.height)
    total = f"{info.size:,} bytes, {rate:.3f} bits per pixel ({info.width} x {info.height}, {info.structure} structure)"
    draw.text((sheets.MARGIN, top + sheets.LINE // 2), total, sheets.INK, sheets.FONT, anchor="lm")
    left, legend = float(sheets.MARGIN), {}
    for (layer, size), colour in zip(info.layers.items(), _LAYER_COLOURS, strict=False):
        if size:
            right = left + (sheet.width - 2 * sheets.MARGIN) * size / info.size
            draw.rectangle((left, top + sheets.LINE, right, top + 2 * sheets.LINE - 1), colour)
            legend[f"{layer}: {size:,} ({size / info.size:.1%})"] = colour
            left = right
    _draw_legend(sheet, top + 2 * sheets.LINE, legend)


def _draw_legend(sheet: Image.Image, top: int, colours: dict[str, str]) -> None:
    draw = ImageDraw.Draw(sheet)
    for index, (label, colour) in enumerate(colours.items()):
        row, column = divmod(index, _LEGEND_COLUMNS)
        left = sheets.MARGIN + column * 2 * _MIN_WIDTH // _LEGEND_COLUMNS
        middle = top + row * sheets.LINE + sheets.LINE // 2
        draw.rectangle((left, middle - _SWATCH // 2, left + _SWATCH, middle + _SWATCH // 2), colour)
        draw.text((left + _SWATCH + sheets.MARGIN, middle), label, sheets.INK, sheets.FONT, anchor="lm")
