"""The HTML report: one file that loads nothing."""

import base64
import hashlib
import html
from importlib.resources import files
from string import Template

from mottle.files.messages import printable
from mottle.tools.bench import tables
from mottle.tools.bench.crops import Panel
from mottle.tools.bench.results import Measured, Results


def report(results: Results, panels: dict[str, list[Panel]], plots: dict[str, bytes], remarks: list[str]) -> str:
    """`panels` and `plots` are by the pictures' slugs."""
    page, style, script = (
        (files("mottle.tools.bench") / f"report.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    return Template(page).substitute(
        title=_text(f"{results.subject}: rate and distortion"),
        style=style,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        remarks="".join(f"<li>{_text(remark)}</li>" for remark in remarks),
        contents="".join(f'<a href="#picture-{p.slug}">{_text(p.name)}</a> ' for p in results.pictures),
        tables="\n".join(map(_table, tables.every_table(results))),
        pictures="\n".join(_picture(p, panels[p.slug], plots.get(p.slug)) for p in results.pictures),
    )


def _text(text: str) -> str:
    return html.escape(printable(text))


def _source(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def _table(table: tables.Table) -> str:
    def row(cells: list[str], tag: str) -> str:
        kinds = ["label"] * table.labels + ["figure"] * (len(cells) - table.labels)
        inner = (f'<{tag} class="{kind}">{_text(cell)}</{tag}>' for kind, cell in zip(kinds, cells, strict=True))
        return f"<tr>{''.join(inner)}</tr>"

    return f"""<section><h2>{_text(table.title)}</h2><p>{_text(table.explanation)}</p>
<div class="scroll"><table><thead>{row(table.header, "th")}</thead>
<tbody>{"".join(row(cells, "td") for cells in table.rows)}</tbody></table></div></section>"""


def _picture(picture: Measured, panels: list[Panel], plot: bytes | None) -> str:
    curves = f'<img class="plot" alt="Each metric against bits per pixel" src="{_source(plot)}">' if plot else ""
    return f"""<section id="picture-{picture.slug}"><h2>{_text(picture.name)}</h2>
<p>{_text(picture.group)}, {picture.width} &times; {picture.height} pixels</p>
{_slider(panels) if panels else ""}{curves}</section>"""


def _slider(panels: list[Panel]) -> str:
    """The first codec on the left and its first peer, or else the original, on the right."""

    def choice(side: str, selected: int) -> str:
        options = (
            f"<option{' selected' * (index == selected)}>{_text(panel.caption)}</option>"
            for index, panel in enumerate(panels)
        )
        return f'<label>{side.title()} <select class="{side}">{"".join(options)}</select></label>'

    images = "".join(f'<img alt="{_text(panel.caption)}" src="{_source(panel.png)}">' for panel in panels)
    choices = choice("left", 1) + choice("right", 2 if len(panels) > 2 else 0)
    return f"""<div class="comparison"><div class="controls">{choices}
<label>Zoom <select class="zoom"><option value="1">100%</option><option value="2" selected>200%</option>
<option value="4">400%</option></select></label></div>
<div class="scroll"><div class="stage">{images}<div class="divider"></div>
<input type="range" min="0" max="100" step="0.5" value="50" aria-label="Divider between the two crops">
</div></div></div>"""
