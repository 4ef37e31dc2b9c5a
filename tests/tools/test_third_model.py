"""The checkpoint of the third texture model, in the real encoder and decoders, against the second's faults."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from pictures import grain, photo, to_bytes

import mottle
from mottle import native
from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.native import decoding, make_weights
from mottle.texture import network, parameters
from mottle.texture.draw import evaluation
from mottle.texture.fit import passes
from mottle.texture.fit.kurtosis import kurtosis

pytest.importorskip("torch")

from mottle.tools.training.texture import loop, weights

ROOT = Path(__file__).parent.parent.parent
CHECKPOINT = ROOT / "tools/training/texture/latest/checkpoint.npz"
Y, X = np.indices((256, 256))

# These come and go while the learning rate is high. A finished run must pass them all before it ships.
unsettled = pytest.mark.xfail(loop.Run.load(CHECKPOINT).step < loop.STEPS, reason="the third model's run is unfinished")


@pytest.fixture(scope="module", autouse=True)
def installed(tmp_path_factory):
    """Does for a while what docs/training.md says under "Trying a checkpoint"."""
    folder, released = tmp_path_factory.mktemp("third"), network.stored_weights
    weights.save(loop.Run.load(CHECKPOINT).averaged, folder)
    new = {path.stem: network.widened(dict(np.load(path))) for path in folder.iterdir()}
    shutil.copytree(decoding.WEIGHTS, folder, dirs_exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(network, "stored_weights", lambda name: new.get(name) or released(name))
        patch.setitem(parameters.MODELS, 3, "model-3")
        patch.setattr(passes, "WEIGHTS_ID", 3)
        patch.setattr(decoding, "WEIGHTS", folder)
        forget()
        make_weights.computed()["texture-3"].tofile(folder / "texture-3.bin")
        yield folder
    forget()


def forget():
    evaluation.program_of.cache_clear()
    decoding._Host.weights.cache_clear()


def round_trip(pixels, quality=60, effort=1, **options):
    """Effort 1 has neither mends nor regions, which would hide what the model does."""
    data = mottle.encode(pixels, quality, effort=effort, **options)
    assert container.unpack(data)[Tag.TEXTURE][0] == 3
    return mottle.decode(data).astype(float)


@pytest.mark.parametrize("structure", ["av1", "wavelet"])
def test_every_decoder_draws_what_the_format_describes(structure, installed, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "tests/format")
    import slow_texture

    monkeypatch.setitem(slow_texture.WEIGHTS_FILES, 3, installed / "model-3.npz")
    pixels = to_bytes(2.0 * photo("chelsea")[100:170, 150:240] - 130 + grain((70, 90, 3), 9))  # clipped at both ends
    data = mottle.encode(pixels, 15, mends=False, effort=1, structure=structure)
    payload, coded = container.unpack(data)[Tag.TEXTURE], mottle.decode(data, texture=0)
    assert (payload[2] >= 128) == (structure == "wavelet")
    described = slow_texture.draw_texture(payload, coded.transpose(2, 0, 1), 1)[0].transpose(1, 2, 0)[:70, :90]
    assert np.abs(mottle.decode(data).astype(int) - described).mean() < 0.005
    monkeypatch.setattr(native, "built", lambda: None)
    assert np.abs(mottle.decode(data).astype(int) - described).mean() < 0.005


@unsettled
@pytest.mark.parametrize("structure", ["av1", "wavelet"])
@pytest.mark.parametrize("tint", [(0, 0, 1), (9, 0, -14)])
def test_a_grainy_wall_gets_no_cast(structure, tint):
    pixels = to_bytes(120 + np.add(tint, grain((256, 256, 1), 3)) + (X / 9)[..., None] * np.divide(tint, 14))
    error = (round_trip(pixels, structure=structure) - pixels).mean((0, 1))
    assert np.ptp(error) < 0.6


@unsettled
@pytest.mark.parametrize("effort", [1, 2], ids=["by the model", "by a region"])
def test_a_noisy_black_stays_as_dark(effort):
    pixels = to_bytes(grain((256, 256, 3), 14) - 8)
    assert np.abs((round_trip(pixels, effort=effort) - pixels).mean((0, 1))).max() < 0.8


def test_a_grainy_gradient_gets_no_lines():
    smooth = np.dstack([40 + Y / 40, 70 + Y / 35, 130 + Y / 30])
    rows = (round_trip(to_bytes(smooth + grain((256, 256, 1), 3))) - smooth).mean((1, 2))
    assert np.abs(np.diff(rows)).max() < 1.3


def test_a_faint_tint_survives_the_lowest_quality():
    pixels = to_bytes(np.add((134, 130, 127), grain((256, 256, 1), 10, 0.7)))
    assert np.ptp((round_trip(pixels, 0) - pixels).mean((0, 1))) < 2.5


@unsettled
def test_the_finest_colour_noise_comes_back():
    def finest(pixels):
        return np.diff(pixels[..., 0] - pixels[..., 2].astype(float), 2).std()

    pixels = to_bytes(110 + grain((256, 256, 3), 12))
    assert finest(round_trip(pixels, 40)) == pytest.approx(finest(pixels), rel=0.2)


@unsettled
@pytest.mark.parametrize("rate_index", [20, 48])
def test_take_out_leaves_faint_stars(rate_index):
    stars = (Y % 23 == 11) & (X % 29 == 7)
    pixels = to_bytes(20 + 30 * stars[..., None] + grain((256, 256, 3), 2))
    original = passes.Original(pixels, kurtosis(pixels), np.zeros((1, 16, 16), bool))
    assert passes.take_out(original, rate_index, rate_index + 5, 1)[stars].mean() > 20 + 0.8 * 30
