"""Prints what each effort costs and saves against the default, for the table in docs/results.md.

python scripts/measure_efforts.py PICTURE...
"""

import argparse
import statistics
import sys
import time

import numpy as np

import mottle
from mottle.options import DEFAULT_EFFORT
from mottle.picture import as_picture
from mottle.tools.bench.deltas import delta_rate
from mottle.tools.bench.results import Point
from mottle.tools.metrics import Reference

EFFORTS = range(1, 10)
QUALITIES = (20, 40, 60, 80)
METRICS = ["distortion", "lpips"]  # DISTS's chance variation is larger than the steps between efforts


def measured(pixels: np.ndarray, reference: Reference, effort: int) -> tuple[list[Point], float]:
    """The curve, and the processor seconds that its encoding took."""
    curve, seconds = [], 0.0
    for quality in QUALITIES:
        start = time.process_time()
        data = mottle.encode(pixels, quality, effort=effort)
        seconds += time.process_time() - start
        curve.append(Point(quality, len(data), dict(reference.compare(mottle.decode(data), metrics=METRICS))))
    return curve, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pictures", nargs="+")
    curves: dict[int, list[list[Point]]] = {effort: [] for effort in EFFORTS}
    seconds = dict.fromkeys(EFFORTS, 0.0)
    for path in parser.parse_args().pictures:
        pixels = as_picture(path).pixels
        reference = Reference(pixels)
        mottle.encode(pixels, QUALITIES[0])  # what is loaded or compiled once is no effort's time
        for effort in EFFORTS:
            curve, taken = measured(pixels, reference, effort)
            curves[effort].append(curve)
            seconds[effort] += taken
    for effort in EFFORTS:
        cells = [str(effort), f"{seconds[effort] / seconds[DEFAULT_EFFORT]:.2f}"]
        for metric in METRICS:
            deltas = (delta_rate(*pair, metric) for pair in zip(curves[effort], curves[DEFAULT_EFFORT], strict=True))
            cells.append(f"{statistics.mean(each.percent for each in deltas if each.percent is not None):+.1f}")
        print(f"| {' | '.join(cells)} |")


if __name__ == "__main__":
    try:
        main()
    except (mottle.MottleError, OSError) as error:
        sys.exit(str(error))
