"""Rate-distortion curves, drawn by Matplotlib if it is installed."""

import io
import textwrap
from importlib.util import find_spec
from typing import Any

from PIL import Image

from mottle.bitstream.arithmetic import ceil_div
from mottle.tools import sheets
from mottle.tools.bench.captions import why_empty
from mottle.tools.bench.results import Results, ScoredPicture
from mottle.tools.metrics import METRICS

MISSING = 'no plots were drawn, because Matplotlib is missing: pip install "matplotlib>=3.8"'
COLUMNS = 4
# Each plot fills a cell of fixed size, so that the page can cut the sheet up and let the plots wrap on a phone.
CELL, LEGEND_HEIGHT = (340, 270), 50  # hundredths of an inch, and CSS pixels on the page
AXES = (66, 46, 262, 194)  # left, bottom, width and height within a cell
DENSITY = 1.5  # pixels to each of those
PAGE_COLOURS = 64  # with a palette, the page is much smaller
# Okabe and Ito's colours, which stay distinct to the colour-blind; the markers differ too.
COLOURS = ("#d55e00", "#0072b2", "#56b4e9", "#000000", "#009e73", "#cc79a7", "#e69f00", "#888888")
MARKERS = {"o": "●", "s": "■", "^": "▲", "v": "▼", "D": "◆", "<": "◄", ">": "►", "X": "✖", "p": "⬟", "*": "★"}


def available() -> bool:
    return find_spec("matplotlib") is not None


def style_of(index: int) -> tuple[str, str]:
    """The colour and the marker of a run's codec."""
    return COLOURS[index % len(COLOURS)], list(MARKERS)[index % len(MARKERS)]


def curves(results: Results, picture: ScoredPicture) -> bytes:
    """A PNG of each metric against the rate."""
    from matplotlib.figure import Figure

    columns = min(COLUMNS, len(results.metrics))
    width, height = columns * CELL[0], ceil_div(len(results.metrics), columns) * CELL[1] + LEGEND_HEIGHT
    figure = Figure((width / 100, height / 100))
    for position, name in enumerate(results.metrics):
        left, top = _corner(position)
        place = (left + AXES[0]) / width, 1 - (top + CELL[1] - AXES[1]) / height, AXES[2] / width, AXES[3] / height
        _draw(figure.add_axes(place), results, picture, name)
    figure.legend(handles=figure.axes[0].get_lines(), loc="upper center", ncols=2 * columns, frameon=False)
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=100 * DENSITY)
    return file.getvalue()


def cut_up(sheet: bytes, count: int) -> list[bytes]:
    """The PNG of each plot in a sheet from `curves`."""
    image = Image.open(io.BytesIO(sheet)).convert("RGB").quantize(PAGE_COLOURS, Image.Quantize.FASTOCTREE)
    boxes = ((left, top, left + CELL[0], top + CELL[1]) for left, top in map(_corner, range(count)))
    return [sheets.png(image.crop((a * DENSITY, b * DENSITY, c * DENSITY, d * DENSITY))) for a, b, c, d in boxes]


def _corner(position: int) -> tuple[int, int]:
    row, column = divmod(position, COLUMNS)
    return column * CELL[0], LEGEND_HEIGHT + row * CELL[1]


def _draw(axes: Any, results: Results, picture: ScoredPicture, name: str) -> None:
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    for index, codec in enumerate(results.codecs):
        points, (colour, marker) = picture.curves.get(codec, []), style_of(index)
        axes.plot(
            [picture.bits_per_pixel(point.charged) for point in points],
            [float("nan") if (score := point.scores[name]) is None else score for point in points],
            label=codec,
            color=colour,
            marker=marker,
            markersize=3.5,
            linewidth=1 if index else 2.2,
            zorder=2 if index else 3,
        )
    metric = METRICS[name]
    axes.set_title(f"{metric.label} ({metric.better} is better)", fontsize=9)
    if reason := why_empty(picture, name):
        axes.set(xticks=[], yticks=[])
        axes.text(0.5, 0.5, textwrap.fill(reason, 28), ha="center", va="center", transform=axes.transAxes)
        return
    axes.set(xlabel="bits per pixel", ylabel=metric.unit, xscale="log")
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
    axes.tick_params(labelsize=9)
    axes.grid(alpha=0.25)
