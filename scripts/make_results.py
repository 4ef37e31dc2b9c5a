"""Makes the tables of README.md and docs/results.md from docs/results.json.

    python scripts/make_results.py [RUN/results.json]

Given a run of `mottle bench`, it first stores that run in docs/results.json. The file's "sets" are edited by hand: they
name the public pictures, each with the start of the SHA-256 of its pixels. A run's pictures are recognised by that, so
their paths play no part and none is stored. The rest of the file is a results file that `mottle report` reads.

A page gets a table between the lines `<!-- generated: NAME -->` and `<!-- end -->`; `pages` lists the names.
"""

import argparse
import json
import re
import sys
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from mottle.bitstream.errors import MottleError
from mottle.files.atomic import write_bytes
from mottle.tools.bench import codecs, tables, text, variants
from mottle.tools.bench.results import Point, Results
from mottle.tools.metrics.catalogue import METRICS, PARTITIONED

ROOT = Path(__file__).parent.parent
DATA = "docs/results.json"
BOXES = "docs/boxes.csv"  # the faces and lettering that are scored
PAGES = ("README.md", "docs/results.md")
HEADLINE_METRICS = ("dists", "lpips", "psnr", "psnr_faces", "psnr_lettering")
# The table that sets the two methods side by side. It needs a run with these codecs and metrics.
METHODS = {"mottle": "auto", "mottle:method=regions": "regions"}
GRADE_PEER, PERCEPTUAL_PEER, PERCEPTUAL_METRICS = "avif-psnr", "avif", ("dists", "lpips")
DIGEST_DIGITS = 16
SCORE_DIGITS = 5  # significant ones: a delta moves by under 0.1 points
_GENERATED = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.S)

Sets = dict[str, dict[str, Any]]  # by name: "description", "source", "terms", and "pictures" as {name: digest}


def data_file(run: Results, sets: Sets) -> str:
    """The text of docs/results.json for a run."""
    if run.failures or not run.peers:
        raise MottleError(run.failures[0] if run.failures else "the run has no peers")
    known = {digest: (group, name) for group, each in sets.items() for name, digest in each["pictures"].items()}
    measured = {picture.sha256[:DIGEST_DIGITS]: picture for picture in run.pictures}
    if strangers := [picture.name for digest, picture in measured.items() if digest not in known]:
        raise MottleError(f'{strangers[0]} is not among the "sets" of {DATA}: name its public source there first')
    pictures = []
    for digest, (group, name) in known.items():
        if picture := measured.get(digest):
            curves = {codec: list(map(_rounded, curve)) for codec, curve in picture.curves.items()}
            slug = f"{len(pictures) + 1}-{Path(name).stem}"
            pictures.append(replace(picture, name=name, group=group, slug=slug, curves=curves, crops={}))
    stored = replace(run, pictures=pictures, notes=[]).as_json()
    lines = [json.dumps(picture, separators=(",", ":")) for picture in stored.pop("pictures")]
    head = json.dumps({"sets": sets, **stored}, indent=1, ensure_ascii=False).removesuffix("\n}")
    return head + ',\n "pictures": [\n' + ",\n".join(lines) + "\n ]\n}\n"  # a picture a line keeps the file small


def pages(root: Path = ROOT) -> dict[str, str]:
    """The text that each page should have."""
    results, sets = Results.read(root / DATA), _sets(root)
    # mottle with other options is no peer, and the metrics of Ballé's grade have a table of their own.
    peers = [name for name in results.peers if not name.startswith("mottle")]
    shown = (name for name in results.metrics if name not in (*PARTITIONED, "psnr_boxes"))
    compared = _only(results, [results.subject, *peers], shown)
    blocks: dict[str, Callable[[], str]] = {
        "headline": lambda: _ranges(_only(compared, compared.codecs, HEADLINE_METRICS), sets),
        "ranges": lambda: _ranges(compared, sets),
        "peers": lambda: _markdown(tables.means(compared, decimals=0)),
        "methods": lambda: _methods(results),
        "sources": lambda: _sources(sets),
        "method": lambda: f"{_markdown(tables.versions(results))}\n\n{_command(results)}",
    }
    return {
        page: _GENERATED.sub(lambda m: f"{m[1]}{blocks[m[2]]()}\n{m[3]}", (root / page).read_text(encoding="utf-8"))
        for page in PAGES
    }


def _only(results: Results, names: Iterable[str], metrics: Iterable[str]) -> Results:
    """The run with these codecs, of which the first is graded, and with those of these metrics that it has."""
    kept = [metric for metric in metrics if metric in results.metrics]
    return replace(results, codecs={name: results.codecs[name] for name in names}, metrics=kept)


def _methods(results: Results) -> str:
    """Each method's grade by Ballé's measure, and its deltas by the perceptual metrics."""
    needed = {*METHODS, GRADE_PEER, PERCEPTUAL_PEER, *PARTITIONED, *PERCEPTUAL_METRICS}
    if missing := needed - {*results.codecs, *results.metrics}:
        raise MottleError(f"the table of methods needs a run with {', '.join(sorted(missing))}")
    rows = []
    for name, method in METHODS.items():
        graded = tables.grade(_only(results, [name, GRADE_PEER], PARTITIONED), decimals=0)
        seen = tables.means(_only(results, [name, PERCEPTUAL_PEER], PERCEPTUAL_METRICS), decimals=0)
        for (_, _, grade, _, ours, theirs), (group, _, *deltas) in zip(graded.rows, seen.rows, strict=True):
            rows.append([group, method, grade, ours, theirs, *deltas])
    header = ["folder", "method", f"Ballé's grade against {GRADE_PEER}", "texture SSTSIM", f"that of {GRADE_PEER}"]
    header += [f"{METRICS[metric].label} against {PERCEPTUAL_PEER}" for metric in PERCEPTUAL_METRICS]
    groups = [row[0] for row in rows]
    return _markdown(tables.Table("", "", header, sorted(rows, key=lambda row: groups.index(row[0])), 2))


def _sets(root: Path) -> Sets:
    return json.loads((root / DATA).read_bytes())["sets"]


def _rounded(point: Point) -> Point:
    scores = {name: score and float(f"{score:.{SCORE_DIGITS}g}") for name, score in point.scores.items()}
    return replace(point, scores=scores)


def _markdown(table: tables.Table) -> str:
    header = ["pictures" if head == "folder" else head for head in table.header]
    cells = " ".join(cell for row in table.rows for cell in row[table.labels :])
    has_marks = "*" in cells or "/" in cells
    return text.markdown_table(replace(table, header=header)) + f"\n\n{tables.LEGEND}" * has_marks


def _ranges(results: Results, sets: Sets) -> str:
    listed = sum(len(each["pictures"]) for each in sets.values())
    caveat = f"**A trial run on {len(results.pictures)} of the {listed} pictures, too few to judge by.**\n\n"
    table = tables.ranges(results, decimals=0)
    scored = [row for row in table.rows if set(row[table.labels :]) != {tables.NONE}]  # a set may have no faces
    return caveat * (len(results.pictures) < listed) + _markdown(replace(table, rows=scored))


def _sources(sets: Sets) -> str:
    rows = [[name, each["description"], each["source"], each["terms"]] for name, each in sets.items()]
    return text.markdown_table(tables.Table("", "", ["pictures", "what they are", "source", "terms"], rows, 4))


def _command(results: Results) -> str:
    """The run's own command, for a folder that holds each set."""
    folders = " ".join(results.groups())
    options = f"--codecs {','.join(results.codecs)} --metrics {','.join(results.metrics)} --crop 0"
    if "psnr_boxes" in results.metrics:
        options += f" --boxes {BOXES}"
    sweeps = {name: tuple(point.quality for point in curve) for name, curve in results.pictures[0].curves.items()}
    for name, qualities in sweeps.items():
        inherited = sweeps.get(variants.family_of(name)) if variants.options_in(name) else None
        if qualities != (inherited or codecs.named(name).qualities):
            options += f" --qualities {name}={','.join(map(str, qualities))}"
    return f"```sh\nmottle bench {folders} -o results {options}\n```"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("run", nargs="?", help="the results.json of a run of `mottle bench`")
    if run := parser.parse_args().run:
        write_bytes(ROOT / DATA, data_file(Results.read(run), _sets(ROOT)).encode(), force=True)
    for page, content in pages().items():
        write_bytes(ROOT / page, content.encode(), force=True)


if __name__ == "__main__":
    try:
        main()
    except MottleError as error:
        sys.exit(str(error))
