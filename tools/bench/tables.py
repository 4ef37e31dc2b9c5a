"""A run's tables, as plain cells that the terminal, Markdown and HTML all show."""

from dataclasses import dataclass
from statistics import fmean

from mottle.tools.bench.deltas import MIN_OVERLAP, Delta, delta_rate, sstsim_at_equal_structure
from mottle.tools.bench.results import Measured, Results
from mottle.tools.metrics import METRICS
from mottle.tools.metrics.catalogue import PARTITIONED

BEST_PEER = "best peer"
NONE = "n/a"
LEGEND = (
    f"A * marks a figure that says little: on some picture the curves share under {MIN_OVERLAP:.0%} of the peer's "
    f"range of scores. (2/3) means that only 2 of 3 pictures have a figure, and {NONE} that the curves do not overlap "
    "or the metric does not apply."
)


@dataclass(frozen=True)
class Table:
    title: str
    explanation: str
    header: list[str]
    rows: list[list[str]]
    labels: int  # how many of the first columns hold words; the rest hold figures


def delta(results: Results, picture: Measured, peer: str, metric: str) -> Delta:
    """The first codec against a peer, or against whichever peer is hardest to beat on this picture and metric."""
    if peer != BEST_PEER:
        return delta_rate(picture.curves.get(results.subject, []), picture.curves.get(peer, []), metric)
    deltas = [delta(results, picture, each, metric) for each in results.peers]
    return _largest(deltas)


def means(results: Results) -> Table:
    peers = results.peers + [BEST_PEER] * (len(results.peers) > 1)
    rows = [
        [f"{group} ({len(pictures)})", peer]
        + [_mean_cell([delta(results, picture, peer, metric) for picture in pictures]) for metric in results.metrics]
        for group, pictures in results.groups().items()
        for peer in peers
    ]
    explanation = (
        f"Bjøntegaard delta rate: percent more bytes that {results.subject} needs for the same score, so negative "
        f"is better. Means over each folder's pictures. {LEGEND}"
    )
    return Table(f"{results.subject} against each peer", explanation, ["folder", "peer", *_labels(results)], rows, 2)


def by_picture(results: Results) -> Table:
    peer = results.peers[0]
    rows = [
        [picture.group, picture.name, *(_mean_cell([delta(results, picture, peer, m)]) for m in results.metrics)]
        for picture in results.pictures
    ]
    header = ["folder", "picture", *_labels(results)]
    return Table(f"Each picture against {peer}", "The same figure, before the mean is taken.", header, rows, 2)


def grade(results: Results) -> Table:
    rows = []
    for group, pictures in results.groups().items():
        for peer in results.peers:
            deltas = [delta(results, picture, peer, "structure_psnr") for picture in pictures]
            saved = [Delta(None if d.percent is None else -d.percent, d.overlap) for d in deltas]
            curves = ((p.curves.get(results.subject, []), p.curves.get(peer, [])) for p in pictures)
            pairs = [pair for ours, theirs in curves if (pair := sstsim_at_equal_structure(ours, theirs))]
            similarity = [f"{fmean(column):.4f}" for column in zip(*pairs, strict=True)] or [NONE, NONE]
            rows.append([group, peer, _mean_cell(saved), _mean_cell([_largest(saved)]), *similarity])
    explanation = (
        f"The grade of Ballé (2012): percent of bytes that {results.subject} saves at equal structure PSNR, so "
        "positive is better, beside each codec's texture SSTSIM over the same range (1 is best)."
    )
    header = ["folder", "peer", "mean saved", "most saved", f"SSTSIM of {results.subject}", "SSTSIM of peer"]
    return Table("Bytes saved at equal structure PSNR", explanation, header, rows, 2)


def versions(results: Results) -> Table:
    rows = []
    for name, codec in results.codecs.items():
        qualities = sorted({point.quality for picture in results.pictures for point in picture.curves.get(name, [])})
        rows.append([name, codec["version"], codec["options"], ", ".join(map(str, qualities))])
    return Table(
        "Codecs",
        "Sizes are those of whole files, without metadata.",
        ["codec", "version", "options", "qualities"],
        rows,
        4,
    )


def every_table(results: Results) -> list[Table]:
    if not results.peers:
        return [versions(results)]
    graded = [grade(results)] if set(PARTITIONED) <= set(results.metrics) else []
    return [means(results), *graded, by_picture(results), versions(results)]


def _largest(deltas: list[Delta]) -> Delta:
    return max(deltas, key=lambda d: (d.percent is not None, d.percent or 0))


def _labels(results: Results) -> list[str]:
    return [METRICS[metric].label for metric in results.metrics]


def _mean_cell(deltas: list[Delta]) -> str:
    found = [d.percent for d in deltas if d.percent is not None]
    if not found:
        return NONE
    mark = "*" if any(d.barely_overlaps for d in deltas if d.percent is not None) else ""
    count = f" ({len(found)}/{len(deltas)})" if len(found) < len(deltas) else ""
    return f"{fmean(found):+.1f}{mark}{count}"
