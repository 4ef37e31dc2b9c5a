"""The metrics that score only faces, lettering or a user's boxes, and the table that names those."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from pictures import grain, page, photo, psnr, to_bytes
from PIL import Image

from mottle import MottleError
from mottle.cli.main import main
from mottle.tools import bench, metrics
from mottle.tools.bench import plots
from mottle.tools.bench.codecs import CODECS
from mottle.tools.metrics.box_table import boxes_by_picture

LOCAL = ["psnr_faces", "psnr_lettering", "psnr_boxes"]
CAT = photo("chelsea")[80:144, 130:210]
HEADER = "picture,left,top,width,height\n"
TABLE = Path("boxes.csv")


@pytest.fixture(autouse=True)
def pets(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plots, "available", lambda: False)
    Path("pets").mkdir()
    for name, pixels in (("cat", CAT), ("other", 255 - CAT)):
        Image.fromarray(pixels).save(f"pets/{name}.png")


def test_overlapping_boxes_count_each_pixel_once():
    copy = to_bytes(CAT + grain(CAT.shape, 1) * np.arange(80)[:, None] / 4)
    scores = metrics.compare(CAT, copy, metrics=["psnr_boxes"], boxes=[(10, 4, 30, 20), (30, 4, 20, 20)])
    assert scores["psnr_boxes"] == pytest.approx(psnr(CAT[4:24, 10:50], copy[4:24, 10:50]))
    assert math.isnan(metrics.compare(CAT, copy, metrics=["psnr_boxes"], boxes=[])["psnr_boxes"])


def test_faces_and_lettering_are_found_and_scored_apart():
    portrait = np.asarray(Image.fromarray(photo("astronaut")[:256, 96:352]).resize((128, 128), Image.LANCZOS))
    original = np.hstack([portrait, page(128)]).clip(10, 245)
    copy = original + np.where(np.arange(448) < 128, 2, 8).astype(np.uint8)[:, None]
    faces, lettering, both = metrics.compare(original, copy, metrics=LOCAL).values()
    assert (faces, lettering) == pytest.approx((20 * math.log10(255 / 2), 20 * math.log10(255 / 8)), abs=0.1)
    assert lettering < both < faces


def test_a_picture_without_either_has_no_score():
    gravel = photo("gravel")[:128, :128]
    assert all(map(math.isnan, metrics.compare(gravel, gravel // 2, metrics=LOCAL).values()))


def test_a_run_scores_each_pictures_own_boxes_and_follows_a_change_to_them():
    copy = CODECS["jpeg"].decode(CODECS["jpeg"].encode(CAT, 20))
    for left in (0, 40):
        TABLE.write_text(f"{HEADER}cat.png,{left},8,30,20\ndog.png,0,0,1,1\n")
        options = {"codecs": ["jpeg"], "metrics": ["psnr"], "qualities": {"jpeg": [20]}, "crop": 0}
        results = bench.run("pets", "out", boxes=TABLE, **options)
        cat, other = (picture.curves["jpeg"][0].scores["psnr_boxes"] for picture in results.pictures)
        assert cat == pytest.approx(psnr(*(each[8:28, left : left + 30] for each in (CAT, copy))))
        assert other is None and "dog.png" in results.notes[0]


def test_compare_takes_the_same_table(capsys):
    TABLE.write_text(f"{HEADER}other.png,0,0,5,5\npets/cat.png,1,2,3,4\n")
    assert (
        main(["compare", "pets/cat.png", "pets/other.png", "--boxes", "boxes.csv", "--metrics", "psnr", "--json"]) == 0
    )
    part = CAT[2:6, 1:4]
    assert json.loads(capsys.readouterr().out)["scores"]["psnr_boxes"] == pytest.approx(psnr(part, 255 - part))


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("picture,left,top,width,height\r\ncafé.png,1,2,3,4\r\n,,,,\r\n", "utf-8-sig"),
        ("My boxes\n\nFile;Label;X;Y;W;H\n# checked\nb\\café.png;face;1,0;2;3;4", "cp1252"),
        ('h\tw\ty\tx\timage\n4\t3\t2\t1.0\t"./cafe\u0301.png"\n', "utf-16"),
        ("picture   left top width height\ncafé.png  1    2   3     4\n", "utf-8"),
    ],
)
def test_a_table_is_read_as_people_and_spreadsheets_save_it(text, encoding):
    TABLE.write_bytes(text.encode(encoding))
    assert boxes_by_picture(TABLE, ["a/tea.png", "b/café.png"]) == ([{"boxes": []}, {"boxes": [(1, 2, 3, 4)]}], [])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a/cat.png,1,2,3,4", "needs the header"),
        ("picture,x1,y1,x2,y2\na/cat.png,1,2,3,4", "needs the header"),
        (f"{HEADER}a/cat.png,0.5,0.5,0.1,0.1", "line 2: left must be a whole number"),
        (f"{HEADER}a/cat.png,1.000,2,3,4", "not '1.000'"),
        (f"{HEADER}a/cat.png,1,2,0,4", "width must be"),
        (f"{HEADER}a/cat.png,1,2,3", "height must be"),
        (f"{HEADER}a/cat.png,1,200,2,3,4", "more cells than the header"),
        (f"{HEADER}cat.png,1,2,3,4", "2 pictures are called cat.png"),
        (f"{HEADER}dog.png,1,2,3,4", "no row names a picture"),
    ],
)
def test_a_table_that_cannot_be_trusted_is_refused(text, message):
    TABLE.write_text(text)
    with pytest.raises(MottleError, match=f"boxes.csv: .*{message}"):
        boxes_by_picture(TABLE, ["a/cat.png", "b/cat.png"])


def test_a_box_outside_its_picture_fails_that_picture_alone(capsys):
    TABLE.write_text(f"{HEADER}cat.png,70,0,11,5\n")
    assert (
        main(
            [
                "bench",
                "pets",
                "-o",
                "out",
                "--codecs",
                "jpeg",
                "--metrics",
                "psnr",
                "--crop",
                "0",
                "--boxes",
                "boxes.csv",
            ]
        )
        == 1
    )
    assert "cat.png: the box 70,0,11,5 does not lie within the 80x64 picture" in capsys.readouterr().err
    assert [picture.name for picture in bench.Results.read("out/results.json").pictures] == ["other.png"]


def test_boxes_of_a_kind_take_the_detectors_place():
    TABLE.write_text(
        "Kind,picture,x,y,w,h\nFace,cat.png,0,0,20,10\nlogo,cat.png,20,0,20,10\nlettering,other.png,0,0,9,9\n"
    )
    (own, _), _ = boxes_by_picture(TABLE, ["pets/cat.png", "pets/other.png"])
    copy = to_bytes(CAT + grain(CAT.shape, 1) * np.arange(80)[:, None] / 4)
    faces, lettering, every = metrics.compare(CAT, copy, metrics=LOCAL, boxes=own).values()
    assert (faces, every) == pytest.approx([psnr(CAT[:10, :right], copy[:10, :right]) for right in (20, 40)])
    assert math.isnan(lettering)
    with pytest.raises(MottleError, match="faces, lettering"):
        metrics.compare(CAT, copy, boxes={"logos": [(0, 0, 1, 1)]})
