"""Homogeneous regions, through encode and decode."""

import numpy as np
import pytest
from pictures import fine_detail, grain, photo, specks, to_bytes, weave
from scipy import signal, stats

import mottle
from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.fields.gmrf import fit_gmrf
from mottle.texture import region_chunk, region_spectra
from mottle.texture.draw import regions as drawing
from mottle.texture.fit.regions.sample import GroupSample


def with_and_without_regions(picture, quality):
    data = mottle.encode(picture, quality, effort=3)
    chunks = container.unpack(data)
    del chunks[Tag.REGIONS]
    return mottle.info(data), mottle.decode(data), mottle.decode(container.pack(chunks))


def test_a_weave_keeps_its_spectral_peaks():
    picture = weave()
    info, decoded, by_windows = with_and_without_regions(picture, 5)
    down, across = np.abs(np.meshgrid(*[2 * np.pi * np.fft.fftfreq(256)] * 2, indexing="ij"))
    peaks = (np.hypot(down, across - 1.5) < 0.2) | (np.hypot(down - 1.1, across) < 0.2)

    def share(pixels):
        power = np.abs(np.fft.fft2(fine_detail(pixels))) ** 2
        return power[peaks].sum() / power.sum()

    assert [region.model for region in info.regions] == ["texton"]
    assert share(decoded) > 0.8 * share(picture)
    assert share(by_windows) < 0.5 * share(picture)


def test_specks_keep_their_skewness():
    picture = specks()
    info, decoded, by_windows = with_and_without_regions(picture, 10)
    wanted, kept, lost = (stats.skew(fine_detail(pixels).ravel()) for pixels in (picture, decoded, by_windows))
    assert wanted > 1.5
    assert kept == pytest.approx(wanted, rel=0.25)
    assert lost < wanted / 3
    assert info.regions[0].skewness > 1
    assert (info.regions[0].box, info.regions[0].pixels) == ((0, 0, 256, 256), 256 * 256)


def test_a_border_leaves_no_seam(monkeypatch):
    """The same coarse grain on both sides of a border: the step across it must be like any other."""
    texture = grain((512, 256), 6, 1.2)
    chunks = container.unpack(mottle.encode(to_bytes(128 + texture), 0, effort=2))
    spectrum = region_spectra.pack_gmrf(2, fit_gmrf(texture + grain(texture.shape, 0.8, seed=1), radius=2))
    right_half = region_chunk.Region(
        region_chunk.Law(*[0] * 7), (2, 2) * 8, (region_chunk.Component(region_chunk.GMRF, 128, spectrum),)
    )
    data = container.pack(chunks | {Tag.REGIONS: right_half.pack()})

    def step_at_the_border():
        steps = np.diff(mottle.decode(data).astype(float), axis=1).std(0)
        return steps[127] / max(steps[100:120].mean(), steps[136:156].mean())

    assert step_at_the_border() < 1.2
    monkeypatch.setattr(drawing, "_NUGGET", 1e9)  # no conditioning
    assert step_at_the_border() > 1.5


def test_the_border_weights_are_the_dense_kriging_solve():
    kernel = np.pad(signal.windows.gaussian(9, 1.5)[:, None] * signal.windows.gaussian(9, 0.9), (4, 3))
    auto = np.pad(signal.correlate2d(kernel, kernel), 64)
    points = np.argwhere(np.ones((3, 64)))
    dense = auto[tuple((79 + points[:, None] - points).transpose(2, 0, 1))]
    expected = dense[128:, :128] @ np.linalg.inv(dense[:128, :128] + 0.05 * dense[0, 0] * np.eye(128))
    np.testing.assert_allclose(drawing._kriging(kernel)[0, :64], expected, atol=1e-5)


def test_a_region_stays_off_the_rest_of_the_picture():
    picture = np.hstack([specks()[:, :192], photo("astronaut")[:256, 130:322, 1]])
    info, decoded, by_windows = with_and_without_regions(picture, 10)
    assert [region.box for region in info.regions] == [(0, 0, 192, 256)]
    np.testing.assert_array_equal(decoded[:, 192:], by_windows[:, 192:])


def test_fine_colour_noise_keeps_its_strength():
    picture = to_bytes(100 + grain((256, 256, 3), 14, 0.5))
    _, decoded, by_windows = with_and_without_regions(picture, 30)
    wanted, kept, lost = (
        fine_detail(p[..., 0] - p[..., 1].astype(float)).std() for p in (picture, decoded, by_windows)
    )
    assert kept == pytest.approx(wanted, rel=0.07)
    assert abs(lost - wanted) > abs(kept - wanted)


def test_the_colour_error_is_the_missing_share_of_fine_detail():
    original = np.moveaxis(grain((256, 64, 3), 10), 2, 0)
    sample = GroupSample(original, original, None, None)
    assert sample.colour_error(original * [[[0]], [[1]], [[1]]]) == 0
    assert sample.colour_error(original * [[[1]], [[0.5]], [[0]]]) == pytest.approx((0.5**2 + 1) / 3, rel=0.05)
