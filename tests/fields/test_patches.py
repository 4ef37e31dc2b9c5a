"""Patch optimal transport and bi-level synthesis."""

import numpy as np
import pytest
from pictures import grain, photo
from scipy import ndimage, optimize, spatial, stats

from mottle import MottleError
from mottle.fields._patches import Matches, PatchLibrary, nearest
from mottle.fields.bilevel import bilevel
from mottle.fields.patch_transport import _TransportPlan, transport_patches
from mottle.fields.synthesis import adsn
from mottle.fields.textons import spot

METHODS = pytest.mark.parametrize("method", [transport_patches, bilevel])


def discs(side=96):
    """Bright discs on a dark ground, with a little grain."""
    centres = np.random.default_rng(0).random((side, side)) < 0.004
    return 50 + 150.0 * (ndimage.distance_transform_edt(~centres) < 5) + grain((side, side), 3)


def test_the_nearest_target_is_found_with_its_weight():
    queries, targets, weights = grain((700, 5), 1), grain((300, 5), 1, seed=1), grain((300, 1), 1, seed=2)[:, 0]
    expected = (spatial.distance.cdist(queries, targets, "sqeuclidean") - weights).argmin(axis=1)
    assert np.array_equal(nearest(queries, targets, weights), expected)


def test_the_search_finds_where_a_field_was_cut_from():
    sample = photo("gravel")[:100, :120, None].astype(np.float32)
    library = PatchLibrary(sample, np.ones((100, 120), bool), 8, np.random.default_rng(0))
    rows, columns = np.arange(40), np.arange(50)
    truth = library.number(rows[:, None] + 20, columns + 30)
    matches = Matches((1000, 1000), rows, columns, np.zeros_like(truth))
    library.search(library.descriptors[truth.ravel()], matches, (1, 4, 2, 1))
    assert np.mean(matches.sources == truth) > 0.98


def test_the_weights_lead_to_the_optimal_assignment():
    sample, field = grain((4, 4, 6), 1).astype(np.float32), grain((20, 20, 6), 1, seed=1)
    library = PatchLibrary(sample, np.ones((4, 4), bool), 1, np.random.default_rng(0))
    matches = Matches((20, 20), np.arange(20), np.arange(20), np.zeros((20, 20), int))
    costs = spatial.distance.cdist(library.describe(field, matches.rows, matches.columns), library.descriptors)
    expected = optimize.linear_sum_assignment(np.repeat(costs**2, 25, axis=1))[1] // 25  # each target takes 25
    plan = _TransportPlan(library)
    for _ in range(200):
        plan.match(field, matches)
    assert np.mean(matches.sources.ravel() == expected) > 0.97 > 0.9 > np.mean(costs.argmin(axis=1) == expected)


@METHODS
def test_shapes_and_their_share_survive_where_the_gaussian_model_makes_clouds(method):
    sample = discs()
    drawn, clouds = method(sample, (120, 150))[..., 0], adsn(spot(sample), (120, 150))[..., 0] + sample.mean()
    assert drawn.shape == (120, 150)
    assert np.mean(abs(drawn - 125) < 50) < 0.06 < 0.3 < np.mean(abs(clouds - 125) < 50)
    assert np.mean(drawn > 125) == pytest.approx(np.mean(sample > 125), abs=0.07)
    outline = [np.mean(np.diff(each > 125, axis=1)) for each in (drawn, sample)]
    assert outline[0] == pytest.approx(outline[1], rel=0.3)


@METHODS
def test_gravel_keeps_its_histogram_and_its_edges_without_being_copied_whole(method):
    sample = photo("gravel")[:128, :128].astype(float)
    drawn = method(sample, (128, 128), tile=True)[..., 0]
    assert stats.wasserstein_distance(drawn.ravel(), sample.ravel()) < 5
    assert np.abs(np.diff(drawn)).mean() == pytest.approx(np.abs(np.diff(sample)).mean(), rel=0.2)
    assert stats.kurtosis(np.diff(drawn), axis=None) > 0.6 * stats.kurtosis(np.diff(sample), axis=None)
    likeness = np.fft.ifft2(np.fft.fft2(stats.zscore(drawn, None)) * np.fft.fft2(stats.zscore(sample, None)).conj())
    assert likeness.real.max() / sample.size < 0.5


@METHODS
def test_a_tile_of_any_size_joins_and_follows_its_seed(method):
    sample = grain((80, 80, 3), 10, blur=2)
    drawn, again, other = (method(sample, (75, 101), seed=seed, tile=True) for seed in (1, 1, 2))
    assert np.array_equal(drawn, again) and not np.allclose(drawn, other)
    assert (drawn[0] - drawn[-1]).std() < 1.5 * np.diff(drawn, axis=0).std()
    assert (drawn[:, 0] - drawn[:, -1]).std() < 1.5 * np.diff(drawn, axis=1).std()
    assert method(sample, (1, 3), tile=True).shape == (1, 3, 3)


@METHODS
def test_nothing_comes_from_under_the_mask(method):
    mask = np.hypot(*np.indices((90, 90)) - 45) > 20
    drawn = method(np.where(mask, 100 + grain((90, 90), 5, blur=1), 1000), (64, 64), mask, tile=True)
    assert drawn.max() < 130 and drawn.std() == pytest.approx(5, rel=0.2)
    with pytest.raises(MottleError, match="too small or too thin"):
        method(discs(), (64, 64), np.indices((96, 96))[0] % 16 > 0)


def test_bilevel_uses_only_the_samples_pixels():
    sample = photo("coffee")[205:255, 490:540]
    drawn = np.rint(bilevel(sample, (40, 40), tile=True)).reshape(-1, 3)
    assert set(map(tuple, drawn.tolist())) <= set(map(tuple, sample.reshape(-1, 3).tolist()))
