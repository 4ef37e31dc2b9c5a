"""A run's tables, as plain cells that the terminal, Markdown and HTML all show."""

import math
from dataclasses import dataclass
from statistics import fmean

from mottle.tools.bench.deltas import MIN_OVERLAP, Delta, delta_rate, sstsim_at_equal_structure
from mottle.tools.bench.results import Results, ScoredPicture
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


def delta(results: Results, picture: ScoredPicture, peer: str, metric: str) -> Delta:
    """The first codec against a peer, or against BEST_PEER."""
    if peer == BEST_PEER:
        peer = best_peer(results, picture, metric)
    return delta_rate(picture.curves.get(results.subject, []), picture.curves.get(peer, []), metric)


def best_peer(results: Results, picture: ScoredPicture, metric: str) -> str:
    """Whichever is hardest to beat on this picture and metric."""

    def extra_bytes(peer: str) -> float:
        percent = delta(results, picture, peer, metric).percent
        return -math.inf if percent is None else percent

    return max(results.peers, key=extra_bytes)


def means(results: Results, decimals: int = 1) -> Table:
    rows = [
        [f"{group} ({len(pictures)})", peer]
        + [_mean_cell([delta(results, picture, peer, m) for picture in pictures], decimals) for m in results.metrics]
        for group, pictures in results.groups().items()
        for peer in results.peers + _the_best(results)
    ]
    explanation = (
        f"Bjøntegaard delta rate: percent more bytes that {results.subject} needs for the same score, so negative "
        f"is better. Means over each folder's pictures. {_sizes(results)} {LEGEND}"
    )
    return Table(f"{results.subject} against each peer", explanation, ["folder", "peer", *_labels(results)], rows, 2)


def ranges(results: Results, decimals: int = 1) -> Table:
    peers = results.peers[:1] + _the_best(results)
    rows = []
    for group, pictures in results.groups().items():
        for metric in results.metrics:
            row = [f"{group} ({len(pictures)})", METRICS[metric].label]
            for peer in peers:
                deltas = [delta(results, picture, peer, metric) for picture in pictures]
                row += [_mean_cell(deltas, decimals), _range_cell(deltas, decimals)]
            rows.append(row)
    header = ["folder", "metric", *(head for peer in peers for head in (f"against {peer}", "worst to best"))]
    explanation = "Each mean, and beside it the figures of the folder's worst and best pictures."
    return Table("From the worst picture to the best", explanation, header, rows, 2)


def by_picture(results: Results, peer: str) -> Table:
    def cell(picture: ScoredPicture, metric: str) -> str:
        figure = _mean_cell([delta(results, picture, peer, metric)])
        return f"{figure} {best_peer(results, picture, metric)}" if peer == BEST_PEER and figure != NONE else figure

    rows = [[p.group, p.name, *(cell(p, metric) for metric in results.metrics)] for p in results.pictures]
    header = ["folder", "picture", *_labels(results)]
    return Table(f"Each picture against {peer}", "The same figure, before the mean is taken.", header, rows, 2)


def grade(results: Results, decimals: int = 1) -> Table:
    rows = []
    for group, pictures in results.groups().items():
        for peer in results.peers:
            deltas = [delta(results, picture, peer, "structure_psnr") for picture in pictures]
            curves = ((p.curves.get(results.subject, []), p.curves.get(peer, [])) for p in pictures)
            pairs = [pair for ours, theirs in curves if (pair := sstsim_at_equal_structure(ours, theirs))]
            similarity = [f"{fmean(column):.4f}" for column in zip(*pairs, strict=True)] or [NONE, NONE]
            rows.append([group, peer, _mean_cell(deltas, decimals), _range_cell(deltas, decimals), *similarity])
    explanation = (
        f"The grade of Ballé (2012): percent more bytes that {results.subject} needs at equal structure PSNR, so "
        "negative is better, beside each codec's texture SSTSIM over the same range (1 is best)."
    )
    header = ["folder", "peer", "mean", "worst to best", f"SSTSIM of {results.subject}", "SSTSIM of peer"]
    return Table("At equal structure PSNR", explanation, header, rows, 2)


def versions(results: Results) -> Table:
    rows = []
    for name, codec in results.codecs.items():
        qualities = sorted({point.quality for picture in results.pictures for point in picture.curves.get(name, [])})
        rows.append([name, codec["version"], codec["options"], ", ".join(map(str, qualities))])
    return Table("Codecs", _sizes(results), ["codec", "version", "options", "qualities"], rows, 4)


def every_table(results: Results) -> list[Table]:
    if not results.peers:
        return [versions(results)]
    graded = [grade(results)] if set(PARTITIONED) <= set(results.metrics) else []
    singly = [by_picture(results, peer) for peer in results.peers[:1] + _the_best(results)]
    return [means(results), ranges(results), *graded, *singly, versions(results)]


def _the_best(results: Results) -> list[str]:
    """BEST_PEER, if there is a choice."""
    return [BEST_PEER] if len(results.peers) > 1 else []


def _sizes(results: Results) -> str:
    wrappers = [point.wrapper for picture in results.pictures for curve in picture.curves.values() for point in curve]
    if not any(wrappers):
        return "Sizes are those of whole files, without metadata."
    return f"AVIF is not charged for its wrapper (up to {max(wrappers)} bytes); other sizes are those of whole files."


def _labels(results: Results) -> list[str]:
    return [METRICS[metric].label for metric in results.metrics]


def _mean_cell(deltas: list[Delta], decimals: int = 1) -> str:
    found = [d.percent for d in deltas if d.percent is not None]
    if not found:
        return NONE
    mark = "*" if any(d.barely_overlaps for d in deltas if d.percent is not None) else ""
    count = f" ({len(found)}/{len(deltas)})" if len(found) < len(deltas) else ""
    return f"{fmean(found):+z.{decimals}f}{mark}{count}"


def _range_cell(deltas: list[Delta], decimals: int = 1) -> str:
    found = [d.percent for d in deltas if d.percent is not None]
    return f"{max(found):+z.{decimals}f} to {min(found):+z.{decimals}f}" if found else NONE
