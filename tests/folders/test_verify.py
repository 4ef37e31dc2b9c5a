"""`mottle verify`: every file is whole, every original has its copy, and the worst places are shown."""

import json
import os
import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from albums import COFFEE, exiftool, flip, listing, put, run, scene, shoot, tree, ultra_hdr
from numpy.testing import assert_array_equal
from PIL import Image

import mottle
from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.cli.main import main
from mottle.picture import as_picture

CONFORMANCE = Path(__file__).parent.parent / "conformance"


@pytest.fixture
def archive():
    shoot("in/a.jpg", 0, "2020:05:01 10:00:00")
    shoot("in/trip/b.png", 1)
    put("in/trip/film.mov", bytes(99))
    assert run("encode in -o out -e 1 --copy-rest --quiet") == 0


def problems(*arguments, **options):
    verdicts = mottle.verify(*arguments, **options)
    return {(verdict.path or verdict.original).as_posix(): verdict.error for verdict in verdicts if verdict.error}


def test_a_sound_archive_passes_and_is_not_touched(archive, capsys):
    before = tree(".")
    assert run("verify out") == run("verify out --against in") == 0
    out, error = capsys.readouterr()
    assert error.splitlines()[0] == "3 ok, 0 failed" and error.endswith("0 without a copy, 0 failed\n")
    assert "out/a.mottle" in out and "out/trip/b.mottle" in out and tree(".") == before


@pytest.mark.parametrize("against", [None, "in"])
@pytest.mark.parametrize("name", ["out/a.mottle", "out/trip/film.mov", "out/trip/.mottle-record"])
def test_one_flipped_bit_is_found(archive, name, against):
    flip(name)
    assert problems("out", against).keys() == {name}


def test_a_file_that_is_gone_is_found_without_the_originals(archive, capsys):
    os.remove("out/a.mottle")
    assert run("verify out") == 1 and "out/a.mottle: it is in the record, and is gone" in capsys.readouterr().err


def test_two_files_that_have_changed_places_are_found(archive):
    os.renames("out/a.mottle", "spare")
    os.rename("out/trip/b.mottle", "out/a.mottle")
    os.rename("spare", "out/trip/b.mottle")
    assert problems("out").keys() == {"out/a.mottle", "out/trip/b.mottle"}


def test_a_file_with_a_good_checksum_must_decode_too():
    chunks = container.unpack(mottle.encode(scene(0), effort=1))
    put("a.mottle", container.pack(chunks | {Tag.AV1: chunks[Tag.AV1][:20]}))
    assert problems("a.mottle").keys() == {"a.mottle"}


@pytest.mark.parametrize("length", [0, 10, 300, -1])
def test_an_avif_that_was_cut_short_is_found_without_a_record(length):
    put("out/a.avif", mottle.encode(scene(0), effort=1, format="avif")[:length])
    assert run("verify out") == 1


def test_the_conformance_files_pass():
    assert not problems([CONFORMANCE / name for name in ("model-gmrf.mottle", "inside-avif.avif", "alpha.mottle")])


def test_originals_without_a_copy_are_named(archive, capsys):
    shoot("in/new/c.png", 2)
    put("in/a.xmp", b"<rating/>")
    put("in/.DS_Store", b"")
    assert problems("out", "in") == {"in/a.xmp": "it has no copy", "in/new/c.png": "it has no copy"}
    assert run("verify out --against in") == 1 and "2 without a copy" in capsys.readouterr().err


def test_another_photograph_of_the_same_name_has_no_copy(archive):
    shoot("in/a.jpg", 2)
    flip("in/trip/film.mov")
    found = problems("out", "in")
    assert "in/a.jpg has no copy" in found["out/a.mottle"] and "has no copy" in found["out/trip/film.mov"]


def test_originals_that_were_renamed_or_sorted_anew_are_found(archive):
    os.renames("in/a.jpg", "in/2020/first.jpg")
    assert not problems("out", "in")


def test_the_archive_may_hold_more_than_one_card(archive, capsys):
    shoot("card/c.png", 2)
    assert run("encode card -o out -e 1") == run("verify out --against card") == 0
    assert "3 without an original to compare" in capsys.readouterr().err


def test_outputs_may_lie_among_their_originals():
    shoot("in/a.jpg", 0)
    assert run("encode in -o in -e 1") == 0
    (verdict,) = mottle.verify("in", "in")
    assert (verdict.path, verdict.original, verdict.status) == (Path("in/a.mottle"), Path("in/a.jpg"), "ok")


@pytest.mark.parametrize(
    ("paths", "against"), [("out/trip/b.mottle", "in"), ("out/a.mottle", "in/a.jpg"), (["out/trip"], "in/trip")]
)
@pytest.mark.parametrize("recorded", [True, False])
def test_a_part_of_the_archive(archive, paths, against, recorded):
    for record in () if recorded else list(Path("out").rglob(".mottle-record")):
        record.unlink()
    verdicts = mottle.verify(paths, against)
    assert all(verdict.status == "ok" and verdict.original for verdict in verdicts) and verdicts[0].distortion


@pytest.mark.parametrize(
    ("source", "options", "reason"),
    [
        ("in/a.jpg", {}, None),
        ("in/a.jpg", {"quality": 0}, None),
        ("in/a.jpg", {"resize": 32}, "it has 32x24 pixels"),
        ("in/a.jpg", {"strip": True}, "lacks its original's EXIF"),
        ("in/trip/b.png", {}, "another picture"),
    ],
)
def test_without_a_record_size_metadata_and_picture_are_compared(archive, source, options, reason):
    put("old/a.mottle", mottle.encode(source, effort=1, **options))
    (verdict,) = mottle.verify("old/a.mottle", "in")
    assert reason in verdict.error if reason else verdict.status == "ok"


def test_what_the_options_took_out_is_no_failure(archive):
    assert run("encode in -o small -e 1 --strip --crop 8,8,40,40 --resize 20") == 0
    (verdict,) = mottle.verify("small/a.mottle", "in")
    assert verdict.status == "ok" and "--strip has left out" in verdict.warnings[0]


def test_a_gain_map_must_be_there_and_whole():
    put("in/a.jpg", ultra_hdr(0))
    put("kept/a.mottle", data := mottle.encode("in/a.jpg", effort=1))
    put("lost/a.mottle", mottle.encode(replace(as_picture("in/a.jpg"), gain_map=None), effort=1))
    put("damaged/a.mottle", container.pack(container.unpack(data) | {Tag.GAIN_MAP: b"\0"}))
    assert not problems("kept", "in")
    assert "gain map" in problems("lost", "in")["lost/a.mottle"]
    assert "gain map" in problems("damaged")["damaged/a.mottle"]


def test_a_rating_from_another_program_is_only_a_warning():
    shoot("in/a.jpg", 0)
    assert run("encode in -o out -e 1 --format avif") == 0
    exiftool("-Rating=5", "out/a.avif")
    (verdict,) = mottle.verify("out", "in")
    assert verdict.status == "ok" and "edited its metadata" in verdict.warnings[0]


def test_verify_and_info_agree_on_the_distortion():
    shoot("a.png", 0)
    put("a.mottle", mottle.encode("a.png", effort=2))
    (verdict,) = mottle.verify("a.mottle", "a.png")
    assert verdict.distortion.mean == pytest.approx(mottle.info("a.mottle").distortion.mean, rel=0.01)


def test_the_worst_place_comes_first_and_is_shown_beside_the_original(capsys):
    original = COFFEE[:192, :320]
    blotted = original.copy()
    blotted[140:170, 270:300] = 0, 0, 255
    os.mkdir("in")
    for name, pixels in {"fine": original, "<b>blot": blotted}.items():
        Image.fromarray(original).save(f"in/{name}.png")
        put(f"out/{name}.mottle", mottle.encode(pixels, 80, effort=1))
    run("verify out --against in --json --report page")
    worse, better = json.loads(capsys.readouterr().out)
    assert (worse["path"], worse["original"]) == ("out/<b>blot.mottle", "in/<b>blot.png")
    assert worse["distortion"]["worst_box"] == [256, 128, 64, 64]
    assert worse["distortion"]["worst"] > better["distortion"]["worst"] > better["distortion"]["mean"] > 0
    page = Path("page/index.html").read_text()
    assert "&lt;b&gt;blot" in page and "<b>blot" not in page
    first, second, *_ = crops = re.findall(r'<img src="(.*?)"', page)
    assert listing("page") == sorted(["index.html", *crops])
    assert_array_equal(Image.open(f"page/{first}"), original[:, 64:])
    assert_array_equal(Image.open(f"page/{second}"), mottle.decode(worse["path"])[:, 64:])


def test_a_report_replaces_only_its_own_files(archive):
    put("page/index.html", b"my site")
    assert run("verify out --against in --report page") == 1 and tree("page") == {"index.html": b"my site"}
    assert run("verify out --against in --report page --force") == 0
    put("page/notes.txt", b"mine")
    flip("out/a.mottle")
    assert run("verify out --against in --report page") == 1
    assert len(listing("page")) == 4 and "keep the originals" in Path("page/index.html").read_text()


def test_workers_and_progress(archive):
    seen = []
    with ThreadPoolExecutor(2) as executor:
        verdicts = mottle.verify("out", "in", executor=executor, progress=lambda *both: seen.append(both))
    assert verdicts == mottle.verify("out", "in")
    assert {verdict for verdict, _ in seen} == set(verdicts) and [total for _, total in seen] == [3] * 3


def test_processes_and_the_progress_bar(archive, monkeypatch, capsys):
    shutil.copy("out/a.mottle", "out/loose.mottle")
    flip("out/loose.mottle")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert run("verify out -j 2") == 1
    error = capsys.readouterr().err
    assert "file/s" in error and "loose.mottle: truncated or damaged" in error and error.endswith("3 ok, 1 failed\n")


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ("nowhere", "No such file"),
        ("in", "no file to check"),
        ("in/a.jpg", "not a mottle file"),
        ("out --against nowhere", "originals are not there"),
        ("out --report in/a.jpg", "a report is a folder"),
        ("-", "name them"),
    ],
)
def test_misuse(archive, arguments, reason, capsys):
    assert main(["verify", *arguments.split()]) == 1
    assert reason in capsys.readouterr().err


def test_transparent_and_deep_pictures_are_compared():
    os.mkdir("in")
    Image.fromarray(np.dstack([scene(0), scene(1)[..., 0] // 128 * 255])).save("in/alpha.png")
    Image.fromarray(scene(2)[..., 0].astype(np.uint16) * 250).save("in/deep.png")
    assert run("encode in -o out -e 1") == run("encode in -o exact -e 1 --lossless") == 0
    assert [verdict.status for verdict in mottle.verify("out", "in")] == ["ok", "ok"]
    assert [verdict.distortion.worst for verdict in mottle.verify("exact", "in")] == pytest.approx([0, 0], abs=1e-3)
