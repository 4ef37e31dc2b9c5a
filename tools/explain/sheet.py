"""Draws a file's split as one sheet: the pictures, a map of each scale below them, the mends, and the bytes."""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageColor, ImageDraw
from scipy import ndimage

from mottle.bitstream.arithmetic import ceil_div
from mottle.inspection import Info
from mottle.mends.cells import CELL
from mottle.mends.chunk import Mends
from mottle.regions.bands import DEEPEST
from mottle.texture.fit.measure import cell_areas
from mottle.texture.geometry import BLOCK
from mottle.texture.parameters import PLAIN
from mottle.tools import sheets
from mottle.tools.explain import split
from mottle.tools.metrics import planes

COLUMNS = 4
MIN_WIDTH = 400  # pixels of a column, for its caption
DRAWN_GAIN = 4

# Okabe and Ito's colours, which stay distinct to the colour-blind.
PART_COLOURS = ("#0072b2", "#f0e442", "#d55e00")  # of split.PARTS
PLAIN_COLOUR, DAMPED_COLOUR = "#009e73", "#cc79a7"
REGION_COLOURS = {"gmrf": "#56b4e9", "texton": "#e69f00"}
MEND_COLOURS, POINT_COLOUR = ("#d55e00", "#009e73", "#56b4e9"), "#f0e442"  # corrected, kept and quietened cells
# In the order of Info.layers.
_LAYER_COLOURS = ("#0072b2", "#d55e00", "#56b4e9", "#e69f00", "#009e73", "#f0e442", "#cc79a7", "#888888")
_NO_DETAIL_COLOUR = "white"

_PANEL_SIDES = (384, 1024)  # pixels: a picture outside this range is enlarged or thinned by a whole factor
_SCALE_OPACITY, _BLOCK_OPACITY = 0.75, 0.6
_REGION_OPACITIES = 0.2, 0.8  # from no octave drawn to the most
_BYTES_LINES = 4  # a gap, the total, the bar, and the bar's legend
_OUTLINE = 2  # pixels
_RING = 5  # pixels: the radius of a point's mark
_SWATCH = 12  # pixels


@dataclass(frozen=True)
class _View:
    """The pixels of the picture that a panel shows. They are dropped, not averaged, which would erase the texture."""

    rows: np.ndarray
    columns: np.ndarray
    step: int

    @classmethod
    def of(cls, height: int, width: int) -> "_View":
        step, zoom = ceil_div(max(height, width), _PANEL_SIDES[1]), max(_PANEL_SIDES[0] // max(height, width), 1)
        return cls(np.arange(0, height, step).repeat(zoom), np.arange(0, width, step).repeat(zoom), step)

    def __call__(self, grid: np.ndarray, size: int = 1) -> np.ndarray:
        """A (rows, columns, ...) grid of `size` pixels a cell, at the panel's pixels."""
        return grid[np.ix_(self.rows // size, self.columns // size)]


def sheet_of(stages: split.Stages, info: Info) -> Image.Image:
    view, areas = _View.of(info.height, info.width), stages.areas()
    alpha = [] if stages.alpha is None else [view(stages.alpha)]

    def shown(picture: np.ndarray) -> np.ndarray:
        return planes.as_rgb(planes.float_planes(np.dstack([view(picture), *alpha])))

    structure, decoded = shown(stages.structure), shown(stages.decoded)
    grey = planes.as_rgb(planes.luma(decoded)[..., None])  # so that every colour on a map is the map's
    thinned = f" (one pixel in {view.step} each way)" if view.step > 1 else ""
    panels = {
        f"Decoded picture{thinned}": _image(decoded),
        "Coded: the structure": _image(structure),
        f"Drawn: their difference, times {DRAWN_GAIN}": _amplified(decoded - structure),
        "Regions and plain blocks": _decisions(grey, view, stages, info),
    }
    for index, octave in enumerate(split.shares(stages)):
        panels[_scale_caption(index, split.overall(octave, areas))] = _scale_map(grey, view, octave)
    legends = {"Scales": _scales_legend(), "Blocks": _decisions_legend(stages, info)}
    if stages.mends and stages.unmended is not None:
        unmended = shown(stages.unmended)
        panels |= {
            "Without its mends": _image(unmended),
            f"What the mends change, times {DRAWN_GAIN}": _amplified(decoded - unmended),
            f"The noise that is left, times {DRAWN_GAIN}": _amplified(decoded - shown(stages.mean)),
            f"Mends: {info.layers['mends']:,} bytes": _mends_map(grey, view, stages.mends),
        }
        legends["Mends"] = _mends_legend(stages.mends)

    footer = (len(legends) + _BYTES_LINES) * sheets.LINE
    image = sheets.grid(panels, COLUMNS, min_width=MIN_WIDTH, footer=footer)
    for line, (title, legend) in enumerate(legends.items()):
        _draw_legend(image, image.height - footer + line * sheets.LINE, title, legend)
    _draw_bytes(image, image.height - _BYTES_LINES * sheets.LINE + sheets.LINE // 2, info)
    return image


def _amplified(difference: np.ndarray) -> Image.Image:
    return _image(planes.BACKDROP + DRAWN_GAIN * difference)


def _image(values: np.ndarray) -> Image.Image:
    return Image.fromarray(np.rint(values.clip(0, planes.PEAK)).astype(np.uint8))


def _painted(values: np.ndarray, opacities: np.ndarray, colours: tuple[str, ...]) -> np.ndarray:
    """(H, W, 3) under a mix of colours, whose opacities are (H, W, colours)."""
    return values * (1 - opacities.sum(2, keepdims=True)) + opacities @ np.array(list(map(ImageColor.getrgb, colours)))


def _scale_map(grey: np.ndarray, view: _View, octave: np.ndarray) -> Image.Image:
    opacities = _SCALE_OPACITY * view(np.dstack([*octave, ~octave.any(0)]), BLOCK)
    return _image(_painted(grey, opacities, (*PART_COLOURS, _NO_DETAIL_COLOUR)))


def _scales_legend() -> dict[str, str]:
    def halfway(first: str, second: str) -> str:
        mixed = (np.add(ImageColor.getrgb(first), ImageColor.getrgb(second)) // 2).tolist()
        return f"#{bytes(mixed).hex()}"

    coded, restored, noise = PART_COLOURS
    return {
        "coded: in the structure": coded,
        "restored: worked out from the structure, or mended": restored,
        "noise: invented": noise,
        "half coded, half restored": halfway(coded, restored),
        "half coded, half noise": halfway(coded, noise),
        "no detail at this scale": _NO_DETAIL_COLOUR,
    }


def _scale_caption(index: int, overall: np.ndarray) -> str:
    figures = ", ".join(f"{share:.0%} {part}" for part, share in zip(split.PARTS, overall, strict=True))
    return f"{2 << index} to {4 << index} px: {figures if overall.any() else 'no detail'}"


def _decisions(grey: np.ndarray, view: _View, stages: split.Stages, info: Info) -> Image.Image:
    """Regions are outlined and named. The more octaves a block draws, or it is damped, the stronger its tint."""
    damping, labels, depths = (view(grid, BLOCK) for grid in (stages.damping, stages.regions, stages.depths))
    opacities = np.dstack([damping == PLAIN, damping % PLAIN / (PLAIN - 1)])
    values = _painted(grey, _BLOCK_OPACITY * opacities, (PLAIN_COLOUR, DAMPED_COLOUR))
    tint = np.interp(depths, (0, DEEPEST), _REGION_OPACITIES) * (damping < PLAIN)
    names = {}
    for label, region in enumerate(info.regions, start=1):
        if (inside := labels == label).any():
            outline = inside & ~ndimage.binary_erosion(inside, np.ones((3, 3)), _OUTLINE)
            values = _painted(values, np.maximum(outline, tint * inside)[..., None], (REGION_COLOURS[region.model],))
            octaves = "" if region.octaves is None else f", {region.octaves:.1f} octaves"
            names[f"{label} {region.model}{octaves}"] = _middle_of(inside)
    image = _image(values)
    for name, (x, y) in names.items():
        half = sheets.FONT.getlength(name) / 2 + _OUTLINE
        place = max(min(x, image.width - half), half), y
        ImageDraw.Draw(image).text(place, name, sheets.PAPER, sheets.FONT, "mm", stroke_width=2, stroke_fill=sheets.INK)
    return image


def _middle_of(area: np.ndarray) -> tuple[int, int]:
    """(x, y) of a pixel that is furthest from the area's border."""
    y, x = np.unravel_index(ndimage.distance_transform_edt(np.pad(area, 1))[1:-1, 1:-1].argmax(), area.shape)
    return int(x), int(y)


def _decisions_legend(stages: split.Stages, info: Info) -> dict[str, str]:
    areas = cell_areas(info.height, info.width, BLOCK)
    damped = stages.damping % PLAIN > 0
    by_network = (stages.damping == 0) & (stages.regions == 0)
    kinds = {
        "drawn by the texture model": (np.average(by_network, weights=areas), "grey"),
        "damped": (np.average(damped, weights=areas), DAMPED_COLOUR),
        "plain, nothing drawn": (np.average(stages.damping == PLAIN, weights=areas), PLAIN_COLOUR),
        **{
            f"{model} regions, stronger for more octaves": (share, REGION_COLOURS[model])
            for model, share in info.split.regions.items()
        },
    }
    return {f"{name}: {share:.0%}": colour for name, (share, colour) in kinds.items() if share}


def _mended_cells(mends: Mends) -> dict[str, np.ndarray]:
    """A grid of bool for each of MEND_COLOURS. A cell is of one kind at most."""
    kept = (mends.mean == 0) & (mends.noise == 0)
    corrected = (mends.steps > 0) & ~kept
    return {"corrected": corrected, "kept, nothing drawn": kept, "quietened": mends.mended & ~corrected & ~kept}


def _mends_map(grey: np.ndarray, view: _View, mends: Mends) -> Image.Image:
    cells = view(np.dstack(list(_mended_cells(mends).values())), CELL)
    image = _image(_painted(grey, _BLOCK_OPACITY * cells, MEND_COLOURS))
    draw = ImageDraw.Draw(image)
    for row, column in mends.points.places.tolist():
        y, x = int(view.rows.searchsorted(row)), int(view.columns.searchsorted(column))
        draw.ellipse((x - _RING, y - _RING, x + _RING, y + _RING), outline=POINT_COLOUR, width=_OUTLINE)
    return image


def _mends_legend(mends: Mends) -> dict[str, str]:
    kinds = zip(_mended_cells(mends).items(), MEND_COLOURS, strict=True)
    legend = {f"cells {name}: {np.count_nonzero(cells):,}": colour for (name, cells), colour in kinds}
    return legend | {f"points: {len(mends.points):,}": POINT_COLOUR}


def _draw_bytes(image: Image.Image, top: int, info: Info) -> None:
    rate = 8 * info.size / (info.width * info.height)
    model = f"texture model {info.split.texture_model}" if info.split.texture_model else "no texture model"
    total = f"{info.size:,} bytes, {rate:.3f} bit/pixel: {info.width} x {info.height}, {info.structure}, {model}"
    draw = ImageDraw.Draw(image)
    draw.text((sheets.MARGIN, top + sheets.LINE // 2), total, sheets.INK, sheets.FONT, anchor="lm")
    left, legend = float(sheets.MARGIN), {}
    for (layer, size), colour in zip(info.layers.items(), _LAYER_COLOURS, strict=False):
        if size:
            right = left + (image.width - 2 * sheets.MARGIN) * size / info.size
            draw.rectangle((left, top + sheets.LINE, right, top + 2 * sheets.LINE - 1), colour)
            legend[f"{layer}: {size:,} ({size / info.size:.1%})"] = colour
            left = right
    _draw_legend(image, top + 2 * sheets.LINE, "Bytes", legend)


def _draw_legend(image: Image.Image, top: int, title: str, colours: dict[str, str]) -> None:
    draw, middle = ImageDraw.Draw(image), top + sheets.LINE // 2
    draw.text((sheets.MARGIN, middle), title, sheets.INK, sheets.FONT, anchor="lm")
    left = 3.0 * sheets.LINE
    for label, colour in colours.items():
        draw.rectangle((left, middle - _SWATCH // 2, left + _SWATCH, middle + _SWATCH // 2), colour, sheets.INK)
        left += _SWATCH + sheets.MARGIN
        draw.text((left, middle), label, sheets.INK, sheets.FONT, anchor="lm")
        left += sheets.FONT.getlength(label) + sheets.LINE
