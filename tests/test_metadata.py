"""Profiles, colour descriptions, EXIF and XMP survive, and a profile always fits its pixels."""

import io
import struct
import zlib

import numpy as np
import pytest
from picture_files import SRGB_PROFILE, XMP, exif, grey_profile, monochrome_press_profile, noise, png, png_chunk, saved
from PIL import Image

import mottle
from mottle.bitstream.container import Tag
from mottle.files.writing import picture_bytes
from mottle.metadata import MAX_BLOCK_BYTES, Metadata
from mottle.picture import decode_picture, read_data

P3 = (31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)
EVERYTHING = Metadata(SRGB_PROFILE, exif(), XMP, (12, 13, 0, 1), 0, 45455, P3)


def through_the_codec(data):
    return picture_bytes(decode_picture(mottle.encode(read_data(data), effort=1)), "png")


@pytest.mark.parametrize("format", ["JPEG", "PNG", "WEBP", "AVIF"])
def test_profile_exif_and_xmp_survive(format):
    options = {"icc_profile": SRGB_PROFILE, "exif": b"Exif\0\0" + exif(), "xmp": XMP}
    data = saved(Image.fromarray(noise(3)), format, **options)
    if format == "PNG":
        data = data[:-12] + png_chunk(b"iTXt", b"XML:com.adobe.xmp\0\1\0\0\0" + zlib.compress(XMP)) + data[-12:]
    result = Image.open(io.BytesIO(through_the_codec(data)))
    assert (result.info["icc_profile"], result.info["xmp"]) == (SRGB_PROFILE, XMP)
    assert result.getexif().get_ifd(0x8769)[0xA434] == "50 mm"


def test_grey_profile_survives():
    data = saved(Image.fromarray(noise(1)[..., 0]), "JPEG", icc_profile=grey_profile())
    result = Image.open(io.BytesIO(through_the_codec(data)))
    assert (result.mode, result.info["icc_profile"]) == ("L", grey_profile())


@pytest.mark.parametrize(
    "chunk",
    [
        (b"gAMA", struct.pack(">I", 35000)),
        (b"cHRM", struct.pack(">8I", *P3)),
        (b"sRGB", b"\0"),
        (b"cICP", b"\t\x10\0\1"),
    ],
)
def test_png_colour_chunks_survive(chunk):
    result = through_the_codec(png(noise(3), chunks=[chunk]))
    assert result.index(png_chunk(*chunk)) < result.index(b"IDAT")


def test_exif_in_imagemagicks_text_chunk_is_read():
    text = f"\nexif\n{len(exif()) + 6:8}\n{(b'Exif' + bytes(2) + exif()).hex()}\n".encode()
    data = png(noise(3), chunks=[(b"zTXt", b"Raw profile type exif\0\0" + zlib.compress(text))])
    assert read_data(data).metadata.exif == exif()


def test_a_damaged_png_profile_is_reported_and_the_pixels_are_read():
    with pytest.warns(mottle.MottleWarning, match="iCCP"):
        picture = read_data(png(noise(3), chunks=[(b"iCCP", b"name\0\0not deflate")]))
    assert picture.metadata.icc is None and np.array_equal(picture.pixels, noise(3))


@pytest.mark.parametrize("format", ["JPEG", "TIFF"])
def test_cmyk_is_converted_through_its_profile_which_is_then_dropped(format):
    cyan = Image.new("CMYK", (8, 8), (255, 0, 0, 0))
    with pytest.warns(mottle.MottleWarning, match="through its profile"):
        managed = read_data(saved(cyan, format, icc_profile=monochrome_press_profile()))
    with pytest.warns(mottle.MottleWarning, match="approximate"):
        plain = read_data(saved(cyan, format))
    assert managed.metadata.icc is None and managed.pixels.max() < 8
    np.testing.assert_allclose(plain.pixels[0, 0], (0, 255, 255), atol=2)


def test_a_cmyk_profile_left_on_rgb_by_another_program_is_dropped():
    with pytest.warns(mottle.MottleWarning, match="CMYK profile"):
        picture = read_data(saved(Image.new("RGB", (8, 8)), "JPEG", icc_profile=monochrome_press_profile()))
    assert picture.metadata.icc is None


def test_a_gain_map_is_not_dropped_unannounced():
    with pytest.warns(mottle.MottleWarning, match="gain map"):
        read_data(saved(Image.new("RGB", (8, 8)), "JPEG", xmp=b'<rdf:Description hdrgm:Version="1.0"/>'))


def test_stripping_keeps_what_decides_colour():
    assert EVERYTHING.stripped() == Metadata(SRGB_PROFILE, None, None, (12, 13, 0, 1), 0, 45455, P3)


def test_chunks_are_as_documented():
    chunks = Metadata(exif=b"short", xmp=XMP * 9, cicp=(9, 16, 0, 1), gamma=45455).chunks()
    assert chunks[Tag.EXIF] == b"\0short"
    assert chunks[Tag.XMP][0] == 1 and zlib.decompress(chunks[Tag.XMP][1:], -15) == XMP * 9
    assert chunks[Tag.COLOUR] == bytes([0b101, 9, 16, 0, 1, 0x8F, 0xE3, 0x02])
    assert Metadata.of(EVERYTHING.chunks()) == EVERYTHING
    assert Metadata().chunks() == {}


@pytest.mark.parametrize(
    "chunks",
    [
        {Tag.ICC: b""},
        {Tag.ICC: b"\2abc"},
        {Tag.EXIF: b"\1\xff\xff"},
        {Tag.XMP: b"\1" + zlib.compress(XMP, 9, -15)[:-3]},
        {Tag.COLOUR: b"\1\1"},
        {Tag.COLOUR: b"\2\xff\x7f"},
    ],
)
def test_damaged_chunks_are_errors(chunks):
    with pytest.raises(mottle.MottleError, match="damaged"):
        Metadata.of(chunks)


def test_inflation_is_bounded():
    with pytest.raises(mottle.MottleError, match="over the limit"):
        Metadata.of({Tag.XMP: b"\1" + zlib.compress(bytes(MAX_BLOCK_BYTES + 1), 1, -15)})
