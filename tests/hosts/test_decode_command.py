"""The options of mottle-decode, and what it does with bad input."""

import numpy as np
import pytest
from programs import DECODE, assert_refused, decoded, needs_native, output_of, run
from test_conformance import FOLDER

import mottle
from mottle.metadata import Metadata
from mottle.picture import Picture

resource = pytest.importorskip("resource")
pytestmark = needs_native
PICTURE = FOLDER / "texture2-wavelet.mottle"


@pytest.mark.parametrize(("name", "value"), [("texture", 0), ("texture", 1.5), ("scale", 4)])
def test_an_option_does_what_it_does_in_python(name, value):
    expected = mottle.decode(PICTURE.read_bytes(), **{name: value})
    np.testing.assert_allclose(decoded(PICTURE, f"--{name}", value), expected, atol=1)


@pytest.mark.parametrize(
    ("options", "reason", "code"),
    [
        (["--box", "1,2,3"], "X,Y,W,H", 2),
        (["--box", "-1,0,4,4"], "X,Y,W,H", 2),
        (["--box", "0,0,0,0"], "X,Y,W,H", 2),
        (["--box", "4294967295,0,2,2"], "inside the picture", 1),
        (["--threads", "0"], "positive whole number", 2),
        (["--texture", "much"], "needs a number", 2),
        (["--texture", "nan"], "from 0 to 4", 1),
        (["--scale", "3"], "1, 2, 4 or 8", 1),
        (["--max-pixels", "100"], "limit", 1),
        (["--colour"], "no such option", 2),
        (["another"], "one name too many", 2),
    ],
)
def test_a_bad_option_is_refused(options, reason, code):
    assert_refused(run(DECODE, PICTURE, "-", *options), reason, code)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("absent.mottle", "No such file"),
        (".", "directory"),
        ("alpha.png", "not a mottle file"),
        ("model-gmrf.mottle", "texture model"),
        ("two\nlines\x1b[2J\x9b", r"two\x0alines\x1b[2J\x9b"),
    ],
)
def test_what_is_no_picture_is_refused(name, reason):
    assert_refused(run(DECODE, FOLDER / name, "-"), reason)


def test_swapped_names_do_not_destroy_a_picture(tmp_path):
    target = tmp_path / "precious.mottle"
    target.write_bytes(PICTURE.read_bytes())
    assert_refused(run(DECODE, PICTURE, target), "--force")
    assert target.read_bytes() == PICTURE.read_bytes()
    output_of(DECODE, PICTURE, target, "--force")
    assert target.read_bytes().startswith(b"P7\n")


def test_a_full_disk_leaves_no_part_of_a_file(tmp_path):
    def limit_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    assert_refused(run(DECODE, PICTURE, tmp_path / "out.pam", preexec_fn=limit_files), "too large")
    assert not list(tmp_path.iterdir())


def test_the_loss_of_a_colour_description_is_mentioned():
    wide = Picture(np.zeros((4, 4, 3), np.uint8), Metadata(cicp=(9, 16, 0, 1)))
    assert b"colour profile" in run(DECODE, "-", "-", input=mottle.encode(wide, lossless=True)).stderr
    assert not run(DECODE, PICTURE, "-").stderr


def test_the_version_is_the_projects():
    assert output_of(DECODE, "--version").decode() == f"mottle-decode {mottle.__version__}\n"
