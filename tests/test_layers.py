"""`mottle.layers` takes a file apart, and hands out its regions' models."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from pictures import grain, photo, to_bytes, weave
from PIL import Image
from scipy import signal

import mottle
from mottle import native
from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.chunks import chunks_of
from mottle.cli.main import main
from mottle.fields.fourier import pixel_covariance, spectrum_of
from mottle.fields.gmrf import Gmrf
from mottle.fields.synthesis import adsn
from mottle.regions.chunk import Regions
from mottle.regions.model import FieldModel
from mottle.sample_map import SampleMap

CONFORMANCE = Path(__file__).parent / "conformance"
SIDE = 256
KNOWN = {(0, 1): 0.5, (1, -1): 0.15, (1, 0): 0.2, (1, 1): -0.25}  # by offset (dy, dx)
COLOUR, TINT = np.array([150, 120, 90]), np.array([1.2, 1, 0.7])
INNOVATION = 9  # a deviation, in levels


def known_draw():
    """By the recursion itself, row by row, and so without any of mottle's code."""
    rows = INNOVATION * np.random.default_rng(0).normal(size=(SIDE + 40, SIDE + 80))
    for y in range(1, len(rows)):
        from_above = sum(KNOWN[1, dx] * np.roll(rows[y - 1], dx) for dx in (-1, 0, 1))
        rows[y] = signal.lfilter([1], [1, -KNOWN[0, 1]], rows[y] + from_above)
    return to_bytes(COLOUR + rows[40:, 40:-40, None] * TINT)


@cache
def classical(model):
    return mottle.encode(known_draw(), method="regions", region_model=model, regions=np.ones((SIDE, SIDE), bool))


def band_deviations(pixels):
    """(4, 4, 3): of each channel, in a grid of bands that tells directions apart."""
    power = np.abs(np.fft.rfft2(pixels - pixels.mean((0, 1)), axes=(0, 1), norm="ortho")[:, :-1]) ** 2
    return np.sqrt(power.reshape(4, SIDE // 4, 4, SIDE // 8, 3).mean((1, 3)))


@pytest.mark.parametrize(
    "name",
    [
        *("fields-every-kind", "fields-grey-deep", "fields-texture-mends", "mends-every-kind", "mends-grey-rgb-deep"),
        *("mends-region", "region-texton", "samples-stretched", "soft-alpha", "wavelet-deep-grey-alpha"),
        *("lossless-deep", "one-pixel"),
    ],
)
@pytest.mark.parametrize("seed", [0, 5])
def test_the_layers_add_up_to_the_decoded_colour(name, seed):
    path = CONFORMANCE / f"{name}.mottle"
    parts, info = mottle.layers(path, seed=seed), mottle.info(path)
    colour = {1: np.s_[:], 2: np.s_[..., 0]}.get(info.channels, np.s_[..., :3])
    decoded = mottle.decode(path, seed=seed)[colour]
    assert np.array_equal(parts.mean + parts.noise, decoded)
    assert np.array_equal(parts.structure, mottle.decode(path, texture=0)[colour])
    assert parts.mean.shape == decoded.shape and parts.mean.dtype == parts.structure.dtype == decoded.dtype
    assert parts.labels.shape == decoded.shape[:2] and parts.noise.any() == bool(info.split.drawn)
    assert len(parts.regions) == len(info.regions)
    for label, (region, described) in enumerate(zip(parts.regions, info.regions, strict=True), start=1):
        assert np.count_nonzero(parts.labels == label) == described.pixels
        assert region.mean == pytest.approx(np.atleast_3d(parts.mean)[parts.labels == label].mean(0))
        assert region.kernel.shape[2] == len(region.mean) and np.isfinite(region.kernel).all()


@pytest.mark.parametrize("name", ["fields-texture-mends", "mends-every-kind"])
def test_the_mean_is_what_many_draws_have_in_common(name):
    path = CONFORMANCE / f"{name}.mottle"
    parts = mottle.layers(path)
    average = np.mean([np.atleast_3d(mottle.decode(path, seed=seed))[..., :3] for seed in range(16)], 0)
    chance, rounding = parts.noise.var() / 16, 1 / 12
    assert np.mean((average - np.atleast_3d(parts.mean)) ** 2) < 1.5 * (chance + rounding)
    assert np.array_equal(mottle.layers(path, seed=1).mean, parts.mean)


def test_a_kept_box_has_no_noise():
    parts = mottle.layers(mottle.encode(photo("gravel")[:64, :96], 30, keep=[(16, 16, 32, 32)]))
    assert np.abs(parts.noise[16:48, 16:48]).max() <= bool(native.built())  # two decoders may round differently
    assert parts.noise[:, 64:].std() > 2


def test_a_known_gmrf_is_recovered():
    data = mottle.encode(known_draw(), method="regions", region_model="gmrf")
    (region,), (described,) = mottle.layers(data).regions, mottle.info(data).regions
    wanted = np.array([KNOWN.get(tuple(offset), 0) for offset in region.gmrf.offsets.tolist()])
    assert region.gmrf.coefficients @ TINT == pytest.approx(np.outer(wanted, TINT), abs=0.04)
    assert region.gmrf.innovation == pytest.approx(INNOVATION**2 * np.outer(TINT, TINT), rel=0.15)
    assert region.mean == pytest.approx(COLOUR, abs=1)
    brightness = described.fields[0]
    assert brightness.coefficients == pytest.approx([KNOWN.get(each, 0) for each in brightness.offsets], abs=0.04)


@pytest.mark.parametrize("name", ["region-gmrf", "three fields"])
def test_the_gmrf_and_the_kernel_are_one_field(name):
    if name == "three fields":
        mixed = np.dstack([grain((128, 128), 12, blur, seed) for seed, blur in enumerate((0.4, 0.6, 0.8))])
        data = mottle.encode(to_bytes(128 + mixed), region_model="gmrf", regions=np.ones((128, 128), int))
    (region, *_) = mottle.layers(data if name == "three fields" else CONFORMANCE / f"{name}.mottle").regions
    assert name != "three fields" or region.kernel.shape[3] == 3
    expected = spectrum_of(region.kernel, (64, 64))[1:]  # chunk R has no power at frequency 0
    assert np.abs(region.gmrf.spectrum((64, 64))[1:] - expected).max() < 1e-3 * np.abs(expected).max()


def test_an_old_regions_kernel_has_the_strength_of_its_noise():
    parts = mottle.layers(CONFORMANCE / "region-texton.mottle")
    brightness = np.atleast_3d(parts.noise)[parts.labels == 1].mean(1)
    assert np.linalg.norm(parts.regions[0].kernel.mean(2)) == pytest.approx(brightness.std(), rel=0.03)
    assert parts.regions[0].gmrf is None


def test_a_model_is_in_the_pictures_own_samples():
    chunks = chunks_of(classical("gmrf"))
    halving = SampleMap(np.array([0x2000, 0xA000]), np.empty(0, int), np.empty(0, int))
    (whole,), (halved,) = (
        mottle.layers(container.pack(each)).regions for each in (chunks, chunks | {Tag.SAMPLE_MAP: halving.pack()})
    )
    assert halved.kernel == pytest.approx(whole.kernel / 2, abs=1e-3)
    assert halved.mean == pytest.approx(32 + whole.mean / 2, abs=0.5)

    deep = np.rint(257 * (128 + grain((128, 128), 20, 0.5))).astype(np.uint16)
    (region,) = mottle.layers(mottle.encode(deep, method="regions", regions=np.ones((128, 128), int))).regions
    assert np.sqrt(pixel_covariance(region.kernel).item()) == pytest.approx(deep.std(), rel=0.1)


def test_coefficients_that_sum_to_one_give_the_finite_power_that_the_decoder_draws():
    chunks = chunks_of(classical("gmrf"))
    regions = Regions.unpack(chunks[Tag.FIELDS], (SIDE, SIDE, 3))
    model = replace(regions.models[0], spectra=(FieldModel(1, np.array([64, 0, 64, 0])),))
    (region,) = mottle.layers(container.pack(chunks | {Tag.FIELDS: replace(regions, models=(model,)).pack()})).regions
    assert region.gmrf.spectrum((64, 64))[0, 0] == pytest.approx(spectrum_of(region.kernel, (64, 64))[0, 0], rel=0.01)


# Two draws differ by about 5% in their worst band, and chunk F rounds a texton's amplitudes by up to 13% more.
@pytest.mark.parametrize(("model", "tolerance"), [("gmrf", 0.07), ("texton", 0.18)])
def test_synth_draws_the_originals_texture_from_the_written_model(model, tolerance, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.mottle").write_bytes(classical(model))
    assert main(["explain", "a.mottle", "--layers", "parts"]) == 0
    assert main(["synth", "parts/region-1.texture.mottle", "--size", str(SIDE), "-o", "drawn.png"]) == 0
    drawn, original = np.asarray(Image.open("drawn.png")), known_draw()
    assert drawn.mean((0, 1)) == pytest.approx(mottle.decode("a.mottle").mean((0, 1)), abs=0.5)
    assert drawn.mean((0, 1)) == pytest.approx(COLOUR, abs=1.5)  # AV1 itself shifts a flat colour by about a level
    assert band_deviations(drawn) == pytest.approx(band_deviations(original), rel=tolerance)
    from_kernel = adsn(mottle.layers("a.mottle").regions[0].kernel, (SIDE, SIDE))
    assert band_deviations(drawn) == pytest.approx(band_deviations(from_kernel), rel=0.07)
    assert np.corrcoef(drawn.reshape(-1, 3).T).min() > 0.98


def test_explain_writes_every_layer_and_the_labels_can_be_used_again(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(np.hstack([weave(64), to_bytes(100 + grain((64, 96), 9))])).save("a.png")
    Image.fromarray(np.repeat(np.uint8([[200, 200, 0, 50, 50]]), 32, 1).repeat(64, 0)).save("labels.png")
    flags = ["--method", "regions", "--region-model", "gmrf", "--regions"]
    assert main(["explain", "a.png", "--layers", "new/parts", *flags, "labels.png"]) == 0
    assert main(["encode", "a.png", *flags, "new/parts/labels.png"]) == 0
    parts, folder = mottle.layers("a.mottle"), Path("new/parts")
    assert parts.labels[0, ::32].tolist() == [2, 2, 0, 1, 1]
    for name in ("structure", "mean", "labels"):
        assert np.array_equal(Image.open(folder / f"{name}.png"), getattr(parts, name))
    assert np.array_equal(np.load(folder / "noise.npy"), parts.noise)
    assert np.array_equal(Image.open(folder / "noise.png"), 128 + parts.noise)
    with np.load(folder / "region-2.npz") as stored:
        gmrf = Gmrf(stored["offsets"], stored["coefficients"], stored["innovation"])
        assert np.array_equal(stored["kernel"], parts.regions[1].kernel)
    assert np.array_equal(gmrf.sample((8, 8)), parts.regions[1].gmrf.sample((8, 8)))

    (folder / "structure.png").unlink()
    capsys.readouterr()
    again = ["explain", str(CONFORMANCE / "one-pixel.mottle"), "--layers", str(folder)]
    assert main(again) == 1 and not (folder / "structure.png").exists()
    assert main([*again, "--force"]) == 0
    assert "region-1.npz was there before" in capsys.readouterr().err
