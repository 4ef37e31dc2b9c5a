"""The commands that check the codec's claims: compare, bench, report and speed."""

import argparse
import json
import math
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mottle.cli import arguments
from mottle.files.messages import printable

if TYPE_CHECKING:
    from mottle.tools.bench import Results

_DESCRIPTIONS = {
    "sharpness_s": ("sharpness S", "higher is sharper"),
    "sharpness_si": ("sharpness SI", "higher is sharper"),
    "orientation": ("orientation", "degrees, across the stripes"),
    "coherence": ("coherence", "0 is isotropic, 1 is one direction"),
}


def add_commands(commands: argparse._SubParsersAction) -> None:
    """Each parser sets `run`, a function from the parsed arguments to an exit status or None."""

    def add(name: str, run: Any, summary: str) -> argparse.ArgumentParser:
        parser = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        parser.set_defaults(run=run)
        return parser

    compare = add("compare", _compare, "score a copy against its original")
    compare.add_argument("original", metavar="A", help="the original: a picture or a .mottle file")
    compare.add_argument("copy", metavar="B", help="the copy: a picture or a .mottle file")
    compare.add_argument("--metrics", type=_names, metavar="M,M", help="only these, such as psnr,stsim (default: all)")
    _add_boxes(compare)
    compare.add_argument("--json", action="store_true", help="print JSON")
    arguments.add_max_pixels(compare)

    bench = add("bench", _bench, "measure rate and distortion against other codecs")
    bench.add_argument("pictures", nargs="+", metavar="PICTURE", help="files or folders; means are taken by folder")
    arguments.add_output(bench, "the folder for the results; a run resumes from what is in it", required=True)
    bench.add_argument(
        "--codecs",
        type=_names,
        metavar="C,C",
        help="the first is graded against the others (default: mottle,avif,avif-grain,avif-psnr,jxl,webp,jpeg,"
        "jpeg2000); mottle takes options, as in mottle:method=regions or mottle:texture=0:effort=3",
    )
    bench.add_argument("--metrics", type=_names, metavar="M,M", help="such as dists,psnr; or all (default: eight)")
    _add_boxes(bench)
    bench.add_argument(
        "--qualities",
        type=_qualities,
        action="append",
        default=[],
        metavar="[CODEC=]Q,Q",
        help="the sweep, from 0 to 100, of one codec or of all; may be repeated",
    )
    bench.add_argument(
        "--crop", type=arguments.integer(0), metavar="SIDE", help="of the equal-size crops; 0 for none (default: 320)"
    )
    bench.add_argument(
        "--crop-quality", type=arguments.integer(0, 100), metavar="Q", help="of the first codec's crop (default: 30)"
    )
    bench.add_argument("--whole-files", action="store_true", help="charge AVIF for its wrapper too")

    report = add("report", _report, "make a bench run's tables, plots and page again from its JSON")
    report.add_argument("results", metavar="RESULTS", help="the results.json of a run")
    arguments.add_output(report, "the folder to write into (default: that of RESULTS)")

    speed = add("speed", _speed, "measure time and memory beside AVIF's at its default speed")
    speed.add_argument("picture", metavar="PICTURE")
    speed.add_argument("-q", "--quality", type=arguments.number(0, 100), help="mottle's; AVIF's is always 60")
    speed.add_argument("-e", "--effort", type=arguments.integer(0), help="as for encode")
    speed.add_argument("--structure", choices=("auto", "av1", "wavelet"), help="as for encode")
    speed.add_argument("--runs", type=arguments.integer(1), metavar="N", help="to take the median of (default: 3)")
    speed.add_argument("--json", action="store_true", help="print JSON")


def _add_boxes(parser: argparse.ArgumentParser) -> None:
    help = "score psnr_boxes in the boxes of this CSV file, whose header is picture,left,top,width,height"
    parser.add_argument("--boxes", metavar="TABLE", help=help)


def _compare(args: argparse.Namespace) -> None:
    from mottle.picture import as_picture
    from mottle.tools import metrics
    from mottle.tools.metrics import box_table, catalogue, weights

    names = catalogue.chosen(_metric_names(args), has_boxes=args.boxes is not None)
    boxes = None if args.boxes is None else box_table.boxes_by_picture(args.boxes, [args.original])[0][0]
    a, b = (as_picture(path, max_pixels=args.max_pixels) for path in (args.original, args.copy))
    scores = metrics.compare(a, b, metrics=names, boxes=boxes)
    described = {} if args.metrics else {"a": metrics.describe(a), "b": metrics.describe(b)}
    if not args.metrics and not weights.installed():
        _note(f"DISTS and LPIPS are left out, because they need their weights: {weights.INSTALL}")

    if args.json:
        better = {name: metrics.METRICS[name].better for name in scores}
        content = {part: _strict(values) for part, values in {"scores": scores, **described}.items()}
        print(json.dumps({**content, "better": better}, indent=2))
        return
    rows = [["metric", "B against A", "unit", "better", "perfect"]]
    for name, score in scores.items():
        metric = metrics.METRICS[name]
        rows.append(
            [metric.label, _figure(score, 2 if metric.unit else 4), metric.unit, metric.better, f"{metric.ideal:g}"]
        )
    _print_table(rows, figures={1})
    if described:
        rows = [["each picture", "A", "B", ""]]
        for name, (label, meaning) in _DESCRIPTIONS.items():
            rows.append([label, *(_figure(each[name], 2) for each in described.values()), meaning])
        print()
        _print_table(rows, figures={1, 2})


def _bench(args: argparse.Namespace) -> int:
    from mottle.tools import bench
    from mottle.tools.bench.codecs import CODECS

    qualities = dict(args.qualities)
    if shared := qualities.pop("", None):
        qualities = dict.fromkeys(CODECS, shared) | qualities
    results = bench.run(
        args.pictures,
        args.output,
        codecs=args.codecs,
        metrics=_metric_names(args),
        qualities=qualities,
        boxes=args.boxes,
        whole_files=args.whole_files,
        force=args.force,
        progress=True,
        **_given(args, "crop", "crop_quality"),
    )
    _print_summary(results, Path(args.output))
    return 1 if results.failures else 0


def _report(args: argparse.Namespace) -> None:
    from mottle.tools import bench

    results = bench.report(args.results, args.output, force=args.force)
    _print_summary(results, Path(args.output or Path(args.results).parent))


def _speed(args: argparse.Namespace) -> None:
    from mottle.tools import bench

    result = bench.speed(args.picture, **_given(args, "runs", "quality", "effort", "structure"))
    if args.json:
        print(json.dumps(result, indent=2))
        return
    rows = [[f"{result['megapixels']:.2f} MP", "times AVIF", "seconds", "CPU seconds", "seconds/MP", "peak MB"]]
    for direction in ("encode", "decode"):
        for codec, ratio in (("mottle", result[direction]["times_avif"]), ("avif", 1)):
            timed = result[direction][codec]
            seconds = (_figure(timed[key], 3) for key in ("seconds", "cpu_seconds", "seconds_per_megapixel"))
            rows.append([f"{codec} {direction}", _figure(ratio, 2), *seconds, _figure(timed["peak_megabytes"], 0)])
    _print_table(rows, figures=set(range(1, len(rows[0]))))


def _print_summary(results: "Results", folder: Path) -> None:
    import textwrap

    from mottle.tools.bench import outputs, tables

    for remark in outputs.remarks(results):
        _note(remark)
    if results.peers:
        for table in (tables.means(results), tables.ranges(results)):
            _print_table([table.header, *table.rows], figures=set(range(table.labels, len(table.header))))
            print(f"\n{textwrap.fill(table.explanation, 100)}\n")
    print(f"The report is {printable(folder / outputs.REPORT)}")


def _print_table(rows: list[list[str]], figures: set[int]) -> None:
    """The columns in `figures` are aligned to the right."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.rjust(widths[i]) if i in figures else cell.ljust(widths[i]) for i, cell in enumerate(row))
        print("  ".join(cells).rstrip())


def _note(message: str) -> None:
    print(f"mottle: {printable(message)}", file=sys.stderr)


def _figure(value: float | None, decimals: int) -> str:
    return "n/a" if value is None or math.isnan(value) else f"{value:.{decimals}f}"


def _strict(values: dict[str, float]) -> dict[str, float | str | None]:
    """JSON has no NaN and no infinity; most languages read the text "Infinity" as a number."""
    return {name: None if math.isnan(v) else "Infinity" if math.isinf(v) else v for name, v in values.items()}


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    """The options that the user set, so that the library's defaults hold for the rest."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}


def _metric_names(args: argparse.Namespace) -> list[str] | None:
    from mottle.tools.metrics import catalogue

    return catalogue.chosen(None) if args.metrics == ["all"] else args.metrics


def _names(text: str) -> list[str]:
    return [name.strip().lower() for name in text.split(",")]


def _qualities(text: str) -> tuple[str, list[float]]:
    codec, _, values = text.rpartition("=")
    return codec.strip().lower(), [arguments.integer(0, 100)(value) for value in values.split(",")]
