"""The compiled kernel computes what NumPy does, for every formula, instruction set and tiling."""

from types import SimpleNamespace

import numpy as np
import pytest
from pictures import photo

import mottle
from mottle import native
from mottle.texture import grids, tiles
from mottle.texture.draw.evaluation import Cells, NoiseStream, Pixels, evaluate
from mottle.texture.fit import passes
from mottle.texture.fit.graphics import plain_blocks
from mottle.texture.fit.kurtosis import kurtosis

loops = pytest.importorskip("mottle.native._library")


def picture(kind="colour"):
    pixels = photo("chelsea")[:150, :333].copy()
    pixels[:40, :100] = 0
    return {"colour": pixels, "grey": pixels[..., 1:2], "deep": pixels * np.uint16(257)}[kind]


def by_each_kernel(monkeypatch, compute):
    """Pairs of NumPy's result on one tile, and a kernel's on small tiles."""
    monkeypatch.setattr(native, "built", lambda: None)
    expected = compute()
    monkeypatch.setattr(tiles, "_SIDE", 128)
    yield expected, compute()
    for lanes in (n for n in (4, 8, 16) if n <= loops.lanes()):
        narrowed = SimpleNamespace(
            lanes=lambda lanes=lanes: lanes, run=loops.run, decode=loops.decode, layer=loops.layer
        )
        monkeypatch.setattr(native, "built", lambda narrowed=narrowed: narrowed)
        yield expected, compute()


def assert_alike_but_for_rounding(expected, actual):
    difference = np.abs(actual.astype(int) - expected)
    assert difference.max() <= 1
    assert difference.mean() < 0.02


@pytest.mark.parametrize("kind", ["colour", "grey", "deep"])
def test_drawing(monkeypatch, kind):
    data = mottle.encode(picture(kind), 30, effort=1)
    assert mottle.info(data).layers["texture"]
    for pair in by_each_kernel(monkeypatch, lambda: mottle.decode(data, texture=0.8)):
        assert_alike_but_for_rounding(*pair)


def test_the_kurtosis(monkeypatch):
    for expected, actual in by_each_kernel(monkeypatch, lambda: kurtosis(picture())):
        np.testing.assert_allclose(actual, expected, rtol=2e-3, atol=2e-3)


def test_the_encoders_networks(monkeypatch):
    original = passes.Original(picture(), kurtosis(picture()), plain_blocks(picture()))
    structure = mottle.decode(mottle.encode(picture(), 30, effort=1), texture=0)

    def both():
        return passes.take_out(original, 20, 25, 1), *passes.fit_parameters(original, structure, 20, 25)

    for expected, actual in by_each_kernel(monkeypatch, both):
        for pair in zip(expected, actual, strict=True):
            assert_alike_but_for_rounding(*pair)


FORMULAS = {  # name: (pixels along a cell of the result, formula of the picture's planes and of noise on 4 pixels)
    "series": (1, lambda ops, x, n: ops.concatenate([ops.log(x * x + 0.01), ops.exp(x / -40), ops.tanh(x / 30)])),
    "arithmetic": (1, lambda ops, x, n: ops.total(3 - x / ops.sqrt(x[:1] + 2)) * ops.clip(x, -3, 90)),
    "shrinking": (16, lambda ops, x, n: ops.pool(ops.resample(x, 1 / 2, grids.cubic), 8)),
    "enlarging": (1, lambda ops, x, n: ops.resample(ops.pool(n, 4), 16) + ops.resample(n, 4, grids.cubic)),
    "neighbours": (4, lambda ops, x, n: ops.patches(ops.patches(n, 3, 1)[:2] + ops.parity(n), 3, 1)),
    "windows twice": (1, lambda ops, x, n: ops.overlap(ops.windows(ops.overlap(ops.windows(x) * n[:1])) * n[1:])),
}


@pytest.mark.parametrize("name", FORMULAS)
def test_each_operation(monkeypatch, name):
    size, formula = FORMULAS[name]
    channels = len(formula(grids, np.ones((3, 64, 64), np.float32), np.ones((2, 16, 16), np.float32)))

    def compute():
        result = np.empty((channels, 192 // size, 384 // size), np.float32)
        evaluate(lambda *given: [formula(*given)], [Pixels(picture()), NoiseStream(1, 2, 4)], [Cells(result, size)])
        return result

    for expected, actual in by_each_kernel(monkeypatch, compute):
        np.testing.assert_allclose(actual, expected, atol=2e-4 * np.abs(expected).max())
