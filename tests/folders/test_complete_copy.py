"""--copy-rest leaves nothing behind, and --format original gives the tree back."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from albums import flip, listing, put, run, scene, shoot, statuses, tree, ultra_hdr
from picture_files import noise, saved
from PIL import Image

import mottle
from mottle.folders.entries import Origin, RecordEntry, as_line, digest_of
from mottle.picture import as_picture

ENCODE, RESTORE = "encode in -o out -e 1 --copy-rest", "decode out -o back --copy-rest --format original"
PICTURES = {"A.JPG": "JPEG", "A.png": "PNG", "trip/b.jpeg": "JPEG", "trip/c.tif": "TIFF", "trip/d.bmp": "BMP"}


def archive():
    """Returns the names of the files that are better copied."""
    for number, (name, format) in enumerate(PICTURES.items()):
        put(f"in/{name}", saved(Image.fromarray(scene(number)), format))
    frames = [Image.fromarray(scene(number)) for number in (0, 1)]
    rest = {
        "trip/film.MOV": bytes(range(256)) * 5000,
        "trip/b.xmp": b"<rating/>",
        "raw.NEF": saved(frames[0], "TIFF"),
        "small.jpg": saved(Image.fromarray(noise(3, size=(96, 96))), "JPEG", quality=3, optimize=True),
        "print.jpg": saved(frames[0].convert("CMYK"), "JPEG", quality=98),
        "moving.gif": saved(frames[0], "GIF", save_all=True, append_images=frames[1:]),
        "cut.png": saved(frames[0], "PNG")[:200],
        "theirs.mottle": mottle.encode(scene(7), effort=1),
        "nothing": b"",
        ".catalogue/index": b"index",
    }
    for name, data in rest.items():
        put(f"in/{name}", data)
    os.mkdir("in/empty")
    os.symlink("trip", "in/latest")
    return list(rest)


def test_the_same_tree_comes_back(capsys):
    rest = archive()
    os.utime("in/A.JPG", (0, 1e9))
    os.utime("in/trip/film.MOV", (0, 1e9))
    assert run(ENCODE) == 0
    summary = capsys.readouterr().err.splitlines()[-1]
    assert "5 written" in summary and "12 copied" in summary
    assert all(f"{reason}: " in summary for reason in ("cannot be coded", "would lose a part", "would be larger"))
    assert run(ENCODE) == 0 and "0 written, 17 skipped" in capsys.readouterr().err
    assert run("verify out --against in") == run(RESTORE) == 0
    before, coded, after = tree("in"), tree("out"), tree("back")
    assert after.keys() == before.keys() and os.readlink("back/latest") == "trip"
    assert all(before[name] == coded[name] == after[name] for name in rest)
    assert {name: Image.open(f"back/{name}").format for name in PICTURES} == PICTURES
    assert np.array_equal(Image.open("back/A.png"), mottle.decode("out/A.png.mottle"))
    assert os.stat("back/A.JPG").st_mtime == os.stat("back/trip/film.MOV").st_mtime == 1e9
    assert run(RESTORE) == 0 and tree("back") == after


@pytest.mark.skipif(sys.platform != "linux", reason="other systems refuse such names")
def test_odd_names_come_back():
    names = [os.fsdecode(b"caf\xe9.png"), "new\nline.png", "-o.png", "bare", "a.png", "A.PNG", "c.png"]
    for name in [*names, "c.mottle/d.png"]:
        put(f"in/{name}", saved(Image.fromarray(scene(0)), "PNG"))
    before = tree("in")
    os.mkfifo("in/pipe")
    assert run(ENCODE) == run("verify out --against in --json --report page") == run(RESTORE) == 0
    assert tree("back").keys() == before.keys()


def test_a_name_that_is_too_long_fails_and_leaves_no_trace():
    shoot(f"in/{'x' * 251}.png", 0)
    assert run(ENCODE) == 1 and not tree("out")


def test_restoring_replaces_no_original():
    shoot("in/a.jpg", 0)
    before = tree("in")
    assert run(ENCODE) == 0 and run("decode out -o in --copy-rest --format original --update") == 1
    assert tree("in") == before


def test_a_format_that_mottle_does_not_write_gets_another_extension(capsys):
    put("in/a.gif", saved(Image.fromarray(scene(0)), "GIF"))
    put("in/a.png", saved(Image.fromarray(scene(1)), "PNG"))
    assert run(ENCODE) == run(RESTORE) == 0
    assert listing("back") == ["a.gif.png", "a.png"]
    assert "does not write the original format of 1 " in capsys.readouterr().err


def test_hdr_comes_back_with_or_without_a_record():
    put("in/a.jpeg", ultra_hdr(0))
    assert run(ENCODE) == run(RESTORE) == 0
    os.remove("out/.mottle-record")
    assert run("decode out -o bare --format original") == 0
    assert as_picture("back/a.jpeg").gain_map and as_picture("bare/a.jpg").gain_map


def test_copy_rest_after_a_job_without_it_replaces_the_coded_files_that_it_would_have_copied():
    put("in/print.jpg", saved(Image.new("CMYK", (64, 64)), "JPEG"))
    put("in/film.THM", saved(Image.fromarray(scene(0)), "JPEG"))
    assert run("encode in -o out -e 1") == 0 and run(ENCODE) == 1
    assert listing("out") == ["film.mottle", "print.mottle"]
    assert run(f"{ENCODE} --update") == run(RESTORE) == 0
    assert listing("out") == ["film.THM", "print.jpg"] and tree("back") == tree("in")


def test_a_source_that_has_rotted_does_not_replace_its_good_output():
    shoot("in/a.png", 0)
    assert run(ENCODE) == 0
    before = tree("out")
    put("in/a.png", Path("in/a.png").read_bytes()[:200])
    assert run(f"{ENCODE} --update") == 1 and tree("out") == before


def test_another_cards_video_fails_and_replaces_nothing():
    put("in/film.mov", b"first")
    put("card/film.mov", b"other")
    assert run(ENCODE) == 0 and run("encode card -o out --copy-rest --update") == 1
    assert Path("out/film.mov").read_bytes() == b"first"


def test_restoring_tells_of_damaged_and_missing_files(capsys):
    for number, name in enumerate("abc"):
        shoot(f"in/{name}.png", number)
    put("in/film.mov", bytes(99))
    assert run(ENCODE) == 0
    flip("out/a.mottle")
    flip("out/film.mov")
    os.remove("out/b.mottle")
    assert run(RESTORE) == 1
    error = capsys.readouterr().err
    assert "a.mottle: truncated or damaged" in error and "film.mov: it is damaged" in error
    assert "b.mottle is in the record, and is missing" in error
    assert listing("back") == ["c.png", "film.mov"]


def test_a_record_cannot_lead_out_of_the_folder():
    put("out/a.mottle", data := mottle.encode(scene(0), effort=1))
    source = Origin("../outside.png", 1, "0", format="PNG")
    put("out/.mottle-record", as_line(RecordEntry("a.mottle", len(data), digest_of(data), "coded", source)))
    assert run(RESTORE) == 0
    assert listing(".") == ["back/a.png", "out/a.mottle"]


@pytest.mark.parametrize("options", [{"quality": 101}, {"threads": 0}, {"max_pixels": 0}])
def test_a_wrong_option_is_refused_and_copies_nothing(options):
    shoot("in/a.png", 0)
    with pytest.raises(mottle.MottleError, match="must be"):
        mottle.encode_folder("in", "out", copy_rest=True, **options)
    assert not os.path.exists("out")


@pytest.mark.parametrize("options", [{"keep": [(60, 0, 8, 8)]}, {"crop": (60, 0, 8, 8)}, {"keep": "faces"}])
def test_a_place_that_does_not_fit_a_picture_fails_it(options):
    shoot("in/a.png", 0)
    assert statuses(mottle.encode_folder("in", "out", copy_rest=True, **options)) == {"a.png": "failed"}


def test_a_copy_that_strip_has_not_reached_gets_a_warning():
    put("in/print.jpg", saved(Image.new("CMYK", (8, 8)), "JPEG"))
    (outcome,) = mottle.encode_folder("in", "out", copy_rest=True, strip=True)
    assert outcome.status == "copied" and "without --strip" in outcome.warnings[0]


def test_the_quality_of_jpeg(capsys):
    shoot("in/a.jpg", 0)
    shoot("in/b.png", 1)
    assert run(ENCODE) == run(f"{RESTORE} -q 50") == run("decode out/a.mottle -o one.jpg -q 50") == 0
    Image.fromarray(scene(0)).save("expected.jpg", quality=50)
    assert Image.open("back/a.jpg").quantization == Image.open("expected.jpg").quantization
    assert Path("one.jpg").read_bytes() == Path("back/a.jpg").read_bytes()
    assert run("decode out/a.mottle -o one.png -q 50") == 1 and "is for JPEG" in capsys.readouterr().err
