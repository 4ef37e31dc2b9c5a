"""Grey that is stored as RGB is coded once, and stays grey."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import photo

import mottle

GREY = photo("grass")[:96, :112]


@pytest.mark.parametrize("options", [{}, {"structure": "wavelet"}, {"format": "avif"}], ids=str)
@pytest.mark.parametrize("alpha", [[], [GREY // 2 + 100]], ids=["rgb", "rgba"])
def test_it_comes_back_as_the_grey_picture_would(options, alpha):
    grey, rgb = (mottle.encode(np.dstack([*[GREY] * count, *alpha]), 30, effort=2, **options) for count in (1, 3))
    assert len(rgb) <= len(grey) + 4
    assert_array_equal(mottle.decode(rgb)[..., :3], np.atleast_3d(mottle.decode(grey))[..., :1].repeat(3, 2))
    assert mottle.decode(rgb, scale=2).shape == (48, 56, 3 + len(alpha))


def test_one_coloured_spot_keeps_the_picture_in_colour():
    picture = np.dstack([GREY] * 3)
    picture[41:45, 50:54] = 255, 0, 0
    red, green, _ = mottle.decode(mottle.encode(picture, effort=2))[42, 51].tolist()
    assert red - green > 150
