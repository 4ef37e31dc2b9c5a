"""Which blocks count as Gaussian texture."""

import numpy as np
import pytest
from pictures import grain, to_bytes
from scipy import stats

from mottle.texture.fit.kurtosis import kurtosis
from mottle.texture.fit.partition import partition


@pytest.mark.parametrize("seed", range(3))
def test_a_faint_line_in_noise_is_structure(seed):
    picture = np.full((512, 512), 128.0)
    picture[264] = 184
    octaves = partition(to_bytes(picture + grain(picture.shape, 32, seed=seed)))
    assert (octaves[264 // 16] == 0).all()
    out_of_reach = np.abs(np.arange(32) * 16 + 8 - 264) > 30 + 8  # blocks whose disc does not touch the line's
    assert (octaves[out_of_reach] > 0).mean() > 0.9


def test_a_line_of_colour_alone_stops_the_texture_at_its_scale():
    picture = 128 + grain((256, 256, 3), 6)
    assert (partition(to_bytes(picture))[8] >= 3).mean() > 0.8
    picture[135:138] += 60, 0, -60
    assert partition(to_bytes(picture))[8].max() <= 2


def test_a_twill_is_structure_although_its_kurtosis_is_low():
    y, x = np.indices((192, 192))
    assert not partition(to_bytes(128 + 20 * np.cos(2 * np.pi * (x + y) / 6) + grain(x.shape, 4))).any()


def test_kurtosis_matches_closed_forms():
    x = np.indices((256, 256))[1]
    wave = kurtosis(to_bytes(128 + 60 * np.cos(2 * np.pi * x / 4.3))[..., None])
    assert wave[1, 0, 8, 8] == pytest.approx(stats.arcsine.stats(moments="k"), abs=0.05)
    noise = kurtosis(to_bytes(128 + grain((256, 256, 1), 20)))
    assert noise[0, 0].mean() + noise[1, 0].mean() == pytest.approx(0, abs=0.4)


def test_a_single_octave_never_stands_alone():
    assert set(np.unique(partition(to_bytes(128 + grain((100, 150), 10))))) <= {0, 2, 3, 4}
