"""`mottle zoom` and `mottle sharpen`, as a user runs them."""

import io
import sys

import numpy as np
import pytest
from command_runs import read, refusal, run, sand, statistics
from pictures import grain, photo, psnr, to_bytes, weave
from PIL import Image
from PIL.ExifTags import Base
from scipy import ndimage

from mottle import MottleError
from mottle.files.writing import write_picture
from mottle.metadata import Metadata
from mottle.models.sharpening import sharpen
from mottle.models.zooming import zoom
from mottle.picture import Picture, as_picture

METHODS = pytest.mark.parametrize("method", ["parametric", "radial"])
METADATA = Metadata(xmp=b"<mine/>", gamma=50000)


def block_means(pixels, factor):
    height, width, channels = pixels.shape
    return pixels.reshape(height // factor, factor, width // factor, factor, channels).mean(axis=(1, 3))


def face():
    return photo("astronaut")[40:200, 150:310]


def blurred(pixels, noise=0):
    return to_bytes(ndimage.gaussian_filter(pixels.astype(float), 1, axes=(0, 1)) + grain(pixels.shape, noise))


@pytest.mark.parametrize("factor", [2, 3, 8])
@pytest.mark.parametrize("like", ["", "--like sand.png"])
def test_shrinking_a_zoom_gives_the_input_back_exactly_even_at_black_and_white(factor, like):
    picture = to_bytes(2.0 * face()[60:101, 40:93] - 128)
    assert picture.min() == 0 and picture.max() == 255
    write_picture(Picture(picture, METADATA), "in.png")
    run(f"zoom in.png --factor {factor} {like} -o out.png")
    assert np.array_equal(block_means(read(), factor), picture)
    assert as_picture("out.png").metadata == METADATA


@pytest.mark.parametrize("like", ["sand.png", "sand.mottle"])
def test_a_zoom_has_the_grain_of_a_sample_or_model_and_follows_its_seed(like):
    truth = sand(200, seed=1)
    write_picture(to_bytes(block_means(truth, 4)), "in.png")
    if like == "sand.mottle":
        run("fit sand.png --model gmrf -o sand.mottle")
    for name, seed in [("out", 1), ("again", 1), ("other", 2)]:
        run(f"zoom in.png --factor 4 --like {like} --seed {seed} -o {name}.png")
    np.testing.assert_allclose(statistics(read()), statistics(truth), rtol=0.08)
    assert np.array_equal(read(), read("again.png")) and not np.array_equal(read(), read("other.png"))


def test_a_zoom_notes_its_size_in_exif():
    exif = Image.Exif()
    exif.update({Base.ImageWidth: 10, Base.ImageLength: 10, Base.Artist: "me"})
    Image.fromarray(sand(10)).save("in.jpg", exif=exif)
    run("zoom in.jpg --factor 3 -o out.png")
    with Image.open("out.png") as zoomed:
        assert dict(zoomed.getexif()) == {Base.ImageWidth: 30, Base.ImageLength: 30, Base.Artist: "me"}


def test_a_zoom_keeps_grey_16_bits_and_alpha_and_shows_nothing_hidden():
    picture = np.dstack([np.full((30, 30), 20000), np.full((30, 30), 65535)]).astype(np.uint16)
    picture[:, :10] = 65535, 0
    zoomed = zoom(picture, 3, like=sand()).pixels
    assert zoomed.dtype == np.uint16 and np.array_equal(block_means(zoomed, 3), picture)
    assert not zoomed[:, :30, 1].any() and (zoomed[:, 30:, 1] == 65535).all()
    assert zoomed[:, 30:33, 0].std() == pytest.approx(zoomed[:, 60:, 0].std(), rel=0.25)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (20, 30, 3), (4, 4, 4)])
@pytest.mark.parametrize("level", [0, 77])
def test_a_flat_picture_of_any_size_zooms_to_a_flat_one(shape, level):
    zoomed = zoom(np.full(shape, level, np.uint8), 2).pixels
    assert zoomed.shape[:2] == (2 * shape[0], 2 * shape[1]) and (zoomed == level).all()


@METHODS
@pytest.mark.parametrize(("noise", "gain"), [(0, 4), (2, 1)])
def test_sharpening_undoes_a_blur_and_says_so(method, noise, gain, capsys):
    soft = blurred(face(), noise)
    write_picture(Picture(soft, METADATA), "in.png")
    run(f"sharpen in.png --method {method} -o out.png")
    assert psnr(face(), read()) > psnr(face(), soft) + gain
    assert read().mean() == pytest.approx(soft.mean(), abs=0.1)
    assert as_picture("out.png").metadata == METADATA and "undid a blur of 1." in capsys.readouterr().err


@METHODS
@pytest.mark.parametrize(
    "picture",
    [face(), weave(), to_bytes(128 + grain((200, 200), 20, blur=1)), np.full((40, 40), 9, np.uint8)],
    ids=["sharp", "cloth", "soft noise", "flat"],
)
def test_what_is_sharp_or_has_no_edges_is_left_alone(picture, method, capsys):
    write_picture(picture, "in.png")
    run(f"sharpen in.png --method {method} -o out.png")
    assert np.array_equal(read(), np.atleast_3d(picture)) and "unchanged" in capsys.readouterr().err


def test_sharpening_keeps_16_bits_and_alpha_and_ignores_what_is_hidden():
    picture = np.dstack([blurred(face()), np.full((160, 160), 255)]).astype(np.uint16) * 257
    picture[:30, :, 3] = 0
    other = picture.copy()
    other[:30, :, :3] = 0
    sharp = sharpen(picture).pixels
    assert np.array_equal(sharp[..., 3], picture[..., 3]) and np.array_equal(sharp[:30], picture[:30])
    assert np.array_equal(sharp[30:], sharpen(other).pixels[30:])
    assert psnr(face()[30:], sharp[30:, :, :3] / 257) > psnr(face()[30:], picture[30:, :, :3] / 257) + 3


@pytest.mark.parametrize(("command", "side"), [("zoom --factor 2", 192), ("sharpen", 96)])
def test_pipes_and_quiet(command, side, folder, monkeypatch, capsysbinary):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO((folder / "sand.png").read_bytes())))
    run(f"{command} - -o - --quiet")
    data, report = capsysbinary.readouterr()
    (folder / "out.png").write_bytes(data)
    assert read().shape == (side, side, 3) and not report


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("zoom sand.png --factor 2 --max-pixels 10k -o out.png", "over the limit"),
        ("zoom sand.png --factor 2 --like tiny.png -o out.png", "tiny.png: the sample is too small"),
        ("zoom sand.png --factor 2 --like tiny.png -o tiny.png --force", "never overwritten"),
        ("zoom - --factor 2 --like - -o out.png", "only one input"),
        ("sharpen tiny.png -o out.png", "too small"),
        ("sharpen sand.png -o tiny.png", "--force"),
        ("sharpen missing.png -o out.png", "cannot read"),
    ],
)
def test_refusals_are_one_line_and_write_nothing(command, message, capsys):
    write_picture(sand()[:4, :5], "tiny.png")
    assert message in refusal(command, capsys)


@pytest.mark.parametrize("factor", [1, 17, 2.5])
def test_a_factor_out_of_range_is_refused(factor):
    with pytest.raises(SystemExit, match="2"):
        run(f"zoom sand.png --factor {factor} -o out.png")
    with pytest.raises(MottleError, match="from 2 to 16"):
        zoom(sand(), factor)
