"""Pictures come out upright, and say so, so that nothing turns them again."""

import io
import struct

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from picture_files import exif, noise, parsed_exif, png
from PIL import Image, ImageOps
from PIL.ExifTags import IFD, Base

import mottle
from mottle.files.writing import picture_bytes
from mottle.picture import as_picture, decode_picture, read_data

BLOCKS = np.kron(np.array([[0, 50, 100], [150, 200, 250]], np.uint8), np.ones((32, 32), np.uint8))


def stored(format, orientation, **options):
    file = io.BytesIO()
    Image.fromarray(BLOCKS).save(file, format, exif=parsed_exif(exif(orientation, (96, 64))), **options)
    return file.getvalue()


def as_seen(orientation):
    image = Image.fromarray(BLOCKS)
    image.info["exif"] = exif(orientation)
    return np.asarray(ImageOps.exif_transpose(image))


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP", "AVIF"])
def test_upright_from_a_file_and_from_pillow(format, orientation):
    data = stored(format, orientation, **({} if format == "TIFF" else {"quality": 100}))
    image = Image.open(io.BytesIO(data))
    turned = ImageOps.exif_transpose(Image.open(io.BytesIO(data)))
    for picture in (read_data(data), as_picture(image), as_picture(image), as_picture(turned)):
        assert_allclose(picture.pixels[..., 0], as_seen(orientation), atol=3)
        assert parsed_exif(picture.metadata.exif or b"").get(Base.Orientation, 1) == 1


@pytest.mark.parametrize("orientation", [3, 6, 7])
def test_heic_is_turned_once(orientation):
    pillow_heif = pytest.importorskip("pillow_heif")
    file = io.BytesIO()
    pillow_heif.encode("L", (96, 64), BLOCKS.tobytes(), file, quality=100, exif=b"Exif\0\0" + exif(orientation))
    picture = read_data(file.getvalue())
    assert_allclose(picture.pixels[..., 0], as_seen(orientation), atol=3)
    assert parsed_exif(picture.metadata.exif)[Base.Orientation] == 1


def test_no_later_generation_or_viewer_turns_it_again():
    data = stored("JPEG", 6, quality=100, xmp=b'<rdf:Description tiff:Orientation="6"/>')
    for _ in range(2):
        data = picture_bytes(decode_picture(mottle.encode(read_data(data), 90)), "png")
        image = Image.open(io.BytesIO(data))
        assert np.abs(np.asarray(ImageOps.exif_transpose(image), float) - as_seen(6)).mean() < 2
    assert image.info["xmp"] == b'<rdf:Description tiff:Orientation="1"/>'
    camera = image.getexif().get_ifd(IFD.Exif)
    assert (camera[Base.ExifImageWidth], camera[Base.ExifImageHeight], camera[Base.LensModel]) == (64, 96, "50 mm")


def test_a_sideways_thumbnail_is_dropped_and_no_other_byte_moves():
    def block(orientation, link, thumbnail):
        main = struct.pack("<2sHIH HHII I", b"II", 42, 8, 1, Base.Orientation, 3, 1, orientation, link)
        return main + struct.pack("<H HHII HHII I", 2, 513, 4, 1, 56, 514, 4, 1, 4, 0) + thumbnail + b"maker's note"

    picture = read_data(png(noise(3), chunks=[(b"eXIf", block(8, 26, b"\xff\xd8\xff\xd9"))]))
    assert picture.metadata.exif == block(1, 0, bytes(4))


@pytest.mark.parametrize("block", [exif(0), exif(9), exif(6)[:12], b"MM\0*\xff\xff\xff\xff", b"x"])
def test_meaningless_exif_is_kept_and_turns_nothing(block):
    picture = read_data(png(noise(3), chunks=[(b"eXIf", block)]))
    assert_array_equal(picture.pixels, noise(3))
    assert picture.metadata.exif == block
