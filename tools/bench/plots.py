"""Rate-distortion curves, drawn by Matplotlib if it is installed."""

import io
from importlib.util import find_spec

from mottle.bitstream.arithmetic import ceil_div
from mottle.tools.bench.results import Measured, Results
from mottle.tools.metrics import METRICS

MISSING = 'no plots were drawn, because Matplotlib is missing: pip install "matplotlib>=3.8"'
COLUMNS = 4
PANEL_INCHES = (3.3, 2.7)
LEGEND_INCHES = 0.4
# Okabe and Ito's colours, which stay distinct to the colour-blind; the markers differ too.
COLOURS = ("#d55e00", "#0072b2", "#56b4e9", "#000000", "#009e73", "#cc79a7", "#e69f00", "#888888")
MARKERS = "os^vD<>Xp*"


def available() -> bool:
    return find_spec("matplotlib") is not None


def curves(results: Results, picture: Measured) -> bytes:
    """A PNG of each metric against the rate."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    columns = min(COLUMNS, len(results.metrics))
    rows = ceil_div(len(results.metrics), columns)
    figure = Figure((columns * PANEL_INCHES[0], rows * PANEL_INCHES[1] + LEGEND_INCHES), layout="constrained")
    for position, name in enumerate(results.metrics, 1):
        axes, metric = figure.add_subplot(rows, columns, position), METRICS[name]
        for index, codec in enumerate(results.codecs):
            points = picture.curves.get(codec, [])
            axes.plot(
                [picture.bits_per_pixel(point.charged) for point in points],
                [float("nan") if (score := point.scores[name]) is None else score for point in points],
                label=codec,
                color=COLOURS[index % len(COLOURS)],
                marker=MARKERS[index % len(MARKERS)],
                markersize=3.5,
                linewidth=1 if index else 2.2,
                zorder=2 if index else 3,
            )
        axes.set_title(f"{metric.label} ({metric.better} is better)", fontsize=10)
        axes.set(xlabel="bits per pixel", ylabel=metric.unit)
        if any(point.scores[name] is not None for curve in picture.curves.values() for point in curve):
            axes.set_xscale("log")
            axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.xaxis.set(major_formatter=FormatStrFormatter("%g"), minor_formatter=NullFormatter())
        axes.grid(alpha=0.25)
    handles = figure.axes[0].get_lines()
    figure.legend(handles=handles, loc="outside upper center", ncols=2 * columns, frameon=False)
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=100)
    return file.getvalue()
