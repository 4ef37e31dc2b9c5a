"""A written picture loses nothing unannounced, and a file appears whole or not at all."""

import errno
import io
import os
import threading

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from picture_files import SRGB_PROFILE, XMP, exif, noise
from PIL import Image
from PIL.ExifTags import IFD, Base

from mottle import MottleError, MottleWarning
from mottle.files import atomic
from mottle.files.writing import picture_bytes, write_picture
from mottle.metadata import Metadata
from mottle.picture import Picture, read_data

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_png_tiff_and_pam_hold_every_picture(channels, dtype):
    pixels = noise(channels, dtype, size=(300, 250))
    others = {"png": imagecodecs.png_decode, "tiff": lambda data: tifffile.imread(io.BytesIO(data))}
    for format, read in others.items():
        assert_array_equal(np.atleast_3d(read(picture_bytes(pixels, format))), pixels, strict=True)
    assert_array_equal(read_data(picture_bytes(pixels, "pam")).pixels, pixels, strict=True)


@pytest.mark.parametrize(("name", "channels"), [("a.WEBP", 4), ("a.bmp", 3), ("a.ppm", 3), ("a.pgm", 1), ("a.tif", 4)])
def test_the_extension_names_the_format(tmp_path, name, channels):
    write_picture(Picture(noise(channels)), tmp_path / name)
    with Image.open(tmp_path / name) as image:
        assert image.format == Image.registered_extensions()[name[1:].lower()]
        assert_array_equal(np.atleast_3d(image), noise(channels))


@pytest.mark.parametrize("format", ["png", "tiff", "webp", "jpg"])
def test_metadata_is_written(format):
    data = picture_bytes(Picture(noise(3), Metadata(SRGB_PROFILE, exif(), XMP)), format)
    image = Image.open(io.BytesIO(data))
    assert (image.info["icc_profile"], image.info["xmp"]) == (SRGB_PROFILE, XMP)
    for tags in (image.getexif(), Image.open(io.BytesIO(picture_bytes(read_data(data), "png"))).getexif()):
        found = tags[Base.Make], tags.get_ifd(IFD.Exif)[Base.LensModel], tags.get_ifd(IFD.GPSInfo)[1]
        assert found == ("Acme", "50 mm", "N")


@pytest.mark.parametrize("format", ["jpg", "bmp", "ppm"])
def test_transparency_is_never_dropped(format):
    pixels = noise(4)
    with pytest.raises(MottleError, match="transparency"):
        picture_bytes(pixels, format)
    pixels[..., 3] = 255
    assert read_data(picture_bytes(pixels, format)).pixels.shape == (11, 13, 3)


def test_sixteen_bits_are_rounded_with_a_warning():
    pixels = noise(3, np.uint16)
    with pytest.warns(MottleWarning, match="16 bits"):
        assert_array_equal(read_data(picture_bytes(pixels, "webp")).pixels, np.rint(pixels / 257))


@pytest.mark.parametrize(
    ("format", "metadata", "lost"),
    [
        ("bmp", Metadata(icc=SRGB_PROFILE), "ICC profile"),
        ("pnm", Metadata(exif=exif(), xmp=XMP), "EXIF, XMP"),
        ("jpg", Metadata(xmp=XMP * 1000), "XMP"),
        ("jpg", Metadata(cicp=(9, 16, 0, 1)), "cICP"),
        ("bmp", Metadata(gamma=100000), "gamma"),
        ("webp", Metadata(iptc=b"\x1c", light_level=(1, 1)), "IPTC, the HDR light levels"),
        ("png", Metadata(exif=bytes(20)), "EXIF"),
        ("tiff", Metadata(exif=b"not EXIF at all"), "EXIF"),
    ],
)
def test_metadata_that_does_not_fit_is_named(format, metadata, lost):
    with pytest.warns(MottleWarning, match=lost):
        assert read_data(picture_bytes(Picture(noise(1), metadata), format)).metadata == Metadata()


@pytest.mark.parametrize(("name", "shape"), [("a.gif", (2, 2)), ("a.pgm", (2, 2, 3)), ("a.webp", (1, 20000))])
def test_impossible_outputs_are_refused(tmp_path, name, shape):
    with pytest.raises(MottleError, match="cannot"):
        write_picture(np.zeros(shape, np.uint8), tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_an_existing_file_is_kept_unless_forced_and_stays_private(tmp_path):
    path = tmp_path / "a"
    atomic.write_bytes(path, b"old")
    path.chmod(0o600)
    with pytest.raises(MottleError, match="--force"):
        atomic.write_bytes(path, b"new")
    assert path.read_bytes() == b"old"
    atomic.write_bytes(path, b"new", force=True)
    assert (path.read_bytes(), path.stat().st_mode & 0o777, list(tmp_path.iterdir())) == (b"new", 0o600, [path])


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_the_input_is_recognised_under_another_name(tmp_path, link):
    (tmp_path / "in").write_bytes(b"photo")
    link(tmp_path / "in", tmp_path / "out")
    with pytest.raises(MottleError, match="never overwritten"):
        atomic.check_output(tmp_path / "out", force=True, inputs=[tmp_path / "in"])


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(errno.ENOSPC, "No space left on device"), MottleError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_full_disk_or_ctrl_c_leaves_the_old_file_and_no_other(tmp_path, monkeypatch, failure, raised):
    def fail(_):
        raise failure

    (tmp_path / "a").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        atomic.write_bytes(tmp_path / "a", b"new", force=True)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_file_that_appears_during_the_write_is_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: (tmp_path / "a").write_bytes(b"theirs"))
    with pytest.raises(MottleError, match="exists"):
        atomic.write_bytes(tmp_path / "a", b"ours")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"theirs"]


def test_a_file_system_without_links_works(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    atomic.write_bytes(tmp_path / "a", b"ours")
    assert [path.name for path in tmp_path.iterdir()] == ["a"]


def test_a_named_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe, received = tmp_path / "pipe", []
    os.mkfifo(pipe)
    reader = threading.Thread(target=lambda: received.append(pipe.read_bytes()), daemon=True)
    reader.start()
    atomic.write_bytes(pipe, b"data")
    reader.join()
    assert received == [b"data"] and pipe.is_fifo()
