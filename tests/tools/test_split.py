"""What `mottle explain` and `mottle info` say is coded and what drawn."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pictures import grain, photo, to_bytes
from PIL import ImageColor

import mottle
from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.chunks import chunks_of
from mottle.cli.main import main
from mottle.mends.chunk import Mends
from mottle.mends.points import Points
from mottle.regions.chunk import Kind, Regions
from mottle.regions.model import FieldModel, RegionModel
from mottle.texture import region_chunk
from mottle.texture.parameters import PLAIN, Parameters
from mottle.tools import sheets
from mottle.tools.explain import explain, sheet
from mottle.tools.explain.split import Stages, overall, shares

CONFORMANCE = Path(__file__).parent.parent / "conformance"
SHAPE = (128, 192)  # of regions-touching.mottle: 2 x 3 superblocks


def stages_of(structure, mean, decoded, alpha=None):
    """Sixteen bits, so that rounding plays no part."""
    pictures = (np.rint(257 * (128 + each)).astype(np.uint16)[..., None] for each in (structure, mean, decoded))
    return Stages(*pictures, alpha, *np.zeros((3, 8, 12), int))


def with_regions(*runs_and_models, damping=None):
    """A conformance file, with regions of other shapes."""
    chunks = chunks_of((CONFORMANCE / "regions-touching.mottle").read_bytes())
    gmrf, texton, _ = region_chunk.unpack(chunks[Tag.REGIONS], *SHAPE)
    regions = [replace({"gmrf": gmrf, "texton": texton}[model], runs=runs) for runs, model in runs_and_models]
    chunks[Tag.REGIONS] = region_chunk.pack(regions)
    if damping is not None:
        chunks[Tag.TEXTURE] = replace(Parameters.unpack(chunks[Tag.TEXTURE], *SHAPE), damping=damping[None]).pack()
    return container.pack(chunks)


def panel(image, row, column):
    """Of a picture of SHAPE, which is shown at twice its size."""
    top = sheets.LINE + row * (2 * SHAPE[0] + sheets.LINE + sheets.MARGIN)
    left = sheets.MARGIN + column * (image.width - sheets.MARGIN) // sheet.COLUMNS
    return np.asarray(image)[top : top + 2 * SHAPE[0] : 2, left : left + 2 * SHAPE[1] : 2].astype(int)


def same_hue(*colours):
    """Whether two colours are alike but for their grey and their strength."""
    a, b = (np.array(ImageColor.getrgb(each) if isinstance(each, str) else each, float) for each in colours)
    return np.corrcoef(a, b)[0, 1] > 0.998


def test_energy_divides_into_coded_restored_and_noise():
    coded = grain(SHAPE, 10)
    # Energies of 1, then 4, and noise of 4 more.
    stages = stages_of(coded, 2 * coded, 2 * coded + 2 * coded[::-1, ::-1])
    assert overall(shares(stages)[0], stages.areas()) == pytest.approx([1 / 8, 3 / 8, 1 / 2], abs=0.01)
    weakened = stages_of(coded, coded / 2, coded / 2)
    assert shares(weakened)[0, 0] == pytest.approx(1)


@pytest.mark.parametrize("octave", range(4))
def test_each_scale_and_block_is_judged_apart(octave):
    y, x = np.indices(SHAPE)
    waves = [10 * np.cos(2 * np.pi * y / (2.8 * 2**index)) for index in range(4)]
    drawn = waves[octave] * (x < 96)
    structure = sum(waves) - drawn
    noise = shares(stages_of(structure, structure, structure + drawn))[:, 2, 2:-2]
    assert noise[..., :4].mean((1, 2)).argmax() == octave
    assert noise[octave, :, :4].mean() > 0.6
    assert noise[..., 9:].max() < 0.01


def test_flat_and_transparent_blocks_have_no_share():
    y, x = np.indices(SHAPE)
    flat, alpha = np.zeros(SHAPE), (y >= 40)[..., None] * np.uint16(1)
    stages = stages_of(flat, flat, grain(SHAPE, 10) * (x < 64), alpha)
    finest = shares(stages)[0].sum(0)
    assert finest[2:, :4] == pytest.approx(1)
    assert not finest[:2].any() and not finest[:, 5:].any()
    assert stages.areas()[:4, 0].tolist() == [0, 0, 128, 256]


@pytest.mark.parametrize(
    "name", ["texture-strong", "texture-faded", "regions-touching", "wavelet-deep-texture", "mends-every-kind"]
)
def test_the_stages_are_the_decoders(name):
    data = (CONFORMANCE / f"{name}.mottle").read_bytes()
    stages = Stages.of(data)
    assert np.array_equal(stages.structure, np.atleast_3d(mottle.decode(data, texture=0)))
    assert np.array_equal(stages.decoded, np.atleast_3d(mottle.decode(data)))


def test_the_mean_is_the_picture_without_its_noise():
    data = (CONFORMANCE / "texture-colour.mottle").read_bytes()
    once, twice = (mottle.decode(data, texture=strength).astype(int) for strength in (1, 2))
    unclipped = (twice > 0) & (twice < 255)
    assert np.abs(Stages.of(data).mean - (2 * once - twice))[unclipped].max() <= 2


@pytest.mark.parametrize("options", [{"lossless": True}, {"texture": 0}])
def test_a_file_without_texture_is_all_coded(options, tmp_path, capsys):
    (path := tmp_path / "a.mottle").write_bytes(data := mottle.encode(photo("gravel")[:40, :40], **options))
    assert shares(Stages.of(data))[0, 0] == pytest.approx(1)
    assert main(["info", str(path)]) == 0
    assert f"{mottle.info(data).layers['structure']:,} bytes coded, nothing drawn" in capsys.readouterr().out


def test_the_panels_show_the_layers_and_the_shares():
    data = with_regions(((0, 2), "gmrf"))
    image, decoded, structure = explain(data), mottle.decode(data).astype(int), mottle.decode(data, texture=0)
    assert np.array_equal(panel(image, 0, 0), decoded)
    assert np.array_equal(panel(image, 0, 1), structure)
    assert np.array_equal(panel(image, 0, 2), to_bytes(128 + 4 * (decoded - structure)))
    colours = np.array([ImageColor.getrgb(colour) for colour in sheet.PART_COLOURS])
    assert same_hue(panel(image, 1, 0)[24, 40], shares(Stages.of(data))[0, :, 1, 2] @ colours)


def test_regions_have_their_true_shapes_and_plain_and_damped_blocks_show():
    damping = np.zeros((8, 12), int)
    damping[1, 5], damping[2, 6] = PLAIN, 2
    # An L, whose bounding box would take in the second superblock too.
    image = explain(with_regions(((0, 1, 2, 2), "gmrf"), ((5, 1), "texton"), damping=damping))
    shown, colours = panel(image, 0, 3), sheet.REGION_COLOURS
    assert (np.ptp(shown[56::64, 56::64], axis=2) > 10).tolist() == [[True, False, False], [True, True, True]]
    assert same_hue(shown[100, 100], colours["gmrf"])
    assert same_hue(shown[100, 160], colours["texton"])
    assert same_hue(shown[24, 88], sheet.PLAIN_COLOUR)
    assert same_hue(shown[40, 104], sheet.DAMPED_COLOUR)


def test_a_classical_file_shows_its_regions_by_their_depth():
    chunks = chunks_of((CONFORMANCE / "regions-touching.mottle").read_bytes())
    kinds = np.repeat([[1, 2, 0]], 8, 0).repeat(4, 1)
    model = RegionModel((FieldModel(1, np.zeros(4, int)),), (0, 0, 0), 0, 0)
    chunks[Tag.FIELDS] = Regions((model,), (Kind(1, 0), Kind(6, 0)), kinds, 0 * kinds).pack()
    del chunks[Tag.TEXTURE], chunks[Tag.REGIONS]
    shallow, deep, outside = panel(explain(container.pack(chunks)), 0, 3)[120, 32::64]
    assert same_hue(shallow, sheet.REGION_COLOURS["gmrf"]) and same_hue(deep, sheet.REGION_COLOURS["gmrf"])
    assert np.ptp(deep) > 2 * np.ptp(shallow) and same_hue(outside, sheet.PLAIN_COLOUR)


def test_each_kind_of_mend_shows_where_it_lies():
    mean, noise, steps = np.array([4, 4, 0], np.uint8)[:, None, None] * np.ones((16, 24), np.uint8)
    steps[2, 2], mean[2, 8], noise[2, 8], noise[2, 14] = 140, 0, 0, 2
    correction = np.zeros((1, 3, 8, 8), np.int16)
    correction[0, 0, 0, 0] = 20  # steps of 3.4 levels, over 8: it adds 8.4 levels
    mends = Mends(
        mean, noise, steps, correction, Points(np.array([[90, 90]]), np.array([0]), np.array([[3, 0, 0]])), 140
    )
    plain = with_regions(((0, 1), "gmrf"))
    data = container.pack(chunks_of(plain) | {Tag.MENDS: mends.pack()})
    image = explain(data)
    assert np.array_equal(panel(image, 0, 0), mottle.decode(data))
    assert np.array_equal(panel(image, 2, 0), mottle.decode(plain))
    assert panel(image, 2, 1)[20, 20] == pytest.approx(128 + 4 * 8.4, abs=3)
    shown = panel(image, 2, 3)
    assert all(map(same_hue, shown[20, 20:160:48], sheet.MEND_COLOURS))
    assert same_hue(shown[90, 88], sheet.POINT_COLOUR) and not np.ptp(shown[60, 60])


def test_the_bar_is_divided_as_the_bytes_are():
    data = (CONFORMANCE / "regions-touching.mottle").read_bytes()
    bar = np.asarray(explain(data))[-2 * sheets.LINE, sheets.MARGIN : -sheets.MARGIN]
    _, widths = np.unique(bar, axis=0, return_counts=True)
    expected = sorted(size / len(data) for size in mottle.info(data).layers.values() if size)
    assert sorted(widths / len(bar)) == pytest.approx(expected, abs=0.005)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("shape", "dtype"), [((1, 1), "u1"), ((2, 2500, 3), "u1"), ((30, 20, 4), "u1"), ((20, 30, 2), "u2")]
)
def test_any_shape_is_explained_on_a_sheet_of_sane_size(shape, dtype):
    pixels = np.random.default_rng(1).integers(0, np.iinfo(dtype).max, shape, dtype)
    assert 1500 < explain(pixels).width < 4200


def test_info_gives_the_split_and_counts_overlapping_regions_once(tmp_path, capsys):
    (path := tmp_path / "a.mottle").write_bytes(with_regions(((0, 3), "gmrf"), ((1, 1), "texton"), ((1, 3), "texton")))
    layers = mottle.info(path).layers
    assert main(["info", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["split"] == {
        "coded": layers["structure"],
        "drawn": layers["texture"] + layers["regions"],
        "texture_model": 1,
        "regions": {"gmrf": 1 / 6, "texton": 1 / 2},
    }
    assert main(["info", str(path)]) == 0
    assert "model 1, with gmrf regions on 16.7% and texton regions on 50.0% of the picture" in capsys.readouterr().out
    assert mottle.info(CONFORMANCE / "texture2-colour.mottle").split.texture_model == 2
