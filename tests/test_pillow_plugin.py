"""Image.open and Image.save handle .mottle."""

import io

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from picture_files import SRGB_PROFILE, XMP, exif, noise
from pictures import photo
from PIL import Image, ImageFile
from PIL.ExifTags import Base
from PIL.PngImagePlugin import PngInfo

import mottle

CAT = photo("chelsea")[100:164, 100:196]


@pytest.fixture(autouse=True)
def registered():
    mottle.register_pillow()


def saved(image, **options):
    file = io.BytesIO()
    image.save(file, "MOTTLE", **options)
    return file.getvalue()


def test_save_and_open_are_encode_and_decode(tmp_path):
    Image.fromarray(CAT).save(tmp_path / "cat.mottle", quality=35, effort=2)
    data = (tmp_path / "cat.mottle").read_bytes()
    assert data == mottle.encode(CAT, 35, effort=2)
    with Image.open(tmp_path / "cat.mottle") as image:
        assert (image.format, image.mode, image.size) == ("MOTTLE", "RGB", (96, 64))
        assert_array_equal(image, mottle.decode(data))


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "I;16"])
def test_every_mode_comes_back(mode):
    image = Image.fromarray(noise(1, np.uint16)[..., 0]) if mode == "I;16" else Image.fromarray(noise(4)).convert(mode)
    opened = Image.open(io.BytesIO(saved(image, lossless=True)))
    assert opened.mode == mode
    assert_array_equal(opened, image)


@pytest.mark.parametrize(("wanted", "scale"), [((95, 63), 1), ((47, 31), 2), ((20, 16), 2), ((23, 15), 4), ((1, 1), 8)])
def test_a_draft_is_the_smallest_preview_that_is_large_enough(wanted, scale):
    data = mottle.encode(CAT[:63, :95], effort=1)
    image = Image.open(io.BytesIO(data))
    assert image.draft("L", wanted) == ("RGB", (0, 0, 95 / scale, 63 / scale))
    assert_array_equal(image, mottle.decode(data, scale=scale))


def test_a_draft_changes_nothing_that_is_loaded_or_reduced_already():
    loaded, reduced = (Image.open(io.BytesIO(mottle.encode(CAT, lossless=True))) for _ in range(2))
    loaded.load()
    reduced.draft(None, (48, 32))
    assert [(each.draft(None, (6, 4)), each.size) for each in (loaded, reduced)] == [(None, (96, 64)), (None, (48, 32))]


def test_a_thumbnail_comes_from_the_preview():
    data = mottle.encode(CAT, effort=1)
    image = Image.open(io.BytesIO(data))
    image.thumbnail((12, 8))  # which asks for a draft of twice that size
    assert_array_equal(image, Image.fromarray(mottle.decode(data, scale=4)).resize((12, 8)))


def test_sixteen_bit_colour_is_rounded_with_a_warning():
    pixels = noise(3, np.uint16)
    with pytest.warns(mottle.MottleWarning, match="16-bit"):
        assert_array_equal(Image.open(io.BytesIO(mottle.encode(pixels, lossless=True))), np.rint(pixels / 257))


def test_metadata_is_given_kept_or_left_out():
    image = Image.open(io.BytesIO(saved(Image.fromarray(CAT), icc_profile=SRGB_PROFILE, exif=exif(6), xmp=XMP)))
    assert image.size == (64, 96)
    again = Image.open(io.BytesIO(saved(image)))
    assert (again.size, again.info["icc_profile"], again.info["xmp"]) == ((64, 96), SRGB_PROFILE, XMP)
    assert (again.getexif()[Base.Make], again.getexif()[Base.Orientation]) == ("Acme", 1)
    assert set(Image.open(io.BytesIO(saved(image, exif=None))).info) == {"icc_profile", "xmp"}


def test_leaving_exif_out_does_not_leave_the_picture_on_its_side():
    image = Image.fromarray(CAT)
    image.info["exif"] = exif(6)
    assert Image.open(io.BytesIO(saved(image, exif=None))).size == (64, 96)


def test_damage_is_an_oserror_as_pillows_callers_expect():
    with pytest.raises(OSError, match="truncated or damaged") as raised:
        Image.open(io.BytesIO(saved(Image.fromarray(CAT))[:-9]))
    assert isinstance(raised.value, mottle.MottleError)


def test_pillows_pixel_limit_applies(monkeypatch):
    data = saved(Image.fromarray(CAT))
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 100)
    with pytest.raises(Image.DecompressionBombError):
        Image.open(io.BytesIO(data))


def test_save_all_takes_one_frame_and_refuses_more():
    image = Image.fromarray(CAT)
    assert saved(image, save_all=True, append_images=[], effort=1) == saved(image, effort=1)
    with pytest.raises(ValueError, match="one frame, not 2"):
        saved(image, save_all=True, append_images=[image])


def test_opening_needs_no_private_class_of_pillows(monkeypatch):
    data = saved(Image.fromarray(CAT), lossless=True)
    monkeypatch.delattr(ImageFile, "_Tile")
    assert_array_equal(Image.open(io.BytesIO(data)), CAT)


def test_resolution_comments_and_texts_pass_through():
    (texts := PngInfo()).add_itxt("Title", "写真", "ja")
    first = saved(Image.fromarray(CAT), effort=1, dpi=(300, 150), comment="A cat", pnginfo=texts)
    image = Image.open(io.BytesIO(first))
    assert (image.info["dpi"], image.info["comment"]) == ((300, 150), b"A cat")
    assert mottle.info(saved(image.copy(), effort=1)).metadata == mottle.info(first).metadata
    assert mottle.info(first).metadata.texts[1].text == "写真"
