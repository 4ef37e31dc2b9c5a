"""Local spot noise."""

import numpy as np
import pytest
from correlations import correlation
from pictures import grain
from scipy import ndimage

from mottle.fields.local_noise import local_mean, local_spot_noise


def disc(radius):
    return np.hypot(*np.indices((2 * radius + 1,) * 2) - radius) <= radius + 0.5


def test_local_spot_noise_has_the_published_mean_and_variance():
    picture = grain((24, 30), 1, blur=1) * np.linspace(1, 10, 30) + np.arange(24)[:, None]
    draws = np.array([local_spot_noise(picture, radius=3, reach=2, impacts=30, seed=n)[..., 0] for n in range(200)])
    means = ndimage.convolve(picture, disc(3), mode="constant") / ndimage.convolve(
        1 + 0 * picture, disc(3), mode="constant"
    )
    np.testing.assert_allclose(local_mean(picture, radius=3)[..., 0], means, atol=1e-4)
    assert np.abs((draws.mean(axis=0) - means) / draws.std(axis=0)).max() < 4.5 / np.sqrt(200)
    for place in np.array([(12, 6), (8, 15), (14, 23)]):
        sources = place + np.argwhere(disc(2)) - 2
        centres = sources[:, None] + np.argwhere(disc(3)) - 3
        expected = np.mean((picture[*sources.T] - means[*centres.T]) ** 2)
        assert draws[:, *place].var() == pytest.approx(expected, rel=0.25)


def test_local_spot_noise_forgets_beyond_the_spots_width_and_keeps_its_contrast_at_the_borders():
    waves = np.cos(2 * np.pi * np.arange(300) / 6) * np.ones((200, 1))
    drawn = local_spot_noise(waves, radius=8)[..., 0]
    assert correlation(drawn, (0, 6)) > 0.45 and abs(correlation(drawn, (0, 18))) < 0.05
    assert drawn[[0, -1]].std() == pytest.approx(waves.std(), rel=0.2)


def test_local_spot_noise_keeps_each_places_direction_and_lets_a_slow_change_through():
    picture = np.hstack([grain((100, 100), 10, blur=(0, 3)), grain((100, 100), 3, blur=(3, 0))])
    drawn = local_spot_noise(picture, radius=10, reach=10)[..., 0]
    assert abs(np.corrcoef(drawn.ravel(), picture.ravel())[0, 1]) < 0.2
    for part in np.s_[:, :80], np.s_[:, 120:]:
        assert drawn[part].std() == pytest.approx(picture[part].std(), rel=0.12)
        for lag in (0, 1), (1, 0):
            assert correlation(drawn[part], lag) == pytest.approx(correlation(picture[part], lag), abs=0.12)
    slope = 0.05 * np.arange(200)
    assert (local_spot_noise(picture + slope, radius=10, reach=10)[..., 0] - drawn - slope).std() < 0.1 * slope.std()


def test_local_spot_noise_neither_uses_nor_changes_what_is_masked():
    picture, mask = grain((60, 60, 3), 1), np.indices((60, 60)).sum(axis=0) > 50
    drawn = local_spot_noise(np.where(mask[..., None], picture, 1000), mask, radius=6)
    assert (drawn[~mask] == 1000).all() and drawn[mask].std() == pytest.approx(1, rel=0.1)
