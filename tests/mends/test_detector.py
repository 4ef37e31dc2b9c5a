"""The detector finds small faces and lettering, and leaves textures alone. It was trained on none of these pictures."""

import numpy as np
import pytest
from pictures import grain, photo, to_bytes, weave
from PIL import Image, ImageDraw

from mottle import native
from mottle.mends.find.detector import CELL, FACES, LETTERING, confidence

LIKELY = 0.2


def portrait(shrink):
    """The astronaut, and the block in the middle of her face, which is 94 / `shrink` pixels wide."""
    pixels = np.asarray(Image.fromarray(photo("astronaut")).reduce(shrink))
    return pixels, (FACES, 120 // shrink // CELL, 225 // shrink // CELL)


@pytest.mark.parametrize("shrink", [2, 3, 5])
@pytest.mark.parametrize("light", [1, 0.4])
def test_a_small_face_is_found_in_sun_and_shade(shrink, light):
    pixels, face = portrait(shrink)
    assert confidence(to_bytes(pixels * light))[face] > LIKELY


@pytest.mark.parametrize("size", [20, 40])
def test_writing_on_a_photograph_is_found(size):
    image = Image.fromarray(photo("coffee")[:128, :320])
    ImageDraw.Draw(image).text((160, 60), "Platform 9 closed", "white", anchor="mm", font_size=size)
    assert np.median(confidence(np.asarray(image))[LETTERING, 60 // CELL, 16:24]) > LIKELY


@pytest.mark.parametrize("name", ["grass", "gravel", "brick", "weave", "noise", "flat"])
def test_textures_are_left_alone(name):
    made = {
        "weave": weave,
        "noise": lambda: to_bytes(100 + grain((256, 256, 3), 20)),
        "flat": lambda: to_bytes(np.zeros((64, 64, 3))),
    }
    pixels = np.atleast_3d(made[name]() if name in made else photo(name))
    assert (confidence(pixels) > LIKELY).mean() < 0.002


@pytest.mark.parametrize("shape", [(1, 1, 1), (7, 130, 3), (65, 9, 1)])
def test_any_size_gets_one_probability_for_each_block(shape):
    found = confidence(np.random.default_rng(0).integers(256, size=shape, dtype=np.uint8))
    assert (found.shape, found.dtype) == ((2, -(-shape[0] // 8), -(-shape[1] // 8)), np.float32)
    assert ((found >= 0) & (found <= 1)).all()


def test_depth_and_the_way_that_grey_is_stored_change_nothing():
    grey = portrait(3)[0][..., 1:2]
    np.testing.assert_allclose(confidence(grey.astype(np.uint16) * 257), confidence(grey), atol=1e-3)
    np.testing.assert_allclose(confidence(grey.repeat(3, 2)), confidence(grey), atol=1e-3)


def test_numpy_finds_what_the_kernel_finds(monkeypatch):
    pixels = np.hstack([portrait(3)[0]] * 5)  # wide enough for several tiles
    in_kernel = confidence(pixels)
    monkeypatch.setattr(native, "built", lambda: None)
    np.testing.assert_allclose(confidence(pixels), in_kernel, atol=1e-3)
