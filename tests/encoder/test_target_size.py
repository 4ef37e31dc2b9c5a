"""The search for a size: on a made-up coder whose sizes are known, and on a picture large enough to be sampled."""

import numpy as np
import pytest
from pictures import photo

import mottle
from mottle.encoder.lossy import LossyCoder
from mottle.encoder.target_size import within_budget


def size(quality, blur):
    """In steps of 7%, as AV1's are."""
    return 50 + 2000 * 1.07 ** round(quality / 1.6) / (1 + blur**4)


@pytest.mark.parametrize("error", [0.7, 1, 1.3])
@pytest.mark.parametrize("budget", [1500, 5000, 21_000, 77_777])
def test_an_estimate_that_is_off_by_a_factor_costs_one_more_file(budget, error):
    made = []

    def file(*setting):
        made.append(setting)
        return bytes(round(size(*setting)))

    assert 0.95 * budget <= len(within_budget(file, budget, lambda *setting: error * size(*setting))) <= budget
    assert len(made) == (1 if error == 1 else 2)


def test_a_useless_estimate_does_no_harm():
    data = within_budget(lambda *setting: bytes(round(size(*setting))), 9000, lambda quality, blur: 500)
    assert 0.95 * 9000 <= len(data) <= 9000


def test_a_large_picture_is_coded_whole_at_most_twice(monkeypatch):
    picture = np.tile(np.vstack([photo("coffee")[:, :512], photo("astronaut")[:240]]), (2, 2, 1))
    whole, chunks = [], LossyCoder.chunks

    def counting(coder, *setting):
        whole.append(coder.subject.pixels.shape == picture.shape)
        return chunks(coder, *setting)

    monkeypatch.setattr(LossyCoder, "chunks", counting)
    assert 57_000 <= len(mottle.encode(picture, target_size=60_000, effort=2)) <= 60_000
    assert 1 <= sum(whole) <= 2


@pytest.mark.parametrize("share", [0.5, 0.8])
def test_a_smooth_picture_fills_the_gap_between_two_steps(share):
    """Blur does nothing to it, and the coder's last steps lie far apart."""
    radius = np.hypot(*np.ogrid[-64:64, -64:64])
    picture = np.dstack([255 - radius * slope for slope in (0.5, 0.9, 1.4)]).round().astype(np.uint8)
    budget = int(share * len(mottle.encode(picture, 100, effort=1, structure="av1")))
    assert 0.95 * budget <= len(mottle.encode(picture, target_size=budget, effort=1, structure="av1")) <= budget
