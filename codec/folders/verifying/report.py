"""The page that shows what failed, and the pictures' worst places beside their originals'."""

import heapq
import re
from html import escape
from importlib.resources import files
from itertools import count
from pathlib import Path
from string import Template

from mottle.bitstream.errors import MottleError
from mottle.files import atomic
from mottle.files.messages import printable
from mottle.folders.verifying.comparing import CropPair
from mottle.folders.verifying.verdict import Verdict, summary

_INDEX, _MARK = "index.html", b'<meta name="generator" content="mottle verify">'
_CROP_NAME = re.compile(r"place-\d+-(original|decoded)\.png")
_MOST_PICTURES, _MOST_ROWS = 200, 1000


class Report:
    def __init__(self, folder: Path, roots: list[Path], *, force: bool) -> None:
        """Refuses, before any work is done, a folder that cannot or must not be written to.

        `roots` are the files and folders that the user named. A new folder is as private as anything in them.
        """
        index = folder / _INDEX
        if any(path.exists() and not path.is_dir() for path in (folder, *folder.parents)):
            raise MottleError(f"{printable(folder)} is a file or lies in one, and a report is a folder")
        if index.exists() and not force and _MARK not in atomic.read_bytes(index):
            raise MottleError(f"{printable(index)} exists and is not from `mottle verify`: use --force to replace it")
        self._folder, self._roots = folder, roots
        self._worst: list[tuple[tuple[bool, float], int, Verdict, CropPair]] = []  # a heap, with the best at its top
        self._arrivals = count()

    def offer(self, verdict: Verdict, crops: CropPair) -> None:
        """Keeps the crops while they are among the worst."""
        heapq.heappush(self._worst, ((bool(verdict.error), verdict.worst), next(self._arrivals), verdict, crops))
        if len(self._worst) > _MOST_PICTURES:
            heapq.heappop(self._worst)

    def write(self, verdicts: list[Verdict], *, compared: bool) -> None:
        """`verdicts` are all of them, the worst first."""
        kept = {verdict.path: crops for *_, verdict, crops in self._worst}
        shown = [(verdict, kept[verdict.path]) for verdict in verdicts if verdict.path in kept]
        told = {path for verdict in verdicts for path in (verdict.path, verdict.original) if path}
        above = {folder for root in self._roots for folder in root.parents}
        atomic.make_folder_for(self._folder, told | ({folder for path in told for folder in path.parents} - above))
        for path in self._folder.iterdir():
            if _CROP_NAME.fullmatch(path.name):
                path.unlink()
        atomic.write_bytes(self._folder / _INDEX, _page(verdicts, shown, compared).encode(), force=True)
        for rank, (verdict, crops) in enumerate(shown, 1):
            traits = atomic.traits_of(verdict.original or verdict.subject)
            for side, data in (("original", crops.original), ("decoded", crops.decoded)):
                atomic.write_bytes(self._folder / _crop_name(rank, side), data, traits=traits)


def _page(verdicts: list[Verdict], shown: list[tuple[Verdict, CropPair]], compared: bool) -> str:
    failed = [(each.subject, each.error or "") for each in verdicts if each.status == "failed"]
    missing = [(each.subject, f"{each.original_size:,} bytes") for each in verdicts if each.status == "missing"]
    warned = [(each.subject, "; ".join(each.warnings)) for each in verdicts if each.warnings]
    if failed or missing:
        headline = "Not every file is safe: keep the originals" if compared else "Not every file is whole"
    elif any(each.status == "ok" for each in verdicts):
        headline = "Every file that was checked is whole"
    else:
        headline = "There was no file to check"
    measured = sum(each.distortion is not None for each in verdicts)
    scope = (
        f"The {len(shown)} worst of {measured:,} pictures" if measured > len(shown) else "Every picture, worst first"
    )
    return Template(files(__package__).joinpath("report.html").read_text(encoding="utf-8")).substitute(
        state="bad" if failed or missing else "good",
        headline=headline,
        summary=_text(summary(verdicts, compared=compared)),
        lists=_list("Failed", failed)
        + _list("Originals without a copy", missing)
        + _list("Warnings", warned, "closed"),
        scope=scope if shown else "No picture was compared with an original: name their folder with --against",
        cards="\n".join(_card(rank, *each) for rank, each in enumerate(shown, 1)),
    )


def _list(title: str, rows: list[tuple[Path, str]], state: str = "open") -> str:
    if not rows:
        return ""
    items = "".join(f"<li><b>{_text(path)}</b> {_text(note)}</li>\n" for path, note in rows[:_MOST_ROWS])
    more = f"<p>And {len(rows) - _MOST_ROWS:,} more: --json lists them all.</p>" if len(rows) > _MOST_ROWS else ""
    opening = "<details open>" if state == "open" else "<details>"
    return f"{opening}<summary>{title} ({len(rows):,})</summary>\n<ul>\n{items}</ul>{more}</details>\n"


def _card(rank: int, verdict: Verdict, crops: CropPair) -> str:
    measured = verdict.distortion
    assert measured
    (x, y, across, down), (left, top, width, height) = measured.worst_box, crops.box
    frame = f"left:{(x - left) / width:.2%};top:{(y - top) / height:.2%};"
    frame += f"width:{across / width:.2%};height:{down / height:.2%}"
    figures = "".join(
        f'<figure><div><img src="{_crop_name(rank, side)}" width="{width}" height="{height}" loading="lazy" '
        f'alt="The {side} picture around its worst place"><i style="{frame}"></i></div>'
        f"<figcaption>{side}, {size:,} bytes</figcaption></figure>"
        for side, size in (("original", verdict.original_size), ("decoded", verdict.size))
    )
    error = f'<p class="bad">{_text(verdict.error)}</p>' if verdict.error else ""
    return (
        f"<article><h3>{rank}. {_text(verdict.subject)}</h3>{error}"
        f"<p>Worst place <b>{measured.worst:.3f}</b> at {x}, {y}. Mean {measured.mean:.3f}.</p>"
        f'<div class="pair">{figures}</div></article>'
    )


def _crop_name(rank: int, side: str) -> str:
    return f"place-{rank:03}-{side}.png"


def _text(value: object) -> str:
    return escape(printable(value))
