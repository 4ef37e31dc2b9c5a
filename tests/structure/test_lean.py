"""libavif's conversion leans to green, and `without_lean` keeps it from that."""

import io

import numpy as np
import pytest
from PIL import Image

from mottle.structure.av1.lean import without_lean


def error_of(pixels):
    file = io.BytesIO()
    without_lean(Image.fromarray(pixels)).save(file, "AVIF", quality=100, subsampling="4:4:4", speed=10)
    return np.asarray(Image.open(file), float) - pixels


def test_colours_come_back_without_a_cast():
    pixels = np.random.default_rng(0).integers(20, 236, (64, 64, 3), np.uint8)
    assert np.abs(error_of(pixels).mean((0, 1))).max() < 0.1


@pytest.mark.parametrize("level", [0, 1, 77, 128, 254, 255])
def test_black_grey_and_white_come_back_exactly(level):
    assert not error_of(np.full((8, 8, 3), level, np.uint8)).any()
