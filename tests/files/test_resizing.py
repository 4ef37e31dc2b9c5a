"""`crop=` and `resize=`: the right pixels, the right light, and metadata that is still true."""

import numpy as np
import pytest
from picture_files import exif, noise, parsed_exif, png
from PIL import Image
from PIL.ExifTags import IFD, Base

import mottle
from mottle.files.framing import Framing
from mottle.files.moving import reframed
from mottle.metadata import Metadata
from mottle.picture import Picture


def reduced(pixels, resize, **metadata):
    return reframed(Picture(np.atleast_3d(pixels), Metadata(**metadata)), resize=resize).pixels


def checkerboard(dark, bright, dtype=np.uint8):
    return np.where(np.indices((64, 64)).sum(0)[..., None] % 2, bright, dark).astype(dtype)


@pytest.mark.parametrize(
    ("options", "size"),
    [
        ({"resize": 30}, (30, 20)),
        ({"resize": (30, 10)}, (15, 10)),
        ({"resize": [30, 100]}, (30, 20)),
        ({"resize": 10**30}, (60, 40)),
        ({"resize": 1}, (1, 1)),
        ({"crop": (10, 0, 20, 40), "resize": 10}, (10, 20)),
        ({"crop": (0, 5, 60, 1), "resize": 7}, (7, 1)),
    ],
)
def test_a_picture_is_fitted_inside_and_never_enlarged(options, size):
    found = mottle.info(mottle.encode(noise(3, size=(40, 60)), lossless=True, effort=1, **options))
    assert (found.width, found.height) == size


def test_a_crop_is_exact_and_counts_in_the_upright_picture():
    stored = noise(3)
    file = png(stored, chunks=[(b"eXIf", exif(orientation=6))])
    decoded = mottle.decode(mottle.encode(file, lossless=True, crop=(2, 3, 5, 9)))
    assert np.array_equal(decoded, np.rot90(stored, -1)[3:12, 2:7])


@pytest.mark.parametrize(
    "options",
    [
        *({"resize": each} for each in (0, -3, 2.5, True, "8", (4,), (4, 0), (1, 2, 3))),
        *({"crop": each} for each in (3, (0, 0, 4), (-1, 0, 4, 4), (0, 0, 0, 4), (0, 0, 4.0, 4), (10, 0, 4, 4))),
    ],
)
def test_nonsense_is_refused(options):
    with pytest.raises(mottle.MottleError, match=next(iter(options))):
        mottle.encode(noise(3), **options)


@pytest.mark.parametrize(
    ("board", "metadata", "half_the_light"),
    [
        (checkerboard(0, 255), {}, 255 * (1.055 * 0.5 ** (1 / 2.4) - 0.055)),
        (checkerboard(0, 65535, np.uint16), {}, 65535 * (1.055 * 0.5 ** (1 / 2.4) - 0.055)),
        (checkerboard(0, 200), {"gamma": 100_000}, 100),
        (checkerboard(16, 235), {"cicp": (1, 4, 0, 0)}, 16 + 219 * 0.5 ** (1 / 2.2)),
    ],
)
def test_light_is_averaged_by_the_pictures_own_curve(board, metadata, half_the_light):
    assert np.abs(reduced(board, 16, **metadata)[4:-4, 4:-4] - half_the_light).max() < 1


@pytest.mark.parametrize("metadata", [{}, {"cicp": (9, 16, 0, 1)}, {"icc": b"damaged"}])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_a_flat_colour_stays_exactly_itself(dtype, metadata):
    for colour in [*noise(4, dtype).reshape(-1, 4)[:20].tolist(), [0, 1, np.iinfo(dtype).max, 0]]:
        assert (reduced(np.full((9, 12, 4), colour, dtype), 5, **metadata) == colour).all()


def test_smooth_content_is_where_an_exact_calculation_puts_it():
    def wave(side):
        x = (np.arange(side) + 0.5) / side
        return np.rint(65535 * (0.5 + 0.3 * np.sin(9 * x) * np.cos(14 * x[:, None]))).astype(np.uint16)

    assert np.abs(reduced(wave(230), 50, gamma=100_000)[..., 0] - wave(50).astype(int))[3:-3, 3:-3].max() < 80


def test_hidden_colour_does_not_bleed_and_alpha_has_no_ripples():
    pixels = np.full((60, 60, 4), (255, 0, 0, 0), np.uint8)
    pixels[:, :31] = (0, 40, 200, 255)
    small = reduced(pixels, 15)
    assert (small[small[..., 3] > 0][:, :3] == (0, 40, 200)).all()
    assert (small[:, :6, 3] == 255).all() and not small[:, 9:, 3].any()


def test_a_lamp_gets_no_black_ring():
    pixels = np.full((64, 64), 50, np.uint8)
    pixels[24:40, 24:40] = 255
    assert reduced(pixels, 16).min() >= 44


def test_sizes_and_resolution_in_the_metadata_follow():
    block = Image.Exif()
    block[Base.XResolution] = block[Base.YResolution] = 300
    block[IFD.Exif] = {Base.ExifImageWidth: 60, Base.ExifImageHeight: 40}
    xmp = b'<rdf:Description xmlns:e="http://ns.adobe.com/exif/1.0/" e:PixelXDimension="60" e:PixelYDimension="40"/>'
    picture = Picture(noise(3, size=(40, 60)), Metadata(exif=block.tobytes()[6:], xmp=xmp, dpi=(300, 300)))
    found = mottle.info(mottle.encode(picture, lossless=True, crop=(0, 0, 40, 30), resize=20)).metadata
    tags = parsed_exif(found.exif)
    assert (found.dpi, tags[Base.XResolution], tags[Base.YResolution]) == ((150, 150), 150, 150)
    assert tags.get_ifd(IFD.Exif) == {Base.ExifImageWidth: 20, Base.ExifImageHeight: 15}
    assert found.xmp == xmp.replace(b'"60"', b'"20"').replace(b'"40"', b'"15"')


def test_a_kept_area_is_named_in_the_whole_picture_and_moves_with_it():
    pixels, options = noise(3, size=(128, 192)), {"crop": (64, 0, 128, 128), "resize": 64}
    small = reframed(Picture(pixels), **options).pixels
    decoded = mottle.decode(mottle.encode(pixels, 5, effort=1, keep=[(128, 64, 64, 32)], **options))
    error = np.abs(decoded - small.astype(int))
    assert error[32:48, 32:].mean() < error[:16, :16].mean() / 3


def test_a_box_and_a_mask_land_on_the_same_pixels():
    generator = np.random.default_rng(1)
    for _ in range(300):
        left, top, width, height = generator.integers((0, 0, 1, 1), 25).tolist()
        crop, resize = generator.integers((0, 0, 1, 1), 26).tolist(), int(generator.integers(1, 30))
        framing, mask = Framing.of((50, 50), crop, resize), np.zeros((50, 50), bool)
        mask[top : top + height, left : left + width] = True
        expected = np.zeros(framing.size[::-1], bool)
        if box := framing.box((left, top, width, height)):
            expected[box[1] : box[1] + box[3], box[0] : box[0] + box[2]] = True
        assert np.array_equal(framing.mask(mask), expected)
    assert Framing.of((100, 100), (20, 10, 60, 60), 30).box((10, 21, 20, 10)) == (0, 5, 5, 6)
