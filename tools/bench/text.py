"""Results as Markdown and as CSV. File names stay text in both."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

from mottle.files.messages import printable
from mottle.tools.bench import tables
from mottle.tools.bench.results import Results

_FORMULA_STARTS = ("=", "+", "-", "@")


def markdown(results: Results) -> str:
    blocks = []
    for table in tables.every_table(results):
        blocks += [f"## {table.title}", table.explanation, markdown_table(table)]
    if remarks := results.notes + results.failures:
        blocks += ["## Notes", "\n".join(f"- {_escaped(remark)}" for remark in remarks)]
    return "\n\n".join(blocks) + "\n"


def markdown_table(table: tables.Table) -> str:
    rule = ["---" if column < table.labels else "--:" for column in range(len(table.header))]
    header, *rows = ([_escaped(cell) for cell in row] for row in (table.header, *table.rows))
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def point_rows(results: Results) -> list[dict[str, Any]]:
    return [
        {
            "folder": picture.group,
            "picture": picture.name,
            "codec": codec,
            **results.codecs.get(codec, {"version": "", "options": ""}),
            "quality": point.quality,
            "bytes": point.bytes,
            "bits_per_pixel": picture.bits_per_pixel(point.bytes),
            **point.scores,
            "wrapper": point.wrapper,
        }
        for picture in results.pictures
        for codec, curve in picture.curves.items()
        for point in curve
    ]


def delta_rows(results: Results) -> list[dict[str, Any]]:
    return [
        {
            "folder": picture.group,
            "picture": picture.name,
            "codec": results.subject,
            "peer": peer,
            "metric": metric,
            "percent": (delta := tables.delta(results, picture, peer, metric)).percent,
            "overlap": delta.overlap,
            "barely_overlaps": delta.barely_overlaps,
        }
        for picture in results.pictures
        for peer in results.peers
        for metric in results.metrics
    ]


def as_csv(rows: list[dict[str, Any]]) -> str:
    file = io.StringIO()
    lines: Iterable[Iterable[Any]] = [*rows[:1], *(row.values() for row in rows)]
    csv.writer(file).writerows([_inert(cell) for cell in line] for line in lines)
    return file.getvalue()


def _escaped(text: str) -> str:
    return re.sub(r"[\\`*_\[\]<>|&~$]", r"\\\g<0>", printable(text))


def _inert(cell: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if not isinstance(cell, str):
        return cell
    return "'" * cell.lstrip().startswith(_FORMULA_STARTS) + printable(cell)
