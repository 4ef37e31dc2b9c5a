"""The docs' figures come from docs/results.json, and that file from a run on the pictures that it names."""

import json
import runpy
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from mottle import MottleError
from mottle.tools.bench.results import Point, Results, ScoredPicture

ROOT = Path(__file__).parent.parent.parent
SCRIPT = runpy.run_path(str(ROOT / "scripts/make_results.py"))
SETS = {"cats": {"description": "", "source": "", "terms": "", "pictures": {"a.png": "a" * 16, "b.png": "b" * 16}}}


def run(**shares):
    """For each picture, by the letter of its digest, the share of the peer's bytes that mottle needs."""

    def picture(letter, share):
        ours = [Point(q, round(share * 100 * q), {"psnr": 30 + q / 7}) for q in (10, 50)]
        peer = [Point(q, 100 * q + 300, {"psnr": 30 + q / 7}, wrapper=300) for q in (10, 50)]
        return ScoredPicture(
            "private.webp", "private", "private", 8, 8, letter * 64, {"mottle": ours, "avif": peer}, {}
        )

    codecs = {name: {"version": "1", "options": ""} for name in ("mottle", "avif")}
    return Results(codecs, ["psnr"], [picture(*each) for each in shares.items()], ["about private.webp"], [])


def published(results, root):
    (root / "docs").mkdir()
    for page in SCRIPT["PAGES"]:
        shutil.copy(ROOT / page, root / page)
    (root / SCRIPT["DATA"]).write_text(SCRIPT["data_file"](results, SETS), encoding="utf-8")
    return SCRIPT["pages"](root)


def test_the_tables_are_current():
    for page, expected in SCRIPT["pages"]().items():
        assert (ROOT / page).read_text(encoding="utf-8") == expected, "run python scripts/make_results.py"


def test_the_data_file_is_as_the_script_writes_it():
    stored = (ROOT / SCRIPT["DATA"]).read_text(encoding="utf-8")
    assert SCRIPT["data_file"](Results.read(ROOT / SCRIPT["DATA"]), json.loads(stored)["sets"]) == stored


def test_a_run_is_published_under_the_public_names(tmp_path):
    for page in published(run(a=0.5, b=0.9), tmp_path).values():
        assert "| cats (2) | PSNR | -30 | -10 to -50 |" in page
        assert "trial run" not in page
    assert "private" not in (tmp_path / SCRIPT["DATA"]).read_text(encoding="utf-8")


def test_a_run_on_some_of_the_pictures_says_so(tmp_path):
    pages = published(run(b=0.9), tmp_path)
    assert all("trial run on 1 of the 2 pictures" in page for page in pages.values())
    assert "--qualities mottle=10,50" in pages["docs/results.md"]


@pytest.mark.parametrize(
    ("results", "message"), [(run(c=1), "public source"), (replace(run(a=1), failures=["skipped b"]), "skipped b")]
)
def test_unknown_pictures_and_failed_runs_are_refused(results, message):
    with pytest.raises(MottleError, match=message):
        SCRIPT["data_file"](results, SETS)
