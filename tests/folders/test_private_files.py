"""What is made from a file that only its owner may read is as private."""

import os
from pathlib import Path

import pytest
from albums import put, run, scene, shoot

import mottle

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs file modes")


@pytest.fixture(autouse=True)
def usual_umask():
    before = os.umask(0o022)
    yield
    os.umask(before)


def mode(path):
    return Path(path).stat().st_mode & 0o777


@pytest.mark.parametrize("given", [0o600, 0o640, 0o644])
@pytest.mark.parametrize(
    ("line", "output"),
    [
        ("encode in/a.png -e 1", "in/a.mottle"),
        ("encode in -o out -e 1", "out/a.mottle"),
        ("encode in -o out -e 1 --copy-rest", "out/film.mov"),
        ("decode in/b.mottle", "in/b.png"),
        ("decode in -o out", "out/b.png"),
        ("explain in/b.mottle -o sheet.png", "sheet.png"),
        ("fit in/a.png -o model.mottle", "model.mottle"),
    ],
)
def test_an_output_has_its_sources_mode(line, output, given):
    shoot("in/a.png", 0)
    put("in/b.mottle", mottle.encode(scene(1), effort=1))
    put("in/film.mov", b"film")
    for path in Path("in").iterdir():
        path.chmod(given)
    assert run(line) == 0 and mode(output) == given


def test_a_replaced_output_does_not_stay_more_open_than_its_source():
    shoot("a.png", 0)
    put("a.mottle", b"")
    os.chmod("a.png", 0o600)
    assert run("encode a.png -e 1 --force") == 0 and mode("a.mottle") == 0o600


def test_a_private_folder_stays_private_and_so_do_reports_on_it():
    shoot("in/diary/a.png", 0)
    shoot("in/open/b.png", 1)
    os.chmod("in/diary", 0o700)
    assert run("encode in -o out -e 1") == run("verify out --against in --report all") == 0
    assert run("verify out/open --against in/open --report some") == 0
    assert [mode(path) for path in ("out/diary", "out/open", "all", "some")] == [0o700, 0o755, 0o700, 0o755]


def test_a_bench_of_a_private_picture_is_private():
    pytest.importorskip("matplotlib")
    shoot("a.png", 0)
    os.chmod("a.png", 0o600)
    assert run("bench a.png -o results --codecs jpeg,webp --metrics psnr --qualities 30,60") == 0
    assert mode("results") == 0o700
