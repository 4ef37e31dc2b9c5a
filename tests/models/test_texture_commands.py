"""`mottle fit`, `mottle synth` and `mottle inpaint`, as a user runs them."""

import io
import struct
import subprocess
import sys

import numpy as np
import pytest
from command_runs import read, refusal, run, sand, statistics
from pictures import photo, to_bytes
from scipy import ndimage, stats

from mottle import MottleError
from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.cli.main import main
from mottle.files.messages import MottleWarning
from mottle.files.writing import write_picture
from mottle.metadata import Metadata
from mottle.models.header import describe
from mottle.models.texture import Texture, fit
from mottle.picture import Picture, as_picture


def box(shape, rows, columns):
    mask = np.zeros(shape[:2], np.uint8)
    mask[slice(*rows), slice(*columns)] = 255
    return mask


def inpainted(pixels, mask):
    write_picture(pixels, "holed.png", force=True)
    write_picture(mask, "mask.png", force=True)
    run("inpaint holed.png mask.png -o out.png --force")
    return read()


@pytest.mark.parametrize("model", ["gmrf", "texton"])
def test_a_kilobyte_keeps_colour_and_grain(model, folder, capsys):
    run(f"fit sand.png -o sand.mottle --model {model}")
    run("synth sand.mottle --size 300x200 -o out.png")
    data = (folder / "sand.mottle").read_bytes()
    assert len(data) <= 1000 and not capsys.readouterr().err
    assert read().shape == (200, 300, 3)
    np.testing.assert_allclose(read().mean(axis=(0, 1)), (150, 120, 90), atol=1.5)
    np.testing.assert_allclose(statistics(read()), statistics(sand()), rtol=0.1)
    facts = describe(container.unpack(data)[Tag.MODEL])
    assert facts["model"] == model
    np.testing.assert_allclose(facts["deviation"], sand().std(axis=(0, 1)), rtol=0.03)


@pytest.mark.parametrize("model", ["gmrf", "texton"])
def test_a_stored_weave_keeps_its_peak(model):
    y, x = np.indices((128, 128))
    weave = to_bytes(
        128 + 30 * np.cos(2 * np.pi * (0.11 * y + 0.2 * x)) + np.random.default_rng(0).normal(0, 5, y.shape)
    )

    def share_at_peak(pixels):
        power = np.abs(np.fft.rfft2(pixels - pixels.mean(), (400, 400))) ** 2
        return power[44 - 6 : 44 + 7, 80 - 6 : 80 + 7].sum() / power.sum()

    with pytest.warns(MottleWarning, match="not Gaussian"):  # one wave has a constant amplitude
        drawn = Texture.from_bytes(fit(weave, model=model)).draw(400, 400)
    assert share_at_peak(drawn) > 0.8 * share_at_peak(weave)


def test_bricks_get_a_warning_and_a_default_name(folder, capsys):
    write_picture(photo("brick")[:128, :128], "brick.png")
    run("fit brick.png")
    assert "not Gaussian enough" in capsys.readouterr().err
    assert (folder / "brick.texture.mottle").exists()


@pytest.mark.parametrize("method", ["adsn", "rpn", "spot"])
def test_every_method_looks_like_the_sample_tiles_and_follows_its_seed(method):
    for name, seed in [("out", 1), ("again", 1), ("other", 2)]:
        run(f"synth sand.png --size 250x160 --tile --method {method} --seed {seed} -o {name}.png")
    pixels = read().astype(float)
    np.testing.assert_allclose(statistics(pixels), statistics(sand()), rtol=0.07)
    assert (pixels[0] - pixels[-1]).std() < 1.3 * np.diff(pixels, axis=0).std()
    assert (pixels[:, 0] - pixels[:, -1]).std() < 1.3 * np.diff(pixels, axis=1).std()
    assert np.array_equal(read(), read("again.png")) and not np.array_equal(read(), read("other.png"))


def test_spot_noise_keeps_specks_through_a_model_file():
    specks = np.random.default_rng(0).poisson(0.05, (200, 200)) * 250.0
    sample = to_bytes(60 + ndimage.gaussian_filter(specks, 1))
    write_picture(sample, "specks.png")
    run("fit specks.png -o specks.mottle")
    run("synth specks.mottle --size 400 --method spot -o out.png")
    assert stats.skew(read(), axis=None) == pytest.approx(stats.skew(sample, axis=None), rel=0.15)


def test_mixing_interpolates_means_and_amplitudes():
    random = np.random.default_rng(0)
    write_picture(to_bytes(random.normal(80, 5, (64, 64))), "faint.png")
    write_picture(to_bytes(random.normal(160, 25, (90, 70, 1)).repeat(3, axis=2)), "strong.png")
    run("fit faint.png --model gmrf -o faint.mottle")
    run("synth faint.mottle --mix strong.png 0.25 --size 200 -o out.png")
    assert read().shape == (200, 200, 3)
    assert read().mean() == pytest.approx(100, abs=1) and read().std() == pytest.approx(10, abs=0.5)


@pytest.mark.parametrize("model", ["gmrf", "texton"])
def test_depth_and_gamma_survive_and_transparent_pixels_are_ignored(model):
    grey = np.random.default_rng(0).normal(30000, 60, (64, 64)).astype(np.uint16)
    alpha = np.full_like(grey, 65535)
    grey[20:40, :30] = alpha[20:40, :30] = 0
    write_picture(
        Picture(np.dstack([grey, alpha]), Metadata(gamma=100000, xmp=b"<private/>", dpi=(72, 72))), "deep.png"
    )
    run(f"fit deep.png --model {model} -o deep.mottle")
    run("synth deep.mottle --size 100 -o out.png")
    assert read().dtype == np.uint16 and read().shape == (100, 100, 1)
    assert read().mean() == pytest.approx(30000, abs=5) and read().std() == pytest.approx(60, rel=0.06)
    assert as_picture("out.png").metadata == Metadata(gamma=100000)


@pytest.mark.parametrize("model", ["gmrf", "texton"])
@pytest.mark.parametrize("method", ["adsn", "rpn", "spot"])
def test_flat_colour_stays_flat(model, method):
    flat = np.full((20, 20, 3), (255, 77, 0), np.uint8)
    assert np.array_equal(Texture.from_bytes(fit(flat, model=model)).draw(7, 1, method=method), flat[:1, :7])


def test_pipes(monkeypatch, capsysbinary, folder):
    data = (folder / "sand.png").read_bytes()
    for command in ("fit - --model texton", "synth - --size 9x5 -o -"):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        run(command)
        data = capsysbinary.readouterr().out
    assert data.startswith(b"\x89PNG") and struct.unpack(">2I", data[16:24]) == (9, 5)


@pytest.mark.parametrize("model", ["gmrf", "texton"])
def test_a_damaged_model_draws_or_is_refused(model):
    payload = container.unpack(fit(sand(24), model=model))[Tag.MODEL]
    random, outcomes = np.random.default_rng(0), set()
    for trial in range(32):
        damaged = bytearray(payload[: random.integers(len(payload))] if trial % 4 == 0 else payload)
        for place in random.integers(100, size=3):
            damaged[place : place + 1] = random.bytes(1)
        try:
            outcomes.add(
                Texture.from_bytes(container.pack({Tag.MODEL: bytes(damaged)})).draw(8, 8, method="spot").shape
            )
        except MottleError:
            outcomes.add("refused")
    assert outcomes == {(8, 8, 3), "refused"}


def test_describing_a_model_and_listing_commands_need_no_numpy():
    code = "import sys, mottle.models.header, mottle.cli.textures; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_hole_gets_the_same_texture_without_a_seam_and_nothing_else_changes():
    original = sand(160)
    mask = box(original.shape, (50, 110), (50, 110))
    filled = inpainted(Picture(original & ~mask[..., None], Metadata(xmp=b"<mine/>", gamma=50000)), mask)
    assert np.array_equal(filled[mask == 0], original[mask == 0])
    assert as_picture("out.png").metadata == Metadata(xmp=b"<mine/>", gamma=50000)
    np.testing.assert_allclose(statistics(filled[50:110, 50:110]), statistics(original), rtol=0.15)
    steps = np.diff(filled[50:110].astype(float), axis=1)
    assert steps[:, [49, 109]].std() < 1.25 * steps.std()


def test_stripes_continue_through_a_hole():
    y, x = np.indices((128, 128))
    stripes = to_bytes(128 + 50 * np.cos(0.5 * x + 0.2 * y))
    mask = box(y.shape, (48, 80), (48, 80))
    assert np.corrcoef(inpainted(stripes & ~mask, mask)[mask > 0, 0], stripes[mask > 0])[0, 1] > 0.97


def test_each_hole_learns_from_its_own_surroundings():
    picture = np.hstack([sand(), np.full_like(sand(), 200)])
    mask = box(picture.shape, (0, 16), (0, 16)) | box(picture.shape, (40, 56), (150, 166))
    filled = inpainted(picture & ~mask[..., None], mask)
    assert filled[:16, :16, 0].std() > 10 and (filled[:, 96:] == 200).all()


def test_scattered_holes_in_a_smooth_picture_get_no_grain():
    ramp = to_bytes(np.add.outer(np.arange(120), np.arange(120)))
    mask = (np.random.default_rng(0).random(ramp.shape) < 0.5).astype(np.uint8)
    assert (inpainted(ramp * (1 - mask), mask)[..., 0].astype(float) - ramp).std() < 1


def test_a_hole_too_large_to_solve_at_once_is_filled_from_its_edge_inwards():
    picture = sand(1000)[:150, :, :1]
    picture[:, :880] = 0
    filled = inpainted(picture, box(picture.shape, (0, 150), (0, 880)))
    assert filled[:, :200].std() == pytest.approx(picture[:, 880:].std(), rel=0.15)


def test_a_transparent_hole_in_16_bits_is_filled_from_a_painted_layer():
    original = np.dstack([sand().astype(np.uint16) * 256 + 7, np.full((96, 96), 40000, np.uint16)])
    original[:4, :, 3] = 0
    mask = box(original.shape, (30, 50), (30, 50))
    filled = inpainted(original * (mask == 0)[..., None], np.dstack([0 * mask, mask]))
    assert np.array_equal(filled[mask == 0], original[mask == 0]) and np.array_equal(filled[..., 3], original[..., 3])
    assert filled[mask > 0, 0].mean() == pytest.approx(150 * 256, rel=0.05)


def test_an_empty_mask_is_pointed_out(capsys):
    assert np.array_equal(inpainted(sand(), np.zeros((96, 96), np.uint8)), sand())
    assert "marks nothing" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("inpaint sand.png tiny.png -o out.png", "the mask is 5x4 and the picture 96x96"),
        ("inpaint sand.png most.png -o out.png", "leaves too little"),
        ("inpaint sand.png most.png -o out.jpg", "outside the holes"),
        ("inpaint sand.png most.png -o most.png --force", "never overwritten"),
        ("inpaint - - -o out.png", "only one input"),
        ("fit tiny.png -o out.mottle", "too small"),
        ("fit sand.png -o out.png", "not a picture"),
        ("fit missing.png", "cannot read"),
        ("synth sand.png -o tiny.png", "--force"),
        ("synth sand.png -o out.png --size 99999x99999", "over the limit"),
        ("synth sand.png -o out.xyz", "cannot write"),
    ],
)
def test_refusals_are_one_line_and_write_nothing(command, message, capsys):
    write_picture(sand()[:4, :5], "tiny.png")
    write_picture(box((96, 96), (0, 90), (0, 96)), "most.png")
    assert message in refusal(command, capsys)


@pytest.mark.parametrize("options", ["--size 0x5", "--size big", "--mix sand.png 2", "--mix sand.png nan", "--seed -1"])
def test_bad_options_are_usage_errors(options):
    with pytest.raises(SystemExit, match="2"):
        main(f"synth sand.png -o out.png {options}".split())
