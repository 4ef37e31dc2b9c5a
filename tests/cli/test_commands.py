"""`mottle encode`, `decode` and `info`, as a user meets them."""

import io
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from picture_files import SRGB_PROFILE, XMP, exif, noise, png
from pictures import photo
from PIL import Image

import mottle
from mottle import parallel
from mottle.cli import arguments, waiting
from mottle.cli.main import main
from mottle.files.messages import printable
from mottle.picture import as_picture

CAT = photo("chelsea")[100:164, 100:196]


@pytest.fixture(autouse=True)
def cat(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(CAT).save("cat.png")


def run(line):
    return main(line.split())


def process(line, **options):
    return subprocess.run([sys.executable, "-m", "mottle", *line.split()], capture_output=True, **options)


def test_default_names_and_the_one_line_report(capsys):
    assert run("encode cat.png") == 0
    size = os.path.getsize("cat.mottle")
    before = os.path.getsize("cat.png")
    line = f"cat.mottle: 96x64, {size:,} bytes, {size * 8 / 96 / 64:.3f} bit/pixel, "
    assert capsys.readouterr() == ("", f"{line}{size / before:.1%} of the input's {before:,} bytes\n")
    assert run("decode cat.mottle") == 1  # cat.png is the original
    assert_array_equal(Image.open("cat.png"), CAT)
    os.mkdir("back")
    assert run("decode cat.mottle -o back") == 0
    assert_array_equal(Image.open("back/cat.png"), mottle.decode(Path("cat.mottle").read_bytes()))


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("-q 20 -e 2 --texture 0.5", {"quality": 20, "effort": 2, "texture": 0.5}),
        ("--target-size 0.9k", {"target_size": 900}),
        ("--lossless", {"lossless": True}),
        ("--lossless-alpha --keep-hidden", {"lossless_alpha": True, "keep_hidden": True}),
        ("--structure wavelet --texture 0", {"structure": "wavelet", "texture": 0}),
        ("--format avif", {"format": "avif"}),
        ("--crop 8,4,80,50 --resize 40x40 --threads 1", {"crop": (8, 4, 80, 50), "resize": (40, 40)}),
        ("--resize 50", {"resize": 50}),
        ("-q 5 --keep 0,0,16,16 --keep 70,40,9,9", {"quality": 5, "keep": [(0, 0, 16, 16), (70, 40, 9, 9)]}),
        ("--target-distortion 4 -e 2", {"target_distortion": 4, "effort": 2}),
    ],
)
def test_flags_are_the_librarys_options(flags, options):
    assert run(f"encode cat.png -o out {flags}") == 0
    data = Path("out").read_bytes()
    assert data == mottle.encode(CAT, **options)
    assert run("decode out -o out.tiff --texture 0 --scale 2") == 0
    assert_array_equal(Image.open("out.tiff"), mottle.decode(data, texture=0, scale=2))


@pytest.mark.parametrize("scale", [1, 2])
@pytest.mark.parametrize("line", ["decode coded/cat.mottle -o part/", "decode coded -o part"], ids=["file", "folder"])
def test_a_box_is_those_pixels_of_the_whole(line, scale):
    assert run("encode cat.png -e 1 -o coded/") == run(f"{line} --box 5,7,30,20 --scale {scale} --threads 1") == 0
    assert_array_equal(Image.open("part/cat.png"), mottle.decode("coded/cat.mottle", scale=scale)[7:27, 5:35])


@pytest.mark.parametrize("line", ["encode cat.png", "decode good.mottle -o back.png"])
def test_threads_sets_the_limit(line, monkeypatch):
    limits = []
    Path("good.mottle").write_bytes(mottle.encode(CAT, effort=1))
    limited_to = parallel._limited_to
    monkeypatch.setattr(parallel, "usable_cores", lambda: 4)
    monkeypatch.setattr(parallel, "_limited_to", lambda count: limits.append(count) or limited_to(count))
    assert run(f"{line} --threads 3") == 0 and limits[0] == 3


def test_no_mends_is_the_librarys_option():
    assert run("encode cat.png -o out/ -e 1 --no-mends") == 0
    assert mottle.encode_folder(["cat.png"], "out", effort=1, mends=False)[0].status == "skipped"
    assert "mends: False, now the default" in mottle.encode_folder(["cat.png"], "out", effort=1)[0].error


@pytest.mark.parametrize("kind", ["bits", "grey", "colour", "layer", "deep"])
def test_masks_and_boxes_to_keep_add_up(kind):
    first, second = np.zeros((2, 64, 96), bool)
    first[8:24, 8:24] = second[40:50, 30:40] = True
    white = first.astype(np.uint8) * 255
    painted = {
        "bits": first,
        "grey": white,
        "colour": np.dstack([white, 0 * white, 0 * white]),
        "layer": np.dstack([0 * white, white]),
        "deep": white.astype(np.uint16) * 257,
    }
    Image.fromarray(painted[kind]).save("first.png")
    Image.fromarray(second).save("second.png")
    assert run("encode cat.png -q 5 -e 1 --keep first.png --keep 70,0,8,8 --keep second.png") == 0
    boxes = [(8, 8, 16, 16), (30, 40, 10, 10), (70, 0, 8, 8)]
    assert Path("cat.mottle").read_bytes() == mottle.encode(CAT, 5, effort=1, keep=boxes)


def test_a_mask_that_marks_nothing_gets_a_warning(capsys):
    Image.new("L", (96, 64)).save("mask.png")
    assert run("encode cat.png -e 1 --keep mask.png --quiet") == 0
    assert "mask.png marks nothing" in capsys.readouterr().err


def test_an_avif_name_makes_an_avif_that_every_command_takes():
    assert run("encode cat.png -o cat.avif") == 0
    assert Image.open("cat.avif").format == "AVIF"
    assert run("info cat.avif") == run("decode cat.avif -o back.png") == 0
    assert_array_equal(as_picture("cat.avif").pixels, Image.open("back.png"))


def test_sixteen_bits_with_alpha_come_back_exactly():
    Path("deep.png").write_bytes(png(noise(4, np.uint16), 16, 6))
    assert run("encode deep.png --lossless") == run("decode deep.mottle -o back.png") == 0
    assert_array_equal(as_picture("back.png").pixels, noise(4, np.uint16), strict=True)


def test_info_and_strip(capsys):
    Image.fromarray(CAT).save("tagged.jpg", icc_profile=SRGB_PROFILE, exif=b"Exif\0\0" + exif(), xmp=XMP)
    assert run("encode tagged.jpg") == run("info tagged.mottle") == 0
    text = capsys.readouterr().out
    assert "96x64, 8-bit RGB" in text and f"XMP, {len(XMP)} bytes" in text and "structure" in text
    assert run("encode tagged.mottle -o bare.mottle --strip") == run("info bare.mottle --json") == 0
    info = json.loads(capsys.readouterr().out)
    assert sum(info["layers"].values()) == info["size"] == os.path.getsize("bare.mottle")
    assert {name: size for name, size in info["metadata"].items() if size} == {"icc": len(SRGB_PROFILE)}


def test_info_needs_neither_numpy_nor_pillow():
    run("encode cat.png")
    imports = process("info cat.mottle", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, check=True).stderr
    assert b"mottle.inspection" in imports and b"numpy" not in imports and b"PIL" not in imports


def test_pipes():
    coded = process("encode - -o -", input=Path("cat.png").read_bytes(), check=True).stdout
    assert coded == mottle.encode(CAT)
    decoded = process("decode - --format ppm", input=coded, check=True).stdout
    assert decoded.startswith(b"P6")
    assert_array_equal(Image.open(io.BytesIO(decoded)), mottle.decode(coded))


def test_a_closed_pipe_is_no_traceback():
    run("encode cat.png")
    reader, writer = os.pipe()
    os.close(reader)
    result = subprocess.run(
        [sys.executable, "-m", "mottle", "info", "cat.mottle"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (result.returncode, result.stderr) == (141, b"")


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("encode missing.png", "cannot read missing.png"),
        ("encode notes.txt", "notes.txt: not a PNG"),
        ("encode cat.png -o good.mottle", "--force"),
        ("encode good.mottle --force", "never overwritten"),
        ("encode cat.png -o cat.jpg", ".mottle or .avif"),
        ("encode cat.png -o nowhere/cat.mottle", "folder does not exist"),
        ("encode cat.png --max-pixels 6k", "over the limit of 6000"),
        ("encode cat.png good.mottle -o both.mottle", "must name a folder"),
        ("encode cat.png - -o out", "several inputs"),
        ("encode cat.png --frame 1", "no frame 1"),
        ("encode cat.png --crop 90,0,8,8", "does not lie inside the picture"),
        ("encode cat.png --keep 90,0,8,8", "does not lie within the 96x64 picture"),
        ("encode cat.png --keep cat.png --keep 90,0,8,8", "does not lie within the 96x64 picture"),
        ("encode cat.png --keep small.png", "is 8x4, but the picture is 96x64"),
        ("encode cat.png --keep cat.png --keep small.png", "differ in size"),
        ("encode cat.png --keep missing.png", "cannot read missing.png"),
        ("encode . -o out --keep notes.txt", "notes.txt: not a PNG"),
        ("encode cat.png --keep good.mottle -o good.mottle --force", "never overwritten"),
        ("decode good.mottle --max-pixels 6k", "over the limit of 6000"),
        ("decode good.mottle --box 90,0,8,8", "96x64"),
        ("decode good.mottle -o cat.xyz", "cannot write a picture as .xyz"),
        ("decode cut.mottle", "cut.mottle: truncated or damaged"),
        ("decode cat.png -o other.png", "not a mottle file"),
        ("info cut.mottle", "truncated or damaged"),
        ("info .", "cannot read ."),
    ],
)
def test_an_error_is_one_line_and_changes_no_file(line, reason, capsys):
    Path("notes.txt").write_text("hello")
    Image.new("1", (8, 4), 1).save("small.png")
    Path("good.mottle").write_bytes(data := mottle.encode(CAT, effort=1))
    Path("cut.mottle").write_bytes(data[:-9])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert run(line) == 1
    out, error = capsys.readouterr()
    assert not out and error.startswith("mottle: ") and error.count("\n") == 1 and reason in error
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    "flags",
    [
        *("-q 101", "-q nan", "-e 0", "--texture -1", "--target-size big", "-q 5 --lossless", "--threads 0"),
        *(
            "--resize 0",
            "--resize 50%",
            "--crop 1,2,3",
            "--keep 1,2,3",
            "--keep 0,0,0,5",
            "--keep 1.5,0,4,4",
            "--keep -",
        ),
        *("--target-distortion nan", "--target-distortion 2 -q 5", "--target-distortion 2 --lossless"),
        "--target-distortion 2 --target-size 9k",
    ],
)
def test_a_bad_flag_is_one_line(flags, capsys):
    with pytest.raises(SystemExit, match="2"):
        run(f"encode cat.png {flags}")
    assert capsys.readouterr().err.count("\n") == 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT])
def test_a_signal_during_the_write_leaves_nothing(number, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(number))
    usual = signal.default_int_handler if number == signal.SIGINT else signal.SIG_DFL
    previous = signal.signal(number, usual)  # a background job starts with some ignored
    with pytest.raises(SystemExit, match=str(128 + number)):
        sys.exit(run("encode cat.png"))
    signal.signal(number, previous)
    assert os.listdir() == ["cat.png"]


def test_under_nohup_a_hangup_stops_nothing(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGHUP))
    previous = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    assert run("encode cat.png") == 0
    assert signal.signal(signal.SIGHUP, previous) == signal.SIG_IGN


def test_closed_standard_streams_are_no_obstacle():
    assert process("encode cat.png --lossless", preexec_fn=lambda: os.closerange(0, 3)).returncode == 0
    assert_array_equal(mottle.decode("cat.mottle"), CAT)


def test_an_output_larger_than_its_input_gets_a_warning(capsys):
    Image.fromarray(CAT).save("cat.jpg")
    assert run("encode cat.jpg --lossless --quiet") == run("encode cat.jpg cat.png --lossless --quiet -o out") == 0
    lines = capsys.readouterr().err.splitlines()
    assert len(lines) == 2 and all("larger than the input" in line for line in lines)


@pytest.mark.parametrize("inputs", ["cat.png", "cat.png cat.png"], ids=["one", "several"])
def test_dates_are_kept_both_ways_on_request(inputs):
    os.utime("cat.png", ns=(0, then := 1_000_000_000_123_456_000))
    assert run(f"encode {inputs} -e 1 -o coded/ --keep-dates") == 0
    coded = inputs.replace("cat.png", "coded/cat.mottle")
    assert run(f"decode {coded} -o back/ --keep-dates") == run(f"decode {coded} -o fresh/") == 0
    assert os.stat("coded/cat.mottle").st_mtime_ns == os.stat("back/cat.png").st_mtime_ns == then
    assert os.stat("fresh/cat.png").st_mtime_ns > then


def test_a_terminal_shows_the_progress_of_one_file_and_a_pipe_does_not(monkeypatch, capsys):
    monkeypatch.setattr(waiting, "_DELAY", 0)
    assert run("encode cat.png -e 1") == 0
    assert "\r" not in capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    for line in ("encode cat.png -e 1 -f", "decode cat.mottle -o back.png"):
        assert run(line) == 0
        shares = [int(share) for share in re.findall(r"coding +(\d+)%", capsys.readouterr().err)]
        assert shares == sorted(shares) and shares[-1] == 100 and len(set(shares)) > 2
    assert run("encode cat.png -e 1 -f --quiet") == 0
    assert not capsys.readouterr().err


def test_several_inputs_follow_the_rules_for_folders(capsys):
    os.makedirs("album/deep")
    for name in ("cat.bmp", "dog.png", "album/dog.png", "album/deep/bird.png"):
        Image.fromarray(CAT).save(name)
    Path("notes.txt").write_text("hello")
    assert run("encode cat.png cat.bmp dog.png ./dog.png album/dog.png album/deep notes.txt gone.png -e 1 -o out") == 1
    written = {path.as_posix(): path.stat().st_size for path in Path("out").rglob("*.mottle")}
    assert written.keys() == {"out/cat.png.mottle", "out/cat.bmp.mottle", "out/dog.png.mottle", "out/deep/bird.mottle"}
    error = capsys.readouterr().err
    assert "album/dog.png: out/dog.png.mottle is the output of dog.png" in error and "gone.png: " in error
    saved = 3 * os.path.getsize("cat.png") + os.path.getsize("cat.bmp") - sum(written.values())
    assert f"bytes: saved {saved:,}, 9" in error and error.endswith("%), 1 ignored (other files), 2 failed\n")

    assert run("decode out/dog.png.mottle out/deep/bird.mottle --format bmp") == 0  # each beside its input
    assert Path("out/dog.png.bmp").exists() and Path("out/deep/bird.bmp").exists()
    assert run("decode out/dog.png.mottle out/deep/bird.mottle --format bmp") == 0
    assert "2 skipped" in capsys.readouterr().err


def test_a_warning_is_one_line_even_when_quiet(capsys):
    Image.new("CMYK", (8, 8)).save("print.jpg")
    assert run("encode print.jpg --quiet") == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("mottle: warning: CMYK")


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        run("--version")
    assert capsys.readouterr().out == f"mottle {mottle.__version__}\n"


def test_amounts():
    amounts = {"900": 900, "80k": 80_000, "1.5M": 1_500_000, "4.35kB": 4350, "300MP": 300_000_000}
    assert {text: arguments.amount(text) for text in amounts} == amounts


def test_names_cannot_steer_the_terminal():
    assert printable("été 写真\x1b[2J\n\u202e\udcff.png") == "été 写真\\x1b[2J\\n\\u202e\\udcff.png"
