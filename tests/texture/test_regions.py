"""Chunk R, the regions that earlier releases wrote."""

import numpy as np
from pictures import grain, to_bytes
from scipy import signal

import mottle
import mottle.native
from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.fields.gmrf import fit_gmrf
from mottle.texture import region_chunk, region_spectra
from mottle.texture.draw import regions as drawing


def test_a_border_leaves_no_seam(monkeypatch):
    """The same coarse grain on both sides of a border: the step across it must be like any other."""
    texture = grain((512, 256), 6, 1.2)
    chunks = container.unpack(mottle.encode(to_bytes(128 + texture), 0, effort=1))
    spectrum = region_spectra.pack_gmrf(2, fit_gmrf(texture + grain(texture.shape, 0.8, seed=1), radius=2))
    right_half = region_chunk.Region(
        region_chunk.Law(*[0] * 7), (2, 2) * 8, (region_chunk.Component(region_chunk.GMRF, 128, spectrum),)
    )
    data = container.pack(chunks | {Tag.REGIONS: right_half.pack()})

    def step_at_the_border():
        steps = np.diff(mottle.decode(data).astype(float), axis=1).std(0)
        return steps[127] / max(steps[100:120].mean(), steps[136:156].mean())

    assert step_at_the_border() < 1.2
    monkeypatch.setattr(mottle.native, "built", lambda: None)
    monkeypatch.setattr(drawing, "_NUGGET", 1e9)  # no conditioning
    assert step_at_the_border() > 1.5


def test_the_border_weights_are_the_dense_kriging_solve():
    kernel = np.pad(signal.windows.gaussian(9, 1.5)[:, None] * signal.windows.gaussian(9, 0.9), (4, 3))
    auto = np.pad(signal.correlate2d(kernel, kernel), 64)
    points = np.argwhere(np.ones((3, 64)))
    dense = auto[tuple((79 + points[:, None] - points).transpose(2, 0, 1))]
    expected = dense[128:, :128] @ np.linalg.inv(dense[:128, :128] + 0.05 * dense[0, 0] * np.eye(128))
    np.testing.assert_allclose(drawing._kriging(kernel)[0, :64], expected, atol=1e-5)
