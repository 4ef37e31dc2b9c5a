"""What people look at comes back: stars, marks, lettering, flat areas, and whatever the user names."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import grain, photo, psnr, to_bytes
from PIL import Image, ImageDraw
from scipy import ndimage

import mottle
from mottle.bitstream.container import Tag
from mottle.chunks import chunks_of
from mottle.mends.drawing import Layers
from mottle.mends.find import restraint
from mottle.mends.find.plan import Losses

CUP = photo("coffee")[40:168, 170:330]
BOX = 21, 30, 50, 37
IN_BOX = np.s_[30:67, 21:71]


def round_trip(picture, *args, **options):
    return mottle.decode(mottle.encode(picture, *args, **{"effort": 2} | options))


def sky(noise, side=192, count=40, peaks=(50, 200)):
    """A picture, and the rows and columns of its stars."""
    places = np.argwhere(np.ones((side // 24,) * 2))[:count] * 24 + np.random.default_rng(1).integers(6, 18, (count, 2))
    stars = np.zeros((side, side))
    stars[*places.T] = np.geomspace(*peaks, count) * 2 * np.pi * 0.7**2
    return to_bytes(20 + ndimage.gaussian_filter(stars, 0.7) + grain(stars.shape, noise)), tuple(places.T)


@pytest.mark.parametrize("structure", ["av1", "wavelet"])
@pytest.mark.parametrize(("quality", "noise"), [(5, 0), (30, 4), (60, 1)])
def test_stars_are_neither_lost_nor_invented(structure, quality, noise):
    picture, stars = sky(noise)
    decoded = round_trip(picture, quality, structure=structure)
    assert ((decoded[stars] - 20.0) > 0.4 * (picture[stars] - 20.0)).all()
    assert decoded[ndimage.maximum_filter(picture, 7) < 45].max() < 50


def test_a_star_costs_a_few_bytes_and_is_lost_without_mends():
    picture, stars = sky(1, peaks=(40, 60))
    mended, unmended = (mottle.encode(picture, 20, mends=mends, effort=2) for mends in (True, False))
    assert Tag.MENDS not in chunks_of(unmended)
    assert mottle.decode(unmended)[stars].mean() < 35 < 55 < mottle.decode(mended)[stars].mean()
    assert len(mended) - len(unmended) < 4 * 40


@pytest.mark.parametrize(
    ("kept", "clutter", "mended"), [(0.6, 0, True), (1.4, 0, True), (0.9, 0, False), (0.6, 40, False)]
)
def test_a_half_kept_star_is_mended_on_a_quiet_sky_only(kept, clutter, mended):
    original = np.full((64, 64, 1), 30, np.uint8)
    original[:, 30] += clutter
    mean = original.copy()
    original[27, 27], mean[27, 27] = 30 + 80, 30 + 80 * kept
    losses = Losses.of(original, mean, 8, None, np.ones((8, 8), bool))
    assert losses.points.places.tolist() == [[27, 27]] * mended


def test_a_line_on_cloth_survives():
    y, x = np.indices((192, 192))
    line = np.abs(y - 90 - x / 9) < 1
    decoded = round_trip(to_bytes(150 + 3 * np.cos(1.2 * (x + y)) + grain(y.shape, 1.5) - 40 * line), 25)
    assert decoded[~line].mean() - decoded[line].mean() > 25


def test_lettering_is_coded_more_exactly():
    image = Image.fromarray(photo("chelsea")[60:220, 100:356])
    ImageDraw.Draw(image).text((20, 70), "Platform 38 closes at 16:05", (250, 250, 240), font_size=16)
    picture, words = np.asarray(image), np.s_[72:90, 20:215]
    mended, unmended = (round_trip(picture, 25, mends=mends)[words] for mends in (True, False))
    assert psnr(picture[words], mended) > psnr(picture[words], unmended) + 2


def test_a_mean_that_overshoots_is_turned_down():
    wave = np.sin(np.arange(128) / 2) * np.ones((64, 1))
    original, structure = (to_bytes(128 + size * wave)[..., None] for size in (40, 36))
    mean = to_bytes(128 + np.where(np.arange(128) < 64, 40, 55) * wave)[..., None]
    quarters, _ = restraint.shares(original, Layers(structure, mean, mean))
    assert (quarters[:, :7] == 4).all()
    assert (quarters[:, 9:] == 0).all()


def test_a_flat_label_amid_gravel_gets_no_grain():
    picture = photo("gravel")[:192, :192].copy()
    picture[70:110, 60:130] = 140
    assert round_trip(picture, 30)[78:102, 68:122].std() < 1.5


@pytest.mark.parametrize("quality", [0, 60])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"structure": "wavelet"},
        {"format": "avif"},
        {"effort": 1},
        {"mends": False},
        {"texture": 0},
        {"method": "regions"},
    ],
    ids=str,
)
def test_a_kept_box_is_fine_and_nothing_in_it_is_invented(quality, options):
    data = mottle.encode(CUP, quality, keep=[BOX], **{"effort": 2} | options)
    decoded = mottle.decode(data)[IN_BOX]
    assert psnr(CUP[IN_BOX], decoded) > 38
    for other in ({"texture": 0}, {"texture": 3}, {"seed": 5}):
        assert_array_equal(mottle.decode(data, **other)[IN_BOX], decoded)


def test_a_kept_mask_of_a_deep_picture_with_alpha():
    alpha = np.broadcast_to(np.linspace(9000, 65535, 160).astype(np.uint16)[:, None], (128, 160, 1))
    picture = np.dstack([CUP.astype(np.uint16) * 257, alpha])
    mask = np.hypot(*np.ogrid[-60:68, -70:90]) < 25
    assert psnr(picture[mask], round_trip(picture, 10, keep=mask)[mask]) > 38


def test_a_kept_box_goes_with_a_target_size():
    data = mottle.encode(CUP, target_size=2500, keep=[BOX], effort=2)
    assert 0.95 * 2500 <= len(data) <= 2500
    assert psnr(CUP[IN_BOX], mottle.decode(data)[IN_BOX]) > 38


def test_a_kept_box_lies_in_the_upright_picture(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(np.rot90(CUP)).save(tmp_path / "turned.png", exif=exif)
    assert psnr(CUP[IN_BOX], round_trip(tmp_path / "turned.png", 5, keep=[BOX])[IN_BOX]) > 38


@pytest.mark.parametrize(
    ("keep", "message"),
    [
        ([(150, 0, 11, 5)], "does not lie within the 160x128 picture"),
        ([(0, 0, 0, 5)], "width and height from 1"),
        ((0, 0, 5, 5), "a list of boxes"),
        (np.ones((160, 128), bool), "is 128x160, but the picture is 160x128"),
        (np.ones((128, 160)), "an array of bool"),
    ],
)
def test_a_bad_place_to_keep_is_refused(keep, message):
    with pytest.raises(mottle.MottleError, match=message):
        mottle.encode(CUP, keep=keep)
