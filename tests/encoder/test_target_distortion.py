"""A file knows its distortion, and can be made to a given one."""

import numpy as np
import pytest
from pictures import photo

import mottle
from mottle.encoder.target_distortion import within_distortion
from mottle.tools import metrics

CUP, GRAVEL = photo("coffee")[40:168, 170:330], photo("gravel")[:128, :128]


@pytest.mark.parametrize("options", [{}, {"texture": 0}, {"method": "regions"}, {"structure": "wavelet"}], ids=str)
def test_the_stored_distortion_is_that_of_the_decoded_picture(options):
    data = mottle.encode(CUP, 40, effort=2, **options)
    score = metrics.compare(CUP, mottle.decode(data), metrics=["distortion"])["distortion"]
    assert mottle.info(data).distortion.mean == pytest.approx(score, rel=0.01)


def test_the_worst_place_is_found():
    picture = np.full((192, 256), 120, np.uint8)
    picture[64:128, 128:192] = GRAVEL[:64, :64]
    assert mottle.info(mottle.encode(picture, 20, texture=0, effort=2)).distortion.worst_box == (128, 64, 64, 64)


@pytest.mark.parametrize("picture", [CUP, GRAVEL], ids=["cup", "gravel"])
@pytest.mark.parametrize("target", [1.5, 5])
def test_the_target_is_just_reached(picture, target):
    assert (
        0.88 * target
        < mottle.info(mottle.encode(picture, target_distortion=target, effort=1)).distortion.mean
        <= target
    )


def test_a_target_out_of_reach_gives_a_lossless_file_or_an_error():
    assert mottle.info(mottle.encode(CUP, target_distortion=0, effort=1)).lossless
    with pytest.raises(mottle.MottleError, match="cannot reach a distortion of 0"):
        mottle.encode(CUP, target_distortion=0, format="avif", effort=1)


@pytest.mark.parametrize("target", [0.3, 2, 9, 100])
def test_the_search_finds_the_smallest_of_files_whose_distortion_is_known(target):
    def file(quality):
        return bytes(100 + 10 * round(quality)), 20 * 0.955 ** round(quality)

    smallest = min(len(data) for data, distortion in map(file, range(101)) if distortion <= target)
    assert smallest <= len(within_distortion(file, target)) <= smallest + 10


@pytest.mark.parametrize("picture", [CUP, GRAVEL], ids=["cup", "gravel"])
def test_a_higher_quality_has_less_distortion(picture):
    found = [mottle.info(mottle.encode(picture, quality, effort=2)).distortion.mean for quality in range(10, 91, 10)]
    assert (np.diff(found) < 0).all()
