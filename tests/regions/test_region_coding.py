"""Regions through encode and decode: where the default finds them, the classical method, and the user's own."""

import numpy as np
import pytest
from draws import COEFFICIENTS, gmrf_draw, octave_powers
from numpy.testing import assert_allclose, assert_array_equal
from pictures import fine_detail, grain, photo, specks, to_bytes, weave
from PIL import Image, ImageDraw
from scipy import ndimage, stats

import mottle
from mottle.bitstream.container import Tag
from mottle.bitstream.header import Header
from mottle.chunks import chunks_of, coded_shape
from mottle.regions.chunk import Regions
from mottle.regions.find import choosing
from mottle.texture import network
from mottle.texture.draw.evaluation import program_of
from mottle.texture.fit.partition import partition
from mottle.texture.parameters import Parameters

EVERYWHERE = np.ones((256, 256), int)


def regions_in(data):
    chunks = chunks_of(data)
    return Regions.unpack(chunks[Tag.FIELDS], coded_shape(chunks, Header.of(chunks))) if Tag.FIELDS in chunks else None


def test_a_gmrf_draw_is_a_region_at_the_default_quality(monkeypatch):
    picture = gmrf_draw()
    data = mottle.encode(picture)
    assert (regions_in(data).labels == 1).all()
    assert_allclose(octave_powers(mottle.decode(data)), octave_powers(picture), rtol=0.2)
    monkeypatch.setattr(choosing.Candidates, "by_rule", lambda *_: None)
    assert len(data) < len(mottle.encode(picture)) / 3


@pytest.mark.parametrize("seed", [2, 3])
def test_the_texture_layer_does_not_make_the_coded_bands_of_a_region_too_strong(seed):
    picture = gmrf_draw(seed=seed)
    assert_allclose(octave_powers(mottle.decode(mottle.encode(picture, 52))), octave_powers(picture), rtol=0.2)


def test_the_texture_layer_is_damped_only_well_inside_a_region():
    data = mottle.encode(np.hstack([gmrf_draw(), photo("astronaut")[:256, 100:356, 1]]), 52, effort=2)
    damping = Parameters.unpack(chunks_of(data)[Tag.TEXTURE], 256, 512).damping[0]
    assert damping.any()
    assert not damping[ndimage.binary_dilation(regions_in(data).labels == 0)].any()


def test_the_higher_the_quality_the_fewer_octaves_are_drawn():
    depths = [
        np.median(regions_in(mottle.encode(gmrf_draw(), quality, effort=2)).depths) for quality in (30, 60, 75, 92)
    ]
    assert (np.diff(depths) < 0).all()
    assert regions_in(mottle.encode(gmrf_draw(), 96, effort=2)) is None


def test_half_of_a_photograph_becomes_a_region_and_the_rest_does_not():
    labels = regions_in(mottle.encode(np.hstack([gmrf_draw(), photo("astronaut")[:256, 100:356, 1]]), effort=2)).labels
    assert (labels[:, :16] > 0).mean() > 0.75
    assert not labels[:, 16:].any()


@pytest.mark.parametrize("picture", [specks(), photo("gravel")[:256, :256]], ids=["specks", "gravel"])
def test_a_texture_that_is_not_gaussian_is_coded_at_a_high_quality(picture):
    assert regions_in(mottle.encode(picture, 75, effort=2)) is None


def test_a_weave_that_is_too_weak_to_code_keeps_its_spectral_peaks():
    picture = weave()
    data = mottle.encode(picture, 5, effort=2)
    down, across = np.abs(np.meshgrid(*[2 * np.pi * np.fft.fftfreq(256)] * 2, indexing="ij"))
    peaks = (np.hypot(down, across - 1.5) < 0.2) | (np.hypot(down - 1.1, across) < 0.2)

    def share(pixels):
        power = np.abs(np.fft.fft2(fine_detail(pixels))) ** 2
        return power[peaks].sum() / power.sum()

    assert (regions_in(data).labels > 0).mean() > 0.9
    assert share(mottle.decode(data)) > 0.8 * share(picture)


def test_specks_keep_their_skewness():
    picture = specks()
    decoded = mottle.decode(mottle.encode(picture, 10, effort=2))
    wanted, kept = (stats.skew(fine_detail(pixels).ravel()) for pixels in (picture, decoded))
    assert wanted > 1.5
    assert kept == pytest.approx(wanted, rel=0.25)


@pytest.mark.parametrize("method", ["auto", "regions"])
def test_colour_noise_keeps_its_covariance(method):
    mixing = np.array([[1, 0.2, 0], [0.8, 0.5, 0.1], [0.3, -0.2, 0.7]])
    picture = to_bytes(110 + grain((256, 256, 3), 14, 0.5) @ mixing.T)
    decoded = mottle.decode(mottle.encode(picture, 30, method=method, effort=2))
    wanted, kept = (np.cov(each.reshape(-1, 3).T) for each in (picture, decoded))
    assert np.linalg.norm(kept - wanted) < 0.15 * np.linalg.norm(wanted)


def test_the_classical_method_follows_the_kurtosis_partition_and_runs_no_network(monkeypatch):
    picture = np.hstack([gmrf_draw(), photo("astronaut")[:256, 100:228, 1]])
    program_of.cache_clear()
    monkeypatch.setattr(network.Network, "dense", None)
    data = mottle.encode(picture, method="regions", effort=2)
    assert Tag.TEXTURE not in chunks_of(data)
    assert_array_equal(regions_in(data).depths, 2 * partition(picture))
    assert_allclose(octave_powers(mottle.decode(data)[:, :192]), octave_powers(picture[:, :192]), rtol=0.25)


def test_unlike_textures_get_a_region_each():
    picture = to_bytes(128 + np.hstack([grain((256, 192), 12, (2, 0.3)), grain((256, 192), 12, (0.3, 2), seed=1)]))
    labels = regions_in(mottle.encode(picture, method="regions", effort=1)).labels
    left, right = (np.unique(part[part > 0]) for part in (labels[:, :10], labels[:, 14:]))
    assert labels.max() == 2
    assert sorted([*left, *right]) == [1, 2]


def test_a_gmrf_is_recovered():
    data = mottle.encode(gmrf_draw(), method="regions", region_model="gmrf", effort=1)
    (model,) = regions_in(data).models
    assert model.spectra[0].size == 1
    assert_allclose(model.spectra[0].values / 128, COEFFICIENTS, atol=0.04)


def test_a_local_gain_follows_the_strength():
    picture = to_bytes(128 + grain((256, 256), 1, 0.6) * np.geomspace(4, 20, 256))
    decoded = mottle.decode(mottle.encode(picture, method="regions", regions=EVERYWHERE, effort=1))
    wanted, kept = (fine_detail(each).reshape(256, 4, 64).std((0, 2)) for each in (picture, decoded))
    assert_allclose(kept, wanted, rtol=0.15)


def test_clipped_noise_keeps_its_level_and_strength():
    picture = to_bytes(3 + grain((256, 256), 8))
    decoded = mottle.decode(mottle.encode(picture, 70, method="regions", regions=EVERYWHERE, effort=1))
    assert decoded.mean() == pytest.approx(picture.mean(), abs=0.4)
    assert decoded.std() == pytest.approx(picture.std(), rel=0.12)


@pytest.mark.parametrize("method", ["auto", "regions"])
@pytest.mark.parametrize("quality", [0, 60, 100])
def test_the_users_labels_are_obeyed(method, quality):
    picture, labels = photo("grass")[:96, :160], np.zeros((96, 160), np.uint8)
    labels[:, :48], labels[32:, 96:] = 200, 7
    data = mottle.encode(picture, quality, method=method, regions=labels, region_model="texton", effort=1)
    regions = regions_in(data)
    assert_array_equal(regions.labels, np.searchsorted([0, 7, 200], labels[::16, ::16]))
    assert [model.name for model in regions.models] == ["texton"] * 2
    differs = mottle.decode(data) != mottle.decode(data, seed=1)
    assert differs[labels > 0].mean() > 0.5
    if method == "regions":
        assert not differs[labels == 0].any()


def test_labels_move_with_a_crop_and_a_resize():
    labels = np.zeros((256, 256), bool)
    labels[:, 128:] = True
    data = mottle.encode(gmrf_draw(), regions=labels, crop=(64, 0, 192, 128), resize=96, effort=1)
    assert regions_in(data).labels.tolist() == [[0, 0, 1, 1, 1, 1]] * 4


def test_labels_of_nothing_mean_no_regions():
    assert regions_in(mottle.encode(gmrf_draw(), regions=0 * EVERYWHERE, effort=2)) is None


def test_a_label_that_fills_no_block_is_named():
    labels = EVERYWHERE.copy()
    labels[3:6, 3:6] = 9
    with pytest.warns(mottle.MottleWarning, match="region 9 is left out"):
        mottle.encode(gmrf_draw(), regions=labels, effort=1)


@pytest.mark.parametrize("shape", [(1, 1), (5, 40, 3), (17, 17, 4), (33, 200, 2)])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("contrast", [0, 1])
def test_any_picture_can_be_a_region(shape, dtype, contrast):
    picture = (100 + contrast * np.random.default_rng(0).integers(0, 40, shape)) * (np.iinfo(dtype).max // 255)
    decoded = mottle.decode(mottle.encode(picture.astype(dtype), regions=np.ones(shape[:2], int), effort=1))
    assert decoded.shape == shape
    assert decoded.mean() == pytest.approx(picture.mean(), rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"regions": np.ones((10, 64), int)}, "labels are 64x10, but the picture is 64x64"),
        ({"regions": np.arange(4096).reshape(64, 64) % 34}, "33 labels of regions, and a file holds at most 32"),
        ({"regions": np.full((64, 64), -1)}, "negative"),
        ({"regions": np.ones((64, 64))}, "whole numbers"),
        ({"regions": np.ones((64, 64), int), "lossless": True}, "neither a lossless file"),
        ({"method": "classical"}, "method must be one of auto, regions"),
        ({"region_model": "adsn"}, "one of auto, gmrf, texton"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(mottle.MottleError, match=message):
        mottle.encode(gmrf_draw(64, 64), **options)


@pytest.mark.parametrize(
    "options", [{}, {"method": "regions"}, {"regions": EVERYWHERE, "method": "regions"}, {"regions": EVERYWHERE}]
)
@pytest.mark.parametrize("quality", [20, 60])
def test_stars_and_letters_in_a_region_are_neither_lost_nor_multiplied(options, quality):
    ink = Image.new("L", (256, 256))
    ImageDraw.Draw(ink).text((150, 200), "No 68", 255, font_size=20)
    ink, stars = np.asarray(ink) / 255, np.zeros((256, 256), bool)
    stars[[30, 41, 100, 130], [50, 170, 90, 222]] = True
    picture = to_bytes(90 + grain((256, 256), 6, 0.5) + 90 * stars + 45 * ink)
    lift = mottle.decode(mottle.encode(picture, quality, effort=2, **options)) - 90.0
    assert lift[stars].min() > 50
    assert lift[ink > 0.8].mean() > 25
    lift[190:230, 140:220] = 0
    assert np.count_nonzero(lift > 45) == stars.sum()
