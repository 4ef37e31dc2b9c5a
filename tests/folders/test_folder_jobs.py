"""Folders: one bad file stops nothing, a rerun skips what is done, and no two files collide."""

import inspect
import os
import subprocess
import sys
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from pathlib import Path

import pytest
from albums import listing, statuses
from picture_files import noise, png
from PIL import Image

import mottle
from mottle.cli import workers
from mottle.cli.main import main
from mottle.files.planning import output_names
from mottle.folders.options import DecodeOptions, EncodeOptions


@pytest.fixture(autouse=True)
def album(in_an_empty_folder):
    Path("in/trip").mkdir(parents=True)
    for name in ("a.png", "a.jpg", "trip/b.BMP"):
        Image.fromarray(noise(3)).save(f"in/{name}")
    Path("in/notes.txt").write_text("not a picture")
    Path("in/._a.png").write_text("a Mac's resource fork")


ENCODED = ["a.jpg.mottle", "a.png.mottle", "trip/b.mottle"]


def test_there_and_back(capsys):
    assert main(["encode", "in", "-o", "out", "-q", "30"]) == 0
    assert listing("out") == ENCODED
    assert Path("out/trip/b.mottle").read_bytes() == mottle.encode(noise(3), 30)
    assert main(["decode", "out", "-o", "back", "--format", "tiff"]) == 0
    assert listing("back") == ["a.jpg.tiff", "a.png.tiff", "trip/b.tiff"]
    summary = capsys.readouterr().err.splitlines()[1]
    assert summary.startswith("out: 3 written") and summary.endswith("1 ignored (other files), 0 failed")


def test_a_bad_file_stops_nothing_and_a_rerun_does_only_what_is_left(capsys):
    Path("in/0\x1b[2J.png").write_bytes(png(noise(3))[:60])
    assert main(["encode", "in", "-o", "out"]) == 1
    assert listing("out") == ENCODED
    assert "mottle: in/0\\x1b[2J.png: truncated" in capsys.readouterr().err
    Path("in/0\x1b[2J.png").write_bytes(png(noise(3)))
    assert main(["encode", "in", "-o", "out"]) == 0
    report = capsys.readouterr().err
    assert "1 written" in report and "3 skipped" in report
    assert main(["encode", "in", "-o", "out", "--force"]) == 0
    assert "4 written" in capsys.readouterr().err


def test_an_output_that_is_stale_or_foreign_is_kept_and_reported():
    mottle.encode_folder("in", "out")
    os.remove("out/.mottle-record")
    os.utime("out/a.png.mottle", (0, 0))
    Path("out/a.jpg.mottle").write_bytes(b"")
    with pytest.warns(mottle.MottleWarning, match="no record"):
        outcomes = {outcome.source.name: outcome for outcome in mottle.encode_folder("in", "out")}
    assert outcomes["a.png"].status == "skipped" and "newer" in outcomes["a.png"].warnings[0]
    assert outcomes["a.jpg"].status == "failed" and "--force" in outcomes["a.jpg"].error


@pytest.mark.parametrize("destination", ["in", "in/out"])
@pytest.mark.parametrize("format", ["mottle", "avif"])
def test_outputs_among_the_inputs_are_not_encoded_again(destination, format):
    mottle.encode_folder("in", destination, format=format)
    before = listing("in")
    again = mottle.encode_folder("in", destination, format=format)
    assert {outcome.status for outcome in again} == {"skipped", "ignored"} and listing("in") == before


def test_an_input_is_not_overwritten_even_by_force():
    Image.fromarray(noise(3)).save("in/c.avif")
    original = Path("in/c.avif").read_bytes()
    assert statuses(mottle.encode_folder("in", "in", format="avif", force=True))["c.avif"] == "failed"
    assert Path("in/c.avif").read_bytes() == original


def test_names_stay_apart_whatever_their_case():
    names = output_names([Path(name) for name in ("a.png", "A.jpg", "a.png.bmp", "b")], "mottle")
    assert list(map(str, names)) == ["a.png.mottle", "A.jpg.mottle", "a.png.bmp.mottle", "b.mottle"]


def test_any_executor_gets_few_files_at_a_time_and_warnings_stay_with_their_file():
    Image.new("CMYK", (8, 8)).save("in/print.jpg")
    done, waiting = [], []

    class Counting(ThreadPoolExecutor):
        def submit(self, *args):
            waiting.append(len(waiting) + 1 - sum(outcome.status == "written" for outcome, _ in done))
            return super().submit(*args)

    with Counting(2) as executor:
        outcomes = mottle.encode_folder("in", "out", executor=executor, pending=2, progress=lambda *x: done.append(x))
    assert max(waiting) == 2 and [total for _, total in done] == [6] * 6
    assert [outcome.source.name for outcome in outcomes if outcome.warnings] == ["print.jpg"]


@pytest.mark.parametrize(("typed", "function"), [(EncodeOptions, mottle.encode), (DecodeOptions, mottle.decode)])
def test_every_option_is_typed_for_folders(typed, function):
    _, *options = inspect.signature(function).parameters
    assert typed.__annotations__.keys() == set(options) - {"progress"}


def test_processes():
    subprocess.run([sys.executable, "-m", "mottle", "encode", "in", "-o", "out", "-j", "2"], check=True)
    assert Path("out/trip/b.mottle").read_bytes() == mottle.encode(noise(3))


def test_the_pool_outlives_a_killed_worker():
    with workers._RestartingPool(1) as pool:
        assert isinstance(pool.submit(os._exit, 1).exception(), BrokenExecutor)
        assert pool.submit(abs, -2).result() == 2


def test_dask(capsys):
    distributed = pytest.importorskip("distributed")
    Path("in/bad.png").write_bytes(b"")
    local = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **local) as cluster:
        assert main(["encode", "in", "-o", "out", "--scheduler", cluster.scheduler_address]) == 1
        assert main(["decode", "out", "-o", "back", "--scheduler", cluster.scheduler_address]) == 0
        assert main(["verify", "out", "--scheduler", cluster.scheduler_address]) == 0
        assert cluster.scheduler.n_tasks >= 10
    assert statuses(mottle.encode_folder("in", "out"))["a.png"] == "skipped"
    assert listing("back") == ["a.jpg.png", "a.png.png", "trip/b.png"]
    assert "bad.png: the file is empty" in capsys.readouterr().err


def test_dask_names_its_extra(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["encode", "in", "-o", "out", "--scheduler", "unused"]) == 1
    assert "mottle[dask]" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [("encode in", "with -o"), ("encode in -o in/a.png", "is a file"), ("decode in -o out", "holds no file")],
)
def test_misuse(arguments, reason, capsys):
    assert main(arguments.split()) == 1
    assert reason in capsys.readouterr().err
