"""Faces and lettering are mended within their shares of the file."""

import numpy as np
import pytest
from pictures import grain, to_bytes

from mottle.mends.chunk import code_of
from mottle.mends.drawing import Layers
from mottle.mends.find import landmarks, plan
from mottle.mends.find.landmarks import Landmarks

FLAT = np.full((256, 256, 1), 128, np.uint8)
DETAILED = to_bytes(FLAT + grain(FLAT.shape, 14, 0.8))
STEP = landmarks._USUAL_STEP


def mends_of(rows, kind, other_bytes, step=STEP):
    """Of a picture that has lost all its detail, and whose first rows of cells are surely of this kind."""
    confidence = np.zeros((2, 32, 32))
    confidence[kind, :rows] = 2
    losses, found = plan.Losses.none(FLAT.shape), Landmarks(confidence, other_bytes)
    return plan.planned(DETAILED, Layers.of_structure(FLAT), losses, found, None, step)


@pytest.mark.parametrize("kind", [0, 1], ids=["faces", "lettering"])
@pytest.mark.parametrize("rows", [16, 32])
def test_a_large_area_takes_about_its_share(kind, rows):
    assert len(mends_of(rows, kind, 20_000).pack()) == pytest.approx(20_000 * landmarks._BUDGETS[kind], rel=0.4)


def test_a_small_area_gets_the_finest_step_and_no_finer():
    assert set(mends_of(1, 0, 200_000).steps[0]) == {code_of(landmarks._FINEST_SHARE * STEP)}


def test_a_coarser_structure_gives_them_a_larger_share():
    assert len(mends_of(32, 0, 20_000, 4 * STEP).pack()) > 1.5 * len(mends_of(32, 0, 20_000).pack())


def test_without_bytes_to_spend_nothing_is_coded():
    assert not mends_of(32, 0, 0).coefficients.any()
