"""The HTML report: one file that loads nothing."""

import base64
import hashlib
import html
import io
from importlib.resources import files
from string import Template

from PIL import Image

from mottle.files.messages import printable
from mottle.tools.bench import captions, plots, tables
from mottle.tools.bench.crops import Panel
from mottle.tools.bench.results import Results, ScoredPicture
from mottle.tools.metrics import METRICS

_SLIDER = (
    "Each shows the middle of a picture from two files of about the same size. Drag the divider: "
    "the left choice is to its left, and the right choice to its right."
)
_NO_CROPS = "There are none to show: the run made no crops, or its crops/ folder no longer lies beside results.json."
_OPEN_REMARKS = 3  # more are folded away, so that the page still opens with the pictures


def report(results: Results, panels: dict[str, list[Panel]], sheets: dict[str, bytes], remarks: list[str]) -> str:
    """`panels`, and the `sheets` of plots, are by the pictures' slugs."""
    page, style, script = (
        (files("mottle.tools.bench") / f"report.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    return Template(page).substitute(
        title=_text(f"{results.subject}: rate and distortion"),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        remarks=_remarks(remarks),
        crops=_crops(results, panels),
        metrics="".join(map(_metric, results.metrics)),
        tables="\n".join(map(_table, tables.every_table(results))),
        curves="\n".join(_curves(results, p, sheets[p.slug]) for p in results.pictures if p.slug in sheets)
        or f"<p>{_text(plots.MISSING)}</p>" * (not plots.available()),
    )


def _text(text: str) -> str:
    return html.escape(printable(text))


def _source(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _remarks(remarks: list[str]) -> str:
    if not remarks:
        return ""
    items = "".join(f"<li>{_text(remark)}</li>" for remark in remarks)
    summary = f"{len(remarks)} {'note' if len(remarks) == 1 else 'notes'} on what was skipped, converted or failed"
    state = " open" if len(remarks) <= _OPEN_REMARKS else ""
    return f'<details class="remarks"{state}><summary>{summary}</summary><ul>{items}</ul></details>'


def _crops(results: Results, panels: dict[str, list[Panel]]) -> str:
    sections = [
        f"""<section id="picture-{picture.slug}"><h3>{_text(picture.name)}</h3>
<p>{_text(picture.group)}, {picture.width} &times; {picture.height} pixels</p>
{_slider(panels[picture.slug])}</section>"""
        for picture in results.pictures
        if panels[picture.slug]
    ]
    return f'<p>{_SLIDER}</p><div class="crops">{"".join(sections)}</div>' if sections else f"<p>{_NO_CROPS}</p>"


def _metric(name: str) -> str:
    metric = METRICS[name]
    return f"<dt>{_text(metric.label)}</dt><dd>{_text(captions.MEANINGS[name])} {metric.better.title()} is better.</dd>"


def _table(table: tables.Table) -> str:
    """Each cell names its column, since on a phone the rows become lists."""
    kinds = ["label"] * table.labels + ["figure"] * (len(table.header) - table.labels)

    def row(cells: list[str]) -> str:
        columns = zip(kinds, table.header, cells, strict=True)
        return "".join(
            f'<td class="{kind}" data-column="{_text(head)}">{_text(cell)}</td>' for kind, head, cell in columns
        )

    header = "".join(f'<th class="{kind}">{_text(head)}</th>' for kind, head in zip(kinds, table.header, strict=True))
    return f"""<section><h3>{_text(table.title)}</h3><p>{_text(table.explanation)}</p>
<div class="scroll"><table><thead><tr>{header}</tr></thead>
<tbody>{"".join(f"<tr>{row(cells)}</tr>" for cells in table.rows)}</tbody></table></div></section>"""


def _curves(results: Results, picture: ScoredPicture, sheet: bytes) -> str:
    def key(index: int, codec: str) -> str:
        colour, marker = plots.style_of(index)
        return f'<span><b style="color: {colour}">{plots.MARKERS[marker]}</b> {_text(codec)}</span>'

    def plot(name: str, png: bytes) -> str:
        label = _text(METRICS[name].label)
        if reason := captions.why_empty(picture, name):
            return f'<p class="empty"><b>No plot of {label}.</b> {_text(reason)}</p>'
        size = 'width="{}" height="{}"'.format(*plots.CELL)
        return f'<img alt="{label} against bits per pixel" {size} src="{_source(png)}">'

    legend = " ".join(key(index, codec) for index, codec in enumerate(results.codecs))
    cells = "".join(map(plot, results.metrics, plots.cut_up(sheet, len(results.metrics))))
    return f"""<section><h3>{_text(picture.name)}</h3><p class="legend">{legend}</p>
<div class="plots">{cells}</div></section>"""


def _slider(panels: list[Panel]) -> str:
    """The first codec on the left and its first peer, or else the original, on the right."""

    def choice(side: str, selected: int) -> str:
        options = (
            f"<option{' selected' * (index == selected)}>{_text(panel.caption)}</option>"
            for index, panel in enumerate(panels)
        )
        return f'<label>{side.title()} <select class="{side}">{"".join(options)}</select></label>'

    height = Image.open(io.BytesIO(panels[0].png)).height
    images = "".join(
        f'<img alt="{_text(each.caption)}" height="{height}" src="{_source(each.png)}">' for each in panels
    )
    choices = choice("left", 1) + choice("right", 2 if len(panels) > 2 else 0)
    return f"""<div class="comparison"><div class="controls">{choices}
<label>Zoom <select class="zoom"><option value="1">100%</option><option value="2" selected>200%</option>
<option value="4">400%</option></select></label></div>
<div class="stage">{images}<div class="divider"></div>
<input type="range" min="0" max="100" step="0.5" value="50" aria-label="Divider between the two crops">
</div></div>"""
