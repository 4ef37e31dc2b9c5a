"""`mottle synth` by patches, bilevel and local, and the warning that names them."""

import numpy as np
import pytest
from command_runs import read, refusal, run, sand, statistics
from pictures import grain, photo, to_bytes
from scipy import ndimage

from mottle import progress
from mottle.files.writing import write_picture
from mottle.metadata import Metadata
from mottle.models.resynthesis import grow, redraw
from mottle.picture import Picture, as_picture


def specks():
    return to_bytes(60 + ndimage.gaussian_filter(250.0 * (np.random.default_rng(0).random((128, 128)) < 0.03), 0.7))


def uneven():
    return to_bytes(128 + grain((96, 96), 1) * np.linspace(1, 6, 96) ** 2)


def warning(sample, capsys, options=""):
    write_picture(sample, "sample.png", force=True)
    run(f"synth sample.png --size 8 -o out.png --force {options}")
    return capsys.readouterr().err


@pytest.mark.parametrize(
    "sample",
    [photo("coffee")[205:315, 490:600], photo("chelsea")[:80, 180:300], np.full((20, 20), 9, np.uint8)],
    ids=["wood", "fur", "flat"],
)
def test_a_sample_that_will_look_right_gets_no_warning(sample, capsys):
    assert warning(sample, capsys) == ""


@pytest.mark.parametrize(
    ("sample", "method"),
    [
        *((photo(name)[:128, :128], "patches") for name in ("brick", "grass", "gravel")),
        (specks(), "spot"),
        (uneven(), "local"),
    ],
    ids=["brick", "grass", "gravel", "specks", "uneven"],
)
def test_one_that_will_not_is_told_which_method_to_use(sample, method, capsys):
    message = warning(sample, capsys)
    assert f"`mottle synth --method {method}`" in message and message.count("\n") == 1


def test_following_the_advice_ends_the_warning(capsys):
    assert warning(specks(), capsys, "--method spot") == ""
    assert warning(photo("brick")[:64, :64], capsys, "--method bilevel") == ""


@pytest.mark.parametrize("method", ["patches", "bilevel"])
def test_depth_and_colour_space_survive_and_transparent_pixels_are_not_used(method):
    sample = np.dstack([sand(48).astype(np.uint16) * 256 + 7, np.full((48, 48), 65535, np.uint16)])
    sample[:10, :20] = 0
    write_picture(Picture(sample, Metadata(gamma=100000, xmp=b"<private/>")), "deep.png")
    run(f"synth deep.png --method {method} --size 90x70 --tile -o out.png")
    assert read().dtype == np.uint16 and read().shape == (70, 90, 3) and read()[..., 0].min() > 80 * 256
    np.testing.assert_allclose(statistics(read()), statistics(sample[10:, :, :3]), rtol=0.25)
    assert as_picture("out.png").metadata == Metadata(gamma=100000)


def test_local_redraws_in_place_and_leaves_alpha_and_hidden_pixels():
    picture = np.dstack([uneven(), np.full((96, 96), 200, np.uint8)])
    picture[:20] = 255, 0
    write_picture(picture, "in.png")
    run("synth in.png --method local --radius 6 -o out.png")
    drawn = read()
    assert np.array_equal(drawn[..., 1], picture[..., 1]) and np.array_equal(drawn[:20], picture[:20])
    assert abs(np.corrcoef(drawn[20:, :, 0].ravel(), picture[20:, :, 0].ravel())[0, 1]) < 0.15
    for part in np.s_[20:, 10:30, 0], np.s_[20:, 65:85, 0]:
        assert drawn[part].std() == pytest.approx(picture[part].std(), rel=0.2)


@pytest.mark.parametrize("method", ["patches", "bilevel", "local"])
def test_flat_colour_stays_flat_and_progress_is_reported(method):
    flat, shares = np.full((20, 24, 3), (255, 77, 0), np.uint8), []
    with progress.reporting(shares.append):
        drawn = redraw(flat) if method == "local" else grow(flat, 24, 20, method=method, tile=True)
    assert np.array_equal(drawn.pixels, flat)
    assert len(shares) > 3 and shares == sorted(shares)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("sand.mottle --method patches", "a model file does not keep"),
        ("small.png --method bilevel", "too small or too thin"),
        ("clear.png --method local", "wholly transparent"),
        ("sand.png --method patches --mix sand.png 0.5", "--mix works on Gaussian models"),
        ("sand.png --method patches --size 99999", "over the limit"),
        ("sand.png --method local --size 50", "neither --size nor --tile"),
        ("sand.png --radius 5", "--radius is for --method local"),
    ],
)
def test_refusals_are_one_line_and_write_nothing(options, message, capsys):
    write_picture(sand(12), "small.png")
    write_picture(np.zeros((20, 20, 4), np.uint8), "clear.png")
    run("fit small.png --model texton -o sand.mottle")
    assert message in refusal(f"synth {options} -o out.png", capsys)
