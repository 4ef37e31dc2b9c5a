"""Every kind of picture goes in with its samples intact, or is refused with the reason."""

import io
import struct
import sys
import tracemalloc

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from picture_files import noise, png, saved
from pictures import photo, psnr
from PIL import Image

import mottle
from mottle import MottleError, MottleWarning
from mottle.picture import as_picture, read_data


def tiff(samples, **options):
    file = io.BytesIO()
    tifffile.imwrite(file, samples, **options)
    return file.getvalue()


def assert_reads_as(data, expected, **options):
    assert_array_equal(read_data(data, **options).pixels, expected, strict=True)


@pytest.mark.parametrize("interlaced", [False, True])
@pytest.mark.parametrize("depth", [8, 16])
@pytest.mark.parametrize(("colour_type", "channels"), [(0, 1), (4, 2), (2, 3), (6, 4)])
def test_png_keeps_depth_and_alpha(colour_type, channels, depth, interlaced, caplog):
    pixels = noise(channels, f"uint{depth}")
    assert_reads_as(png(pixels, depth, colour_type, interlaced=interlaced), pixels)
    assert not caplog.records


@pytest.mark.parametrize("depth", [1, 2, 4, 8, 16])
def test_png_grey_fills_the_range_and_its_transparent_level_becomes_alpha(depth):
    dtype = np.uint16 if depth == 16 else np.uint8
    levels, full = noise(1, dtype, 2**depth), np.iinfo(dtype).max
    key = levels[0, 0, 0]
    expected = np.dstack([levels * (full // (2**depth - 1)), (levels != key) * full]).astype(dtype)
    assert_reads_as(png(levels, depth, 0, [(b"tRNS", struct.pack(">H", key))]), expected)


@pytest.mark.parametrize("depth", [1, 2, 4, 8])
def test_png_palette_with_transparency(depth):
    indices, palette = noise(1, levels=2**depth), noise(4, size=(2**depth,))
    chunks = [(b"PLTE", palette[:, :3].tobytes()), (b"tRNS", palette[:, 3].tobytes())]
    assert_reads_as(png(indices, depth, 3, chunks), palette[indices[..., 0]])


@pytest.mark.parametrize(
    ("format", "mode", "options"),
    [("WEBP", "RGBA", {"lossless": True, "exact": True}), ("BMP", "RGB", {}), ("BMP", "1", {}), ("GIF", "P", {})]
    + [("PPM", mode, {}) for mode in ("1", "L", "RGB")]
    + [("TIFF", mode, {"compression": "tiff_lzw"}) for mode in ("L", "LA", "P", "RGB", "RGBA")]
    + [("TIFF", "1", {"compression": "group4"})],
)
def test_lossless_formats(format, mode, options):
    image = Image.fromarray(noise(4) if "A" in mode else noise(3)).convert(mode)
    expected = image.convert({"1": "L", "P": "RGB"}.get(mode, mode))
    assert_reads_as(saved(image, format, **options), np.atleast_3d(expected))


def test_gif_transparency():
    image = Image.fromarray(noise(3)).quantize(4)
    alpha = read_data(saved(image, "GIF", transparency=2)).pixels[..., 3]
    assert_array_equal(alpha == 0, np.asarray(image) == 2)


@pytest.mark.parametrize(
    ("format", "mode", "options"),
    [
        ("JPEG", "RGB", {"progressive": True}),
        ("JPEG", "L", {}),
        ("WEBP", "RGB", {}),
        ("AVIF", "RGB", {"speed": 10}),
        ("TIFF", "RGB", {"compression": "jpeg"}),
        ("TIFF", "YCbCr", {"compression": "jpeg"}),
    ],
)
def test_lossy_formats(format, mode, options):
    image = Image.fromarray(photo("chelsea")[100:164, 100:196]).convert(mode)
    pixels = read_data(saved(image, format, quality=95, **options)).pixels
    assert psnr(pixels, np.atleast_3d(image.convert("L" if mode == "L" else "RGB"))) > 33


@pytest.mark.parametrize("options", [{}, {"byteorder": ">"}, {"bigtiff": True}, {"tile": (16, 16)}])
def test_sixteen_bit_tiff(options):
    pixels = noise(4, np.uint16)
    assert_reads_as(tiff(pixels, photometric="rgb", **options), pixels)


def test_tiff_planes_inverted_grey_and_premultiplied_alpha():
    pixels = noise(3, np.uint16)
    assert_reads_as(tiff(np.moveaxis(pixels, 2, 0), photometric="rgb", planarconfig="separate"), pixels)
    assert_reads_as(tiff(pixels[..., 0], photometric="miniswhite"), 65535 - pixels[..., :1])
    premultiplied = np.full((2, 2, 4), (10, 20, 30, 51), np.uint8)
    straight = np.full((2, 2, 4), (50, 100, 150, 51), np.uint8)
    assert_reads_as(tiff(premultiplied, photometric="rgb", extrasamples=["assocalpha"]), straight)


@pytest.mark.parametrize("samples", [np.zeros((4, 4), np.float32), np.zeros((4, 4), np.int16)])
def test_tiff_of_other_numbers_is_refused(samples):
    with pytest.raises(MottleError, match="floating-point, signed"):
        read_data(tiff(samples))


def test_pnm_of_any_depth_binary_or_text():
    pixels = noise(3, np.uint16)
    assert_reads_as(b"P6 # a remark\n13 11\n65535\n" + pixels.astype(">u2").tobytes(), pixels)
    assert_reads_as(b"P2\n3 1\n1023\n0 341 # a third\n1023\n", np.array([[[0], [21845], [65535]]], np.uint16))
    assert_reads_as(b"P1\n3 1\n0 10", np.array([[[255], [0], [255]]], np.uint8))
    assert_reads_as(b"P5 2 1 255\n\n#", np.array([[[10], [35]]], np.uint8))  # samples that look like a header


@pytest.mark.parametrize("depth", [10, 12])
def test_deep_avif_keeps_its_levels_and_colour_space(depth):
    levels = noise(3, np.uint16, 2**depth)
    data = imagecodecs.avif_encode(levels, 100, speed=10, bitspersample=depth, primaries=9, transfer=16, matrix=0)
    picture = read_data(data)
    assert_allclose(picture.pixels, levels * (65535 / (2**depth - 1)), atol=0.5)
    assert picture.metadata.cicp == (9, 16, 0, 1)


def test_each_frame_of_a_deep_animated_avif():
    frames = np.stack([np.full((64, 64, 3), level, np.uint16) for level in (0, 341, 682, 1023)])
    data = imagecodecs.avif_encode(frames, 100, speed=10, bitspersample=10)
    for frame in range(4):
        assert_allclose(read_data(data, frame=frame).pixels, np.full((64, 64, 3), 21845 * frame), atol=70)
    with pytest.raises(MottleError, match="--max-pixels"):
        read_data(data, frame=0, max_pixels=3 * 64 * 64)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
def test_heic(dtype):
    pillow_heif = pytest.importorskip("pillow_heif")
    pixels = photo("chelsea")[100:164, 100:196].astype(dtype) * (np.iinfo(dtype).max // 255)
    file = io.BytesIO()
    pillow_heif.encode("RGB" if dtype == np.uint8 else "RGB;16", (96, 64), pixels.tobytes(), file, quality=90)
    read = read_data(file.getvalue()).pixels
    assert read.dtype == dtype and psnr(read, pixels) > 33


def test_heic_names_its_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(MottleError, match=r"mottle\[heic\]"):
        read_data(b"\0\0\0\x18ftypheic\0\0\0\0mif1heic")


def test_content_decides_the_format(tmp_path):
    (tmp_path / "really a png.JPG").write_bytes(png(noise(3)))
    assert_array_equal(as_picture(tmp_path / "really a png.JPG").pixels, noise(3))


@pytest.mark.parametrize("format", ["GIF", "PNG", "WEBP", "TIFF", "AVIF"])
def test_several_frames_are_refused_unless_one_is_picked(format):
    first, *others = [Image.new("RGB", (16, 16), (level,) * 3) for level in (0, 100, 200)]
    data = saved(first, format, save_all=True, append_images=others)
    for read, source in ((read_data, data), (as_picture, Image.open(io.BytesIO(data)))):
        with pytest.raises(MottleError, match=r"has 3 .*--frame 0\.\.2"):
            read(source)
        with pytest.raises(MottleError, match="no frame 3"):
            read(source, frame=3)
        for frame in (2, 0, 1):
            assert_allclose(read(source, frame=frame).pixels[..., :3], 100 * frame, atol=2)


def test_previews_inside_a_photograph_are_not_frames():
    image = Image.fromarray(noise(3))
    with pytest.warns(MottleWarning, match="a further picture"):
        assert read_data(saved(image, "MPO", save_all=True, append_images=[image.reduce(2)])).pixels.shape[0] == 11
    file = io.BytesIO()
    with tifffile.TiffWriter(file) as writer:
        writer.write(noise(3)[::2, ::2], subfiletype=1)
        writer.write(noise(3))
    assert_reads_as(file.getvalue(), noise(3))


@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF", "WEBP", "AVIF", "PPM", "BMP", "GIF"])
def test_truncated_and_oversized_files_are_refused(format):
    data = saved(Image.fromarray(noise(3, size=(40, 50))), format)
    for length in (0, 5, 20, len(data) // 2, len(data) * 3 // 4):
        with pytest.raises(MottleError):
            read_data(data[:length])
    with pytest.raises(MottleError, match="50x40, over the limit of 1999"):
        read_data(data, max_pixels=1999)
    assert read_data(data, max_pixels=2000).pixels.shape == (40, 50, 3)


def test_pixel_limit_comes_before_allocation():
    read_data(png(noise(3)))
    tracemalloc.start()
    for data in (png(noise(3), size=(60000, 60000)), b"P6 60000 60000 255\n"):
        with pytest.raises(MottleError, match="--max-pixels"):
            read_data(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 10**7


@pytest.mark.parametrize(
    ("array", "reason"),
    [
        (np.zeros((4, 4), np.float32), "uint8 or uint16, not float32"),
        (np.zeros((4, 4), np.int64), "not int64"),
        (np.zeros((0, 4, 3), np.uint8), "empty"),
        (np.zeros(4, np.uint8), "shape"),
        (np.zeros((3, 8, 8), np.uint8), "shape"),
        (np.zeros((1, 8, 8, 3), np.uint8), "shape"),
        ([[1, 2]], "not list"),
        (Image.new("F", (2, 2)), "floating-point"),
        (Image.new("I", (2, 2), -1), "outside"),
        (Image.new("RGB", (0, 2)), "empty"),
        ("no such file.png", "cannot read no such file.png"),
    ],
)
def test_what_is_no_picture_gets_a_clear_error(array, reason):
    with pytest.raises(MottleError, match=reason):
        as_picture(array)


def test_any_layout_and_byte_order_works_and_a_plain_array_is_not_copied():
    pixels = noise(3, np.uint16)
    assert_array_equal(as_picture(pixels.astype(">u2")[::-1, ::2]).pixels, pixels[::-1, ::2], strict=True)
    assert as_picture(np.asfortranarray(pixels)).pixels.flags.c_contiguous
    assert np.shares_memory(as_picture(pixels).pixels, pixels)


def test_sixteen_bit_colour_opened_with_pillow_stays_sixteen_bit():
    pixels = noise(3, np.uint16)
    for data in (png(pixels, 16), tiff(pixels), b"P6 13 11 65535\n" + pixels.astype(">u2").tobytes()):
        assert_array_equal(as_picture(Image.open(io.BytesIO(data))).pixels, pixels, strict=True)


def test_pillow_image_is_read_at_the_frame_it_is_on():
    black, white = (Image.new("L", (4, 4), level) for level in (0, 255))
    image = Image.open(io.BytesIO(saved(black, "TIFF", save_all=True, append_images=[white])))
    image.seek(1)
    assert as_picture(image).pixels.min() == 255
    assert as_picture(image, frame=0).pixels.max() == 0
    assert image.tell() == 1


def test_pillows_own_limit_does_not_apply(monkeypatch):
    data = saved(Image.new("L", (2000, 1500)), "JPEG")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 1_200_000)
    assert read_data(data).pixels.shape == (1500, 2000, 1)


@pytest.mark.parametrize("given", [bytes, bytearray, memoryview, io.BytesIO])
def test_a_file_may_be_given_as_bytes_or_open(given, tmp_path):
    (path := tmp_path / "picture.png").write_bytes(png(noise(3), chunks=[(b"tEXt", b"Title\0kept")]))
    assert mottle.encode(given(path.read_bytes()), lossless=True) == mottle.encode(path, lossless=True)


def test_a_file_that_is_open_as_text_or_holds_no_picture_is_refused():
    with pytest.raises(mottle.MottleError, match="mode 'rb'"):
        mottle.encode(io.StringIO("P1 1 1 0"))
    with pytest.raises(mottle.MottleError, match="not a PNG"):
        mottle.encode(b"picture.png")
