"""A job skips an output only if it is whole and came from those very bytes, and overwrites nothing unasked."""

import os
import shutil
import signal
import subprocess
import sys
from itertools import count
from pathlib import Path

import numpy as np
import pytest
from albums import exiftool, flip, listing, put, run, scene, shoot, statuses, tree
from PIL import Image

import mottle
from mottle.files import atomic

RECORD = Path("out/.mottle-record")
MAY, JUNE = "2020:05:01 10:00:00", "2020:06:01 10:00:00"


def encode(source="in", destination="out", **options):
    return mottle.encode_folder(source, destination, **{"effort": 1} | options)


def errors(outcomes):
    return {outcome.source.name: outcome.error for outcome in outcomes if outcome.error}


@pytest.fixture
def coded():
    shoot("in/a.jpg", 0, MAY)
    shoot("in/b.png", 1)
    assert statuses(encode()) == {"a.jpg": "written", "b.png": "written"}
    return tree("out")


def test_a_rerun_changes_nothing_whatever_the_dates_say(coded):
    os.utime("in/a.jpg", (2e9, 2e9))
    assert statuses(encode()) == {"a.jpg": "skipped", "b.png": "skipped"}
    assert tree("out") == coded


@pytest.mark.parametrize("update", [False, True])
@pytest.mark.parametrize("first_card", ["stays", "is taken out"])
def test_another_cards_photograph_of_the_same_name_fails_and_replaces_nothing(coded, update, first_card):
    shoot("card/b.png", 2)
    if first_card == "is taken out":
        shutil.rmtree("in")
    assert "was made from another file" in errors(encode("card", update=update))["b.png"]
    assert tree("out") == coded


def test_a_second_card_that_is_mounted_where_the_first_was_is_told_by_its_dates(coded):
    shoot("in/a.jpg", 2, JUNE)
    shoot("in/b.png", 3)
    assert errors(encode(update=True)).keys() == {"a.jpg", "b.png"}
    assert tree("out") == coded


def test_the_same_photograph_on_another_card_is_done(coded):
    shutil.copytree("in", "card")
    assert set(statuses(encode("card")).values()) == {"skipped"}


def test_a_change_that_keeps_the_size_and_the_date_is_noticed():
    shoot("in/a.bmp", 0)
    encode()
    before = os.stat("in/a.bmp")
    flip("in/a.bmp", -1)
    os.utime("in/a.bmp", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "before its source changed" in errors(encode())["a.bmp"]


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda: shoot("in/a.jpg", 2, MAY), "before its source changed"),
        (lambda: flip("out/a.mottle"), "is damaged"),
        (lambda: put("out/a.mottle", b""), "is damaged"),
    ],
    ids=["edited source", "flipped bit", "emptied"],
)
def test_what_is_out_of_date_fails_until_update_makes_just_that_again(coded, change, reason):
    change()
    before = tree("out")
    assert reason in errors(encode())["a.jpg"] and tree("out") == before
    assert statuses(encode(update=True)) == {"a.jpg": "written", "b.png": "skipped"}
    assert Path("out/a.mottle").read_bytes() == mottle.encode("in/a.jpg", effort=1)
    assert not errors(encode()) and len(RECORD.read_text().splitlines()) == 2


@pytest.mark.parametrize(
    "options",
    [{"quality": 30}, {"mends": False}, {"keep": [(0, 0, 8, 8)]}, {"target_distortion": 3}, {"resize": (32, 32)}],
    ids=lambda options: next(iter(options)),
)
def test_other_options_are_named_and_update_applies_them(coded, options):
    assert f"{next(iter(options))}: the default, now" in errors(encode(**options))["a.jpg"]
    assert set(statuses(encode(update=True, **options)).values()) == {"written"}
    assert Path("out/a.mottle").read_bytes() == mottle.encode("in/a.jpg", effort=1, **options)
    assert set(statuses(encode(**options)).values()) == {"skipped"}


def test_defaults_and_options_that_change_no_byte_are_not_other_options(coded):
    assert run("encode in -o out -e 1 -q 60 --threads 1 --max-pixels 1M --texture 1") == 0
    assert tree("out") == coded


def test_a_mask_counts_by_its_pixels_and_not_by_its_file():
    shoot("in/a.jpg", 0)
    mask = np.zeros((48, 64), bool)
    mask[8:24, 8:24] = True
    Image.fromarray(mask).save("mask.png")
    Image.fromarray(mask).convert("RGB").save("same.bmp")
    assert run("encode in -o out -e 1 --keep mask.png") == run("encode in -o out -e 1 --keep same.bmp") == 0
    assert statuses(encode(keep=mask)) == {"a.jpg": "skipped"} and RECORD.stat().st_size < 1000
    Image.fromarray(mask[::-1]).save("mask.png")
    assert run("encode in -o out -e 1 --keep mask.png") == 1


def test_another_picture_under_an_outputs_name_needs_force(coded):
    put("out/a.mottle", other := mottle.encode(scene(5), effort=1))
    assert "replaced by another picture" in errors(encode(update=True))["a.jpg"]
    assert Path("out/a.mottle").read_bytes() == other
    assert not errors(encode(force=True)) and tree("out")["a.mottle"] == coded["a.mottle"]


def test_a_rating_from_another_program_is_no_damage_and_is_never_overwritten():
    shoot("in/a.jpg", 0)
    exiftool("-Rating=1", "in/a.jpg")
    encode(format="avif")
    exiftool("-Rating=5", "out/a.avif")
    rated = Path("out/a.avif").read_bytes()
    assert statuses(encode(format="avif", update=True)) == {"a.jpg": "skipped"}
    assert "metadata edited" in errors(encode(format="avif", quality=30, update=True))["a.jpg"]
    assert Path("out/a.avif").read_bytes() == rated


def test_a_damaged_avif_among_its_originals_is_mended_and_not_taken_for_one():
    shoot("in/a.jpg", 0)
    encode("in", "in", format="avif")
    whole = tree("in")
    flip("in/a.avif", -1)
    assert not errors(encode("in", "in", format="avif", update=True))
    assert tree("in") == whole


def test_a_new_neighbour_does_not_rename_an_output(coded):
    shoot("in/a.png", 2)
    assert statuses(encode()) == {"a.jpg": "skipped", "a.png": "written", "b.png": "skipped"}
    assert listing("out") == ["a.mottle", "a.png.mottle", "b.mottle"]
    os.remove("in/a.jpg")
    assert set(statuses(encode()).values()) == {"skipped"}


def test_a_deleted_output_is_made_again_and_a_renamed_one_is_not(coded):
    os.remove("out/a.mottle")
    os.rename("out/b.mottle", "out/best.mottle")
    assert statuses(encode()) == {"a.jpg": "written", "b.png": "skipped"}
    assert listing("out") == ["a.mottle", "best.mottle"]


@pytest.mark.parametrize(("source", "destination"), [("in", "disk/out"), ("disk/in", "out"), ("disk/in", "disk/out")])
def test_the_record_survives_moved_folders(coded, source, destination):
    os.mkdir("disk")
    os.rename("in", source)
    os.rename("out", destination)
    shoot(f"{source}/b.png", 2)
    assert statuses(encode(source, destination, update=True)) == {"a.jpg": "skipped", "b.png": "written"}


def test_outputs_of_an_earlier_release_are_skipped_with_one_warning(coded, capsys):
    RECORD.unlink()
    assert run("encode in -o out --update") == 0
    warning, summary = capsys.readouterr().err.splitlines()
    assert "2 of the skipped outputs have no record" in warning and "2 skipped" in summary
    flip("out/a.mottle")
    assert run("encode in -o out") == 1 and run("encode in -o out -e 1 --update") == 0
    assert tree("out")["a.mottle"] == coded["a.mottle"]


@pytest.mark.parametrize(
    "damage",
    [lambda text: text[:-30], lambda text: text.replace(b"b.png", b"c.png"), lambda _: b"", lambda _: b"\0\xff" * 99],
    ids=["cut", "changed", "empty", "overwritten"],
)
def test_an_output_that_a_damaged_record_has_lost_is_not_taken_on_trust(coded, damage):
    RECORD.write_bytes(damage(RECORD.read_bytes()))
    shoot("card/b.png", 2)
    with pytest.warns(mottle.MottleWarning, match="is damaged"):
        assert "is not what this file would give" in errors(encode("card"))["b.png"]
    assert errors(encode("card"))
    assert set(statuses(encode()).values()) == {"skipped"}
    assert sorted(RECORD.read_bytes().splitlines()) == sorted(coded[RECORD.name].splitlines())


def test_a_record_that_an_editor_has_saved_still_holds(coded):
    RECORD.write_bytes(b"\xef\xbb\xbf" + RECORD.read_bytes().replace(b"\n", b"\r\n\r\n"))
    assert [outcome.reason for outcome in encode()] == ["already done"] * 2


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_wherever_a_job_is_killed_the_next_one_finishes_it(coded):
    shoot("in/a.jpg", 2, MAY)
    shoot("in/c.png", 3)
    put("in/film.mov", b"film")
    encode("in", "whole", copy_rest=True)
    os.rename("out", "before")
    for step in count():
        shutil.copytree("before", "out")
        if not _killed_at(step):
            break
        assert not errors(outcomes := encode(update=True, copy_rest=True))
        assert "has no record" not in [outcome.reason for outcome in outcomes]
        assert tree("out") | {RECORD.name: None} == tree("whole") | {RECORD.name: None}
        shutil.rmtree("out")
    assert step >= 9


def _killed_at(step):
    """Runs the job in a child that dies before its call number `step` to the disk. False if it got through."""
    if child := os.fork():
        return os.WIFSIGNALED(os.waitpid(child, 0)[1])
    calls = count()

    def deadly(function):
        return lambda *args: os.kill(os.getpid(), signal.SIGKILL) if next(calls) == step else function(*args)

    try:
        os.fsync, os.link, Path.replace, Path.unlink = map(deadly, (os.fsync, os.link, Path.replace, Path.unlink))
        encode(update=True, copy_rest=True)
    finally:
        os._exit(0)


def test_workers_end_with_a_killed_job():
    """They hold its standard output open, so the pipe ends only when the last of them has."""
    script = """
import os, signal
from mottle.cli.workers import _RestartingPool
_RestartingPool(1).submit(os.getpid).result()
os.kill(os.getpid(), signal.SIGKILL)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=60).returncode == -signal.SIGKILL


def test_a_full_disk_stops_the_job_and_leaves_no_part(monkeypatch, capsys):
    for number in range(7):
        shoot(f"in/{number}.png", number)

    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(atomic.os, "fsync", full)
    assert run("encode in -o out -e 1") == 1
    assert "2 more not tried" in capsys.readouterr().err and not tree("out")


def test_a_dry_run_lists_every_file_and_changes_nothing(coded, capsys):
    flip("out/b.mottle")
    shoot("in/new/c.png", 2)
    put("in/film.mov", b"film")
    before = tree(".")
    assert run("encode in -o out -e 1 --dry-run") == 1
    out, error = capsys.readouterr()
    assert [line.split()[:2] for line in out.splitlines()] == [
        ["skip", "in/a.jpg"],
        ["fail", "in/b.png"],
        ["ignore", "in/film.mov"],
        ["write", "in/new/c.png"],
    ]
    assert error.endswith("1 would be written, 1 skipped (already done), 1 ignored (other files), 1 failed\n")
    assert run("encode in -o out -e 1 --dry-run --update --copy-rest") == 0
    assert tree(".") == before


def test_what_is_left_behind_is_named(coded, capsys):
    put("in/film.mov", b"film")
    assert run("encode in -o out -e 1") == 0
    assert "left behind: in/film.mov" in capsys.readouterr().err


def test_one_file_coded_by_hand_keeps_the_record_true(coded):
    assert run("encode in/a.jpg -o out -e 1 -q 30 --force") == 0
    assert "quality: 30, now the default" in errors(encode())["a.jpg"]


def test_decoding_keeps_a_record_too(coded):
    assert run("decode out -o back") == run("decode out -o back") == 0
    flip("back/a.png", -20)
    assert run("decode out -o back") == 1 and run("decode out -o back --update") == 0
    assert np.array_equal(Image.open("back/a.png"), mottle.decode("out/a.mottle"))


def test_the_work_of_a_rerun_is_linear():
    def calls_for(files):
        for number in range(files):
            put(f"in{files}/{number}.txt", b"%d" % number)
            put(f"in{files}/{number}.pgm", b"P5 1 1 255 %c" % number)
        job = {"source": f"in{files}", "destination": f"out{files}", "lossless": True, "copy_rest": True}
        encode(**job)
        calls = count()
        sys.setprofile(lambda *_: next(calls))
        outcomes = encode(**job)
        sys.setprofile(None)
        assert [outcome.status for outcome in outcomes] == ["skipped"] * 2 * files
        return next(calls)

    assert calls_for(80) <= 4.02 * calls_for(20)
