"""The mathematics of a region's draw, against dense solves and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pictures import grain, to_bytes

from mottle.fields.gmrf import causal_offsets
from mottle.regions import bands, borders, label_map, windows
from mottle.regions.chunk import Kind, Regions
from mottle.regions.drawing import draw
from mottle.regions.model import FieldModel, RegionModel

SMOOTH = FieldModel(1, np.array([96, -72, 96, 0])[[0, 3, 2, 1]])  # separable, with a correlation of 3/4 each way


def regions_on(blocks, spectrum=SMOOTH, depth=8, edge=8):
    model = RegionModel((spectrum,), (), 0, 0, edge)
    return Regions((model,), (Kind(depth, 0),), blocks.astype(np.uint8), np.full(blocks.shape, 8, np.int16))


def test_a_gmrfs_amplitude_is_that_of_its_recursion():
    down, across = np.meshgrid(np.fft.fftfreq(64), np.fft.rfftfreq(64), indexing="ij")
    assert causal_offsets(1).tolist() == [[0, 1], [1, -1], [1, 0], [1, 1]]
    each_way = [np.abs(1 - 0.75 * np.exp(-2j * np.pi * frequency)) for frequency in (down, across)]
    assert_allclose(SMOOTH.amplitude, 1 / (each_way[0] * each_way[1]))


def test_the_mean_and_the_noise_are_those_of_the_dense_conditional_law():
    """Along one row of frequencies: a white field, seen through the low-pass filter and a little noise."""
    depth, side = 3, 64

    def circulant(response):
        taps = np.fft.irfft(response[0], side)
        return taps[(np.arange(side)[:, None] - np.arange(side)) % side]

    seen = circulant(bands.low_pass(depth))
    weights = seen.T @ np.linalg.inv(seen @ seen.T + 0.05 * np.eye(side))
    assert_allclose(circulant(bands.kriging(depth)), 1.05 * weights, atol=1e-9)
    assert_allclose(circulant(bands.unexplained(depth)), np.eye(side) - 1.05 * weights @ seen, atol=1e-9)


def test_the_sweeps_reach_the_gmrfs_mean_given_the_border():
    inside = np.zeros((9, 10), bool)
    inside[2:7, 2:5] = inside[4:7, 5:8] = True
    misfit, down, across = np.random.default_rng(0).normal(size=(1, 9, 10)), 0.2, 0.15
    places = np.argwhere(np.ones(inside.shape))
    gaps = np.abs(places[:, None] - places)
    precision = np.eye(90) - down * (gaps == (1, 0)).all(2) - across * (gaps == (0, 1)).all(2)
    free = inside.ravel()
    expected = np.linalg.solve(precision[free][:, free], -precision[free][:, ~free] @ misfit.ravel()[~free])
    found = borders.carried_inwards(misfit, inside, np.full(inside.shape, down), np.full(inside.shape, across))
    assert_allclose(found[0, inside], expected, atol=0.003)


def test_the_neighbours_weights_are_those_of_a_first_order_gmrf():
    down, across = np.meshgrid(np.fft.fftfreq(64), np.fft.rfftfreq(64), indexing="ij")
    power = 1 / (1 - 0.6 * np.cos(2 * np.pi * down) + 0.2 * np.cos(2 * np.pi * across))
    assert_allclose(borders.neighbour_weights(power), [0.3, -0.1], atol=0.005)


def test_noise_on_the_regions_mean_is_the_whole_draw_but_for_rounding():
    coarse, around = (to_bytes(128 + grain((96, 128, 1), *each)) for each in ((12, 2), (9, 0.6)))
    regions = regions_on(np.indices((6, 8)).sum(0) > 4, depth=4)
    whole, in_two = draw(coarse, regions, around), draw(draw(coarse, regions, None), regions, around, is_mean=True)
    assert np.abs(whole.astype(int) - in_two).max() <= 1


def test_a_border_leaves_no_seam(monkeypatch):
    """The same coarse grain on both sides of a border: the step across it must be like any other."""
    flat = np.full((512, 128, 1), 128, np.uint8)
    around = draw(flat, regions_on(np.ones((32, 8))), flat, seed=1)
    right_half = regions_on(np.indices((32, 8))[1] >= 4)

    def step_at_the_border():
        steps = np.diff(draw(flat, right_half, around)[..., 0].astype(float), axis=1).std(0)
        return steps[63] / steps[:60].mean()

    assert step_at_the_border() < 1.25
    monkeypatch.setattr(borders, "SWEEPS", 0)
    assert step_at_the_border() > 1.6


def test_the_noise_has_the_models_spectrum():
    flat = np.full((256, 512, 1), 128, np.uint8)
    noise = draw(flat, regions_on(np.ones((16, 32)), depth=4), flat)[..., 0] - 128.0
    found = np.square(np.abs(np.fft.rfft2(noise))) / noise.size
    expected = (4**2 * SMOOTH.amplitude**2 * bands.unexplained(4))[:, :32] + 1 / 12
    averaged = np.roll(found[:, :256], (2, 4), (0, 1)).reshape(64, 4, 32, 8).mean((1, 3))
    for rows, columns in [(slice(8, 16), slice(0, 8)), (slice(20, 44), slice(8, 32)), (slice(48, 56), slice(4, 12))]:
        assert averaged[rows, columns].mean() == pytest.approx(expected[rows, columns].mean(), rel=0.12)
    assert averaged[:4, 1:4].mean() < 0.002 * (4 * SMOOTH.amplitude[3, 3]) ** 2  # the coarse bands are the structure's


def test_the_noise_fades_to_the_edge_share():
    flat = np.full((512, 128, 1), 128, np.uint8)
    right = np.indices((32, 8))[1] >= 2
    full, faded = ((draw(flat, regions_on(right, edge=edge), flat) - 128.0).std((0, 2)) for edge in (8, 0))
    assert_allclose(faded[[40, 48, 56, 100]] / full[[40, 48, 56, 100]], [0.27, 0.52, 0.77, 1], atol=0.04)


def test_the_picture_does_not_depend_on_the_windows(monkeypatch):
    coarse = to_bytes(128 + grain((150, 203, 1), 20, 3))
    regions = regions_on(np.random.default_rng(1).random((10, 13)) < 0.7, depth=5)
    whole = draw(coarse, regions, coarse)
    monkeypatch.setattr(windows, "_OWN", 3)
    difference = np.abs(draw(coarse, regions, coarse).astype(int) - whole)
    assert difference.max() <= 1
    assert difference.mean() < 0.001


@pytest.mark.parametrize("kinds", [1, 2, 7, 124])
def test_any_map_comes_back(kinds):
    labels = np.random.default_rng(kinds).integers(0, kinds + 1, (9, 14)).astype(np.uint8)
    symbols = label_map.to_symbols(labels)
    assert -label_map.alphabet(kinds) // 2 <= symbols.min() <= symbols.max() < label_map.alphabet(kinds) // 2
    assert_array_equal(label_map.from_symbols(symbols, kinds), labels)


def test_a_rectangle_in_the_map_takes_a_few_symbols():
    labels = np.zeros((40, 40), np.uint8)
    labels[5:30, 8:33] = 1
    assert np.count_nonzero(label_map.to_symbols(labels)) <= 4
