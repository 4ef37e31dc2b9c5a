"""The docs' figures come from docs/results.json, and that file from a run on the pictures that it names."""

import io
import json
import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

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
    for page, names in zip(SCRIPT["PAGES"], (["headline"], ["ranges", "peers", "sources", "method"]), strict=True):
        (root / page).write_text("".join(f"<!-- generated: {name} -->\n<!-- end -->\n" for name in names))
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


def test_the_methods_stand_side_by_side_and_faces_get_a_row(tmp_path):
    def curve(share, similarity, qualities=(10, 50)):
        def scores(q):
            decibels = dict.fromkeys(["psnr_faces", "structure_psnr"], 30 + q / 7)
            return {"dists": 1 / q, "lpips": 2 / q, "psnr_lettering": None, "texture_sstsim": similarity} | decibels

        return [Point(q, round(share * 100 * q), scores(q)) for q in qualities]

    curves = {"mottle": curve(0.8, 0.99), "avif": curve(1, 0.8), "avif-psnr": curve(2, 0.7)}
    curves["mottle:method=regions"] = curve(0.5, 0.95)
    picture = replace(run(a=1).pictures[0], curves=curves)
    codecs = {name: {"version": "1", "options": ""} for name in curves}
    results = Results(codecs, list(curves["avif"][0].scores), [picture], [], [])
    published(results, tmp_path)
    (tmp_path / "docs/results.md").write_text("<!-- generated: methods -->\n<!-- end -->")
    readme, page = SCRIPT["pages"](tmp_path).values()
    assert "| cats (1) | PSNR in faces | -20 | -20 to -20 | -20 | -20 to -20 |" in readme  # the other method is no peer
    assert "| PSNR in lettering |" not in readme
    assert "| cats (1) | auto | -60 | 0.9900 | 0.7000 | -20 | -20 |" in page
    assert "| cats (1) | regions | -75 | 0.9500 | 0.7000 | -50 | -50 |" in page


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


def test_a_crop_lies_where_the_results_page_says(tmp_path):
    pixels = np.random.default_rng(0).integers(256, size=(517, 520, 3), dtype=np.uint8)
    Image.fromarray(pixels).save(tmp_path / "whole.png")
    crop = runpy.run_path(str(ROOT / "scripts/crop_middles.py"))["middle"](tmp_path / "whole.png")
    assert np.array_equal(Image.open(io.BytesIO(crop)), pixels[2:514, 4:516])
