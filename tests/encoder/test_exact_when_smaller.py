"""A lossy file is never much larger than the lossless one would be."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import photo
from PIL import Image

import mottle
from mottle.structure.lossless import encoder as lossless_encoder

CUP = Image.fromarray(photo("coffee")[:300, 150:450])
TILE = np.random.default_rng(0).integers(0, 256, (30, 30, 3), np.uint8)
PICTURES = {
    "dither": np.asarray(CUP.convert("1").convert("L")),
    "colour dither": np.asarray(CUP.quantize(palette=CUP.quantize(4)).convert("RGB")),
    "deep dither": np.asarray(CUP.convert("1")) * np.uint16(65535),
    "pixel art": TILE.repeat(7, 0).repeat(7, 1),
    "ramps": np.dstack([*np.indices((300, 300)), np.indices((300, 300)).prod(0)]).astype(np.uint8),
    "pattern": np.tile(TILE, (10, 10, 1)),
    "repeated rows": np.tile(TILE.reshape(3, 300, 3), (100, 1, 1)),
}


@pytest.mark.parametrize("name", PICTURES)
def test_few_colours_and_repeats(name):
    exact = len(mottle.encode(PICTURES[name], lossless=True, effort=1))
    assert len(mottle.encode(PICTURES[name], 90, effort=1)) <= exact
    assert_array_equal(mottle.decode(mottle.encode(PICTURES[name], target_size=exact, effort=1)), PICTURES[name])


def test_a_structure_coder_that_was_asked_for_is_used():
    assert mottle.info(mottle.encode(PICTURES["dither"], effort=1, structure="av1")).structure == "av1"


def test_no_lossless_coding_is_tried_on_a_photograph(monkeypatch):
    monkeypatch.delattr(lossless_encoder, "_smallest")
    assert not mottle.info(mottle.encode(CUP, effort=1)).lossless
