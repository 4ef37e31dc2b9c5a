"""Faults that a texture model can learn without the metrics noticing. New weights must pass all of these."""

import numpy as np
import pytest
from pictures import grain, photo, to_bytes

import mottle
from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.texture.fit import passes
from mottle.texture.fit.kurtosis import kurtosis
from mottle.texture.network import WAVELET_FLAG

Y, X = np.indices((256, 256))


def round_trip(pixels, quality=60, effort=1, **options):
    """Effort 1 has neither mends nor regions, which would hide what the model does."""
    return mottle.decode(mottle.encode(pixels, quality, effort=effort, **options)).astype(float)


@pytest.mark.parametrize("structure", ["av1", "wavelet"])
@pytest.mark.parametrize("tint", [(0, 0, 1), (9, 0, -14)])
def test_a_grainy_wall_gets_no_cast(structure, tint):
    pixels = to_bytes(120 + np.add(tint, grain((256, 256, 1), 3)) + (X / 9)[..., None] * np.divide(tint, 14))
    error = (round_trip(pixels, structure=structure) - pixels).mean((0, 1))
    assert np.ptp(error) < 0.6


@pytest.mark.parametrize("effort", [1, 2], ids=["by the model", "by a region"])
def test_a_noisy_black_stays_as_dark(effort):
    pixels = to_bytes(grain((256, 256, 3), 14) - 8)
    assert np.abs((round_trip(pixels, effort=effort) - pixels).mean((0, 1))).max() < 0.8


def test_a_grainy_gradient_gets_no_lines():
    smooth = np.dstack([40 + Y / 40, 70 + Y / 35, 130 + Y / 30])
    rows = (round_trip(to_bytes(smooth + grain((256, 256, 1), 3))) - smooth).mean((1, 2))
    assert np.abs(np.diff(rows)).max() < 1.3


@pytest.mark.parametrize("quality", [0, 10, 18])
def test_the_edges_of_av1s_blocks_do_not_stand_out_as_squares(quality):
    smooth = np.dstack([40 + Y / 6 + X / 9, 70 + Y / 5 + X / 9, 130 + Y / 4])
    error = (round_trip(to_bytes(smooth + grain((256, 256, 1), 4)), quality) - smooth).mean(2)
    # The step from each row or column to the next, along stretches of 32 pixels.
    steps = np.hstack([np.diff(each, axis=0).reshape(255, -1, 32).mean(2) for each in (error, error.T)])
    at_edges, elsewhere = steps[31::32], np.delete(steps, np.s_[7::8], 0)
    assert at_edges.std() < 1.25 * elsewhere.std()


def test_a_faint_tint_survives_the_lowest_quality():
    pixels = to_bytes(np.add((134, 130, 127), grain((256, 256, 1), 10, 0.7)))
    assert np.ptp((round_trip(pixels, 0) - pixels).mean((0, 1))) < 2.5


def test_the_finest_colour_noise_comes_back():
    def finest(pixels):
        return np.diff(pixels[..., 0] - pixels[..., 2].astype(float), 2).std()

    pixels = to_bytes(110 + grain((256, 256, 3), 12))
    assert finest(round_trip(pixels, 40)) == pytest.approx(finest(pixels), rel=0.2)


@pytest.mark.parametrize("name", ["astronaut", "chelsea", "coffee"])
def test_a_photograph_is_not_smoothed_at_a_low_quality(name):
    def finest(pixels):
        checks = np.diff(np.diff(pixels.mean(2), axis=0), axis=1)
        return checks[:240, :240].reshape(15, 16, 15, 16).std((1, 3))

    pixels = photo(name)[32:288, 96:352]
    assert np.median(finest(round_trip(pixels, 20)) / finest(pixels)) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("name", ["chelsea", "coffee"])
def test_sixteen_bits_on_a_wavelet_structure_keep_up_with_eight_on_av1(name):
    pixels = photo(name)[32:288, 96:352]
    deep = mottle.encode(pixels * np.uint16(257), 30, mends=False)
    shallow = mottle.encode(pixels, target_size=len(deep), mends=False)
    told = [container.unpack(data)[Tag.TEXTURE][2] >= WAVELET_FLAG for data in (deep, shallow)]
    assert told == [True, False]
    assert mottle.info(deep).distortion.mean < 1.1 * mottle.info(shallow).distortion.mean


@pytest.mark.parametrize("rate_index", [20, 48])
def test_take_out_leaves_faint_stars(rate_index):
    stars = (Y % 23 == 11) & (X % 29 == 7)
    pixels = to_bytes(20 + 30 * stars[..., None] + grain((256, 256, 3), 2))
    original = passes.Original(pixels, kurtosis(pixels), np.zeros((1, 16, 16), bool))
    assert passes.take_out(original, rate_index, rate_index + 5, 1)[stars].mean() > 20 + 0.8 * 30
