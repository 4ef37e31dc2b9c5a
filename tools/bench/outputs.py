"""The files of a run's folder."""

import json
import os
from pathlib import Path

from mottle.bitstream.errors import MottleError
from mottle.files.atomic import make_folder_for, write_bytes
from mottle.tools import sheets
from mottle.tools.bench import crops, page, plots, text
from mottle.tools.bench.results import Results

CACHE = ".mottle-bench"  # also marks a folder as one whose reports may be replaced
RESULTS = "results.json"
REPORT = "report.html"
_DERIVED = (REPORT, "results.csv", "deltas.csv", "deltas.md", "plots", "equal-size")


def report(
    results: str | os.PathLike[str], output: str | os.PathLike[str] | None = None, *, force: bool = False
) -> Results:
    """Makes the tables, plots and page again from a results.json, in `output` or else beside it.

    Nothing is coded or scored. Crops are shown if the run's crops/ folder still lies beside the JSON.
    """
    stored, source = Results.read(results), Path(results).parent
    folder = source if output is None else Path(output)
    claim(folder, [source], force=force, names=_DERIVED)
    write_reports(stored, source, folder)
    return stored


def claim(
    folder: Path, sources: list[Path], *, force: bool, names: tuple[str, ...] = (RESULTS, "crops", *_DERIVED)
) -> None:
    """Makes the folder, as private as `sources`, and refuses to replace files that no run wrote."""
    if not force and not (folder / CACHE).is_dir():
        for name in names:
            if (folder / name).exists():
                raise MottleError(f"{folder / name} exists and is not from an earlier run; --force replaces it")
    try:
        make_folder_for(folder, sources)
        (folder / CACHE).mkdir(exist_ok=True)
    except OSError as error:
        raise MottleError(f"cannot write into {folder}: {error.strerror}") from error


def write_results(results: Results, folder: Path) -> None:
    content = {**results.as_json(), "deltas": text.delta_rows(results)}
    _write(folder / RESULTS, json.dumps(content, indent=1, allow_nan=False).encode() + b"\n")


def write_reports(results: Results, crop_folder: Path, folder: Path) -> None:
    _write(folder / "results.csv", text.as_csv(text.point_rows(results)).encode())
    _write(folder / "deltas.csv", text.as_csv(text.delta_rows(results)).encode())
    _write(folder / "deltas.md", text.markdown(results).encode())
    panels, drawn = {}, {}
    for picture in results.pictures:
        panels[picture.slug] = crops.load(crop_folder, picture)
        if panels[picture.slug]:
            _write(folder / "equal-size" / f"{picture.slug}.png", sheets.png(crops.sheet(panels[picture.slug])))
        if plots.available():
            drawn[picture.slug] = plots.curves(results, picture)
            _write(folder / "plots" / f"{picture.slug}.png", drawn[picture.slug])
    _write(folder / REPORT, page.report(results, panels, drawn, remarks(results)).encode())


def remarks(results: Results) -> list[str]:
    """Everything that is missing from the reports, and why."""
    return results.notes + results.failures + ([] if plots.available() else [plots.MISSING])


def _write(path: Path, data: bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    write_bytes(path, data, force=True)
