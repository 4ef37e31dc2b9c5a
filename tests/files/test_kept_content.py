"""What a file holds beside its pixels is kept and written back, or else named in one warning."""

import io
import json
import shutil
import struct
import subprocess
import zlib
from dataclasses import replace
from xml.dom import minidom

import imagecodecs
import numpy as np
import pytest
from numpy.testing import assert_allclose
from picture_files import SRGB_PROFILE, XMP, exif, grey_profile, jpeg, noise, png, saved
from PIL import Image, ImageCms, IptcImagePlugin

import mottle
from mottle.files.writing import picture_bytes
from mottle.metadata import Metadata, Text
from mottle.picture import Picture, as_picture, decode_picture, read_data

pytestmark = pytest.mark.filterwarnings("error")

IMAGE = Image.fromarray(noise(3))
IPTC = b"\x1c\x02\x00\x00\x02\x00\x04\x1c\x02\x78\x00\x08Low tide"
RESOURCES = b"8BIM\x04\x04\0\0" + struct.pack(">I", len(IPTC)) + IPTC
XMP_ID, EXTENSION_ID = b"http://ns.adobe.com/xap/1.0/\0", b"http://ns.adobe.com/xmp/extension/\0"
DISPLAY = (35400, 14600, 8500, 39850, 6550, 2300, 15635, 16450, 10_000_000, 50)
VIDEO = b"\0\0\0\x18ftypmp42" + bytes(range(200))


def rdf(*descriptions):
    head = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    return (
        head
        + b"".join(b"<rdf:Description rdf:about='' %b</rdf:Description>" % each for each in descriptions)
        + b"</rdf:RDF></x:xmpmeta>"
    )


def titled(title):
    return b'xmlns:dc="http://purl.org/dc/elements/1.1/"><dc:source>%b</dc:source>' % title


def raw_profile(name, block, kind=b"tEXt"):
    text = f"\n{name}\n{len(block):8}\n{block.hex(chr(10), -36)}\n".encode()
    return kind, f"Raw profile type {name}\0".encode() + (text if kind == b"tEXt" else b"\0" + zlib.compress(text))


def png_with(*chunks):
    return png(noise(3), chunks=chunks)


def webp_with(kind, body):
    chunks = saved(IMAGE, "WEBP", icc_profile=SRGB_PROFILE)[8:] + struct.pack("<4sI", kind, len(body)) + body
    return b"RIFF" + struct.pack("<I", len(chunks) + len(body) % 2) + chunks + bytes(len(body) % 2)


def gif_with(name, body):
    return saved(IMAGE, "GIF")[:-1] + b"!\xff\x0b" + name + body + b"\0;"


def sub_blocks(data):
    return b"".join(bytes([len(data[at : at + 255])]) + data[at : at + 255] for at in range(0, len(data), 255))


def bmp_with_profile():
    header = struct.pack("<I2i2H6I16x4s52x3I", 124, 1, 1, 1, 24, 0, 4, 0, 0, 0, 0, b"DEBM", 128, len(SRGB_PROFILE), 0)
    return struct.pack("<2sI4xI", b"BM", 142, 138) + header + bytes(4) + SRGB_PROFILE


def read_with_one_warning(data):
    with pytest.warns(mottle.MottleWarning) as caught:
        picture = read_data(data)
    (warning,) = caught
    return picture, str(warning.message)


SPELLINGS = {
    "jpeg exif in two segments": (jpeg((0xE1, b"Exif\0\0" + exif()[:40]), (0xE1, b"Exif\0\0" + exif()[40:])), "exif"),
    "jpeg exif padded with ff": (jpeg((0xE1, b"Exif\0\xff" + exif())), "exif"),
    "jpeg exif prefix twice": (jpeg((0xE1, b"Exif\0\0Exif\0\0" + exif())), "exif"),
    "jpeg xmp with a null": (jpeg((0xE1, XMP_ID + XMP + b"\0")), "xmp"),
    "jpeg iptc in two": (jpeg(*((0xED, b"Photoshop 3.0\0" + part) for part in (RESOURCES[:9], RESOURCES[9:]))), "iptc"),
    "png draft exif": (png_with((b"exIf", exif())), "exif"),
    "png deflated exif": (png_with((b"zxIf", b"\0" + len(exif()).to_bytes(4) + zlib.compress(exif()))), "exif"),
    "png raw exif": (png_with(raw_profile("exif", exif())), "exif"),
    "png raw app1 exif": (png_with(raw_profile("APP1", b"Exif\0\0" + exif())), "exif"),
    "png raw app1 xmp": (png_with(raw_profile("APP1", XMP_ID + XMP)), "xmp"),
    "png raw xmp": (png_with(raw_profile("xmp", XMP, b"zTXt")), "xmp"),
    "png plain xmp": (png_with((b"tEXt", b"XML:com.adobe.xmp\0" + XMP)), "xmp"),
    "png raw iptc": (png_with(raw_profile("iptc", IPTC)), "iptc"),
    "png raw 8bim": (png_with(raw_profile("8bim", RESOURCES)), "iptc"),
    "png raw icc": (png_with(raw_profile("icc", SRGB_PROFILE)), "icc"),
    "webp prefixed exif": (webp_with(b"EXIF", b"Exif\0\0" + exif()), "exif"),
    "webp xmp in utf-16": (webp_with(b"XMP ", XMP.decode().encode("utf-16")), "xmp"),
    "gif xmp": (gif_with(b"XMP DataXMP", XMP + b"\1" + bytes(range(255, -1, -1))), "xmp"),
    "gif icc": (gif_with(b"ICCRGBG1012", sub_blocks(SRGB_PROFILE)), "icc"),
    "bmp icc": (bmp_with_profile(), "icc"),
    "tiff iptc": (saved(IMAGE, "TIFF", tiffinfo={33723: IPTC + bytes(4)}), "iptc"),
    "tiff resources": (saved(IMAGE, "TIFF", tiffinfo={34377: RESOURCES}), "iptc"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_every_spelling_is_read(name):
    data, field = SPELLINGS[name]
    assert (
        getattr(read_data(data).metadata, field)
        == {"exif": exif(), "xmp": XMP, "iptc": IPTC, "icc": SRGB_PROFILE}[field]
    )


@pytest.mark.parametrize("output", ["png", "jpg", "tiff", "bmp", "webp"])
@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF", "BMP"])
def test_the_resolution_comes_back(format, output):
    coded = mottle.encode(read_data(saved(IMAGE, format, dpi=(300, 150))), lossless=True, strip=True, effort=1)
    image = Image.open(io.BytesIO(picture_bytes(decode_picture(coded), output)))
    dpi = image.info.get("dpi") or (image.getexif()[282], image.getexif()[283])
    assert_allclose(np.array(dpi, float), (300, 150), atol=0.02)


def test_the_resolution_turns_with_the_picture_and_shrinks_with_a_preview():
    picture = read_data(jpeg(exif=b"Exif\0\0" + exif(6), dpi=(300, 150)))
    assert picture.metadata.dpi == (150, 300)
    assert decode_picture(mottle.encode(picture, lossless=True, effort=1), scale=2).metadata.dpi == (75, 150)


@pytest.mark.parametrize("output", ["png", "jpg", "tiff", "webp"])
def test_pixels_that_are_not_square(output):
    picture = read_data(png_with((b"pHYs", struct.pack(">2IB", 4, 1, 0))))
    assert picture.metadata.aspect == read_data(picture_bytes(picture, output)).metadata.aspect == (4, 1)


@pytest.mark.parametrize("output", ["png", "jpg", "tiff"])
def test_iptc_comes_back(output):
    data = picture_bytes(Picture(noise(3), Metadata(iptc=IPTC)), output)
    assert read_data(data).metadata.iptc == IPTC
    if output == "jpg":
        assert IptcImagePlugin.getiptcinfo(Image.open(io.BytesIO(data)))[2, 120] == b"Low tide"


@pytest.mark.parametrize("output", ["png", "jpg", "ppm", "pam"])
@pytest.mark.parametrize(
    "data",
    [jpeg((0xFE, b"caf\xe9\0")), saved(IMAGE, "GIF", comment=b"caf\xe9"), b"P5\n# caf\xe9\n1 1 255\n\0"],
    ids=["jpeg", "gif", "pnm"],
)
def test_a_comment_comes_back_byte_for_byte(data, output):
    written = picture_bytes(decode_picture(mottle.encode(read_data(data), lossless=True, effort=1)), output)
    assert b"caf\xe9" in written
    assert [(text.keyword, text.text) for text in read_data(written).metadata.texts] == [("Comment", "café")]


def test_png_texts_keep_their_keywords_languages_and_order():
    long = "ebb and flow " * 200
    chunks = [(b"tEXt", b"Author\0Zo\xeb"), (b"zTXt", b"Description\0\0" + zlib.compress(long.encode()))]
    source = png_with(*chunks, (b"iTXt", "Title\0\0\0ja\0題\0写真".encode()))
    loaded = Image.open(io.BytesIO(source))
    loaded.load()
    for picture in (read_data(source), as_picture(Image.open(io.BytesIO(source))), as_picture(loaded)):
        found = Image.open(io.BytesIO(picture_bytes(picture, "png"))).text
        assert list(found.items()) == [("Author", "Zoë"), ("Description", long), ("Title", "写真")]
        assert (found["Title"].lang, found["Title"].tkey) == ("ja", "題")
    assert b"Author: Zo\xeb" in picture_bytes(read_data(source), "jpg")
    assert Image.open(io.BytesIO(picture_bytes(picture, "tiff"))).tag_v2[270] == long


def test_light_levels_go_from_png_through_avif_and_back():
    chunks = [(b"cICP", b"\t\x10\0\1"), (b"mDCV", struct.pack(">8H2I", *DISPLAY))]
    source = png_with(*chunks, (b"cLLI", struct.pack(">2I", 10_000_000, 4_000_000)))
    avif = mottle.encode(read_data(source), effort=1, format="avif")
    assert b"clli" + struct.pack(">2H", 1000, 400) in avif
    assert b"mdcv" + struct.pack(">8H2I", 8500, 39850, 6550, 2300, 35400, 14600, *DISPLAY[6:]) in avif
    plain = avif[: avif.rindex(b"uuid") - 4]
    for picture in (decode_picture(avif), read_data(plain)):
        assert source[33 : source.index(b"IDAT") - 4] in picture_bytes(picture, "png")


def test_xmp_too_long_for_one_jpeg_segment_is_extended_and_read_back_as_one():
    packet = rdf(titled(b"first"), titled(b"long " * 30000))
    data = picture_bytes(Picture(noise(3), Metadata(xmp=packet)), "jpg")
    assert b"first" in Image.open(io.BytesIO(data)).info["xmp"] and data.count(EXTENSION_ID) == 3
    merged = read_data(data).metadata.xmp
    sources = [node.firstChild.data for node in minidom.parseString(merged).getElementsByTagName("dc:source")]
    assert sources == ["first", "long " * 30000] and b"HasExtendedXMP" not in merged


MOTION = b"""xmlns:C="http://ns.google.com/photos/1.0/camera/" C:MotionPhoto="1" C:MicroVideoOffset='212' C:BurstID="7"
 xmlns:gm="http://ns.adobe.com/hdr-gain-map/1.0/" gm:Version="1.0"
 xmlns:Container="http://ns.google.com/photos/1.0/container/"
 xmlns:Item="http://ns.google.com/photos/1.0/container/item/">
 <Container:Directory><rdf:Seq><rdf:li><Container:Item Item:Semantic="GainMap"/></rdf:li></rdf:Seq>
 </Container:Directory>"""


def test_what_is_left_out_gets_one_warning_and_kept_xmp_no_longer_points_to_it():
    depth = rdf(b'xmlns:GDepth="http://ns.google.com/photos/1.0/depthmap/" GDepth:Data="AAAA">')
    extension = EXTENSION_ID + b"0" * 32 + struct.pack(">2I", len(depth), 0) + depth
    data = jpeg((0xE1, XMP_ID + rdf(MOTION, titled(b"harbour"))), (0xE1, extension), trailer=VIDEO)
    picture, message = read_with_one_warning(data)
    assert [message.count(name) for name in ("gain map", "video", "depth map")] == [1, 1, 1]
    left = minidom.parseString(picture.metadata.xmp).toxml()
    assert 'C:BurstID="7"' in left and "harbour" in left
    assert not [word for word in ("Motion", "Micro", "gain", "Container", "Depth") if word in left]
    with pytest.warns(mottle.MottleWarning, match="video"):
        assert as_picture(Image.open(io.BytesIO(data))).metadata == picture.metadata


def with_second_picture(**options):
    second = IMAGE.copy()
    second.encoderinfo = options
    return saved(IMAGE, "MPO", save_all=True, append_images=[second])


@pytest.mark.parametrize(
    ("data", "name"),
    [
        (with_second_picture(comment=b"urn:com:apple:photo:2020:aux:hdrgainmap"), "gain map"),
        (with_second_picture(comment=b"xmlns:depthData"), "depth map"),
        (jpeg((0xE2, b"urn:iso:std:iso:ts:21496:-1\0\0\0\0\0")), "gain map"),
        (jpeg((0xEB, b"JP\0\1 jumb")), "C2PA"),
        (jpeg((0xE4, b"Acme")), "APP4"),
        (jpeg((0xED, b"Photoshop 3.0\x008BIM\x07\xd0\0\0\0\0\0\2\0\6")), "paths"),
        (jpeg(trailer=b"PK\3\4 an archive"), "trailer of 15 bytes"),
        (jpeg()[:-2] + VIDEO, "video"),
        (png_with((b"gmAP", b"x")), "gain map"),
        (png_with((b"prVt", b"x")), "prVt"),
        (webp_with(b"ACME", b"x"), "ACME"),
        (saved(IMAGE, "TIFF", tiffinfo={37724: b"layers"}), "layers"),
        (saved(IMAGE, "AVIF") + struct.pack(">I4s", 8 + len(VIDEO), b"mpvd") + VIDEO, "video"),
        *((saved(IMAGE, kind) + b"more \1\2\3", "trailer") for kind in ("PNG", "WEBP", "GIF", "BMP", "PPM", "AVIF")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_kept_is_named(data, name):
    assert name in read_with_one_warning(data)[1]


def test_padding_and_previews_are_not_worth_a_warning():
    assert read_data(jpeg((0xE0, b"JFXX\0\x10 a thumbnail"), trailer=bytes(999))).metadata == Metadata()


PERSONAL = Metadata(exif=exif(), xmp=rdf(titled(b"Acme")), iptc=IPTC, texts=(Text("Comment", "Acme"),))


@pytest.mark.parametrize("format", ["mottle", "avif"])
def test_stripping_leaves_nothing_personal(format):
    impersonal = Metadata(icc=SRGB_PROFILE, dpi=(300, 300), light_level=(1, 1))
    whole = replace(PERSONAL, icc=SRGB_PROFILE, dpi=(300, 300), light_level=(1, 1))
    assert mottle.info(mottle.encode(Picture(noise(3), whole), effort=1, format=format)).metadata == whole
    stripped = mottle.encode(Picture(noise(3), whole), effort=1, format=format, strip=True)
    assert stripped == mottle.encode(Picture(noise(3), impersonal), effort=1, format=format)


@pytest.mark.skipif(not shutil.which("exiftool"), reason="needs ExifTool")
def test_exiftool_finds_everything_and_no_fault(tmp_path):
    packet = b'<?xpacket begin="" id="W5M0MpCehiHzreSzNTczkc9d"?>%b<?xpacket end="w"?>' % PERSONAL.xmp
    metadata = replace(PERSONAL, exif=None, xmp=packet, icc=SRGB_PROFILE, dpi=(254, 254))
    for format in ("png", "jpg", "tiff"):
        (tmp_path / f"a.{format}").write_bytes(picture_bytes(Picture(noise(3), metadata), format))
    command = ["exiftool", "-json", "-validate", "-warning", "-all", tmp_path]
    for found in json.loads(subprocess.run(command, capture_output=True, check=True).stdout):
        # Deflate is an addition to TIFF 6.0, which is all that ExifTool checks against.
        assert found["Validate"] == "OK" or (found["Validate"], found["Warning"][-11:]) == ("1 Warning", "Compression")
        assert (found["Caption-Abstract"], found["Source"]) == ("Low tide", "Acme")
        assert found.get("Comment", found.get("ImageDescription")) == "Acme"
        assert found.get("XResolution") == 254 or found["PixelsPerUnitX"] == 10000


P3 = (31270, 32900, 68000, 32000, 26500, 69000, 15000, 6000)


@pytest.mark.parametrize("output", ["jpg", "tiff", "webp"])
@pytest.mark.parametrize(
    ("metadata", "shown"),
    [
        (Metadata(gamma=100_000), (229, 188, 137)),
        (Metadata(cicp=(1, 8, 0, 1), icc=SRGB_PROFILE), (229, 188, 137)),
        (Metadata(cicp=(12, 13, 0, 1)), (212, 124, 48)),  # by the matrix from Display P3 in CSS Color 4
        (Metadata(chromaticities=P3), (212, 124, 48)),
    ],
)
def test_a_format_without_gamma_or_cicp_gets_a_profile_that_shows_the_same(metadata, shown, output):
    image = Image.open(
        io.BytesIO(picture_bytes(Picture(np.full((8, 8, 3), (200, 128, 64), np.uint8), metadata), output))
    )
    converted = ImageCms.profileToProfile(image, io.BytesIO(image.info["icc_profile"]), ImageCms.createProfile("sRGB"))
    assert_allclose(converted.getpixel((0, 0)), shown, atol=2)


def test_narrow_range_samples_are_stretched_for_a_format_without_the_flag():
    picture = Picture(np.array([[[16, 16], [89, 89], [235, 235]]], np.uint8), Metadata(cicp=(1, 13, 0, 0)))
    assert read_data(picture_bytes(picture, "png")).metadata == picture.metadata
    with pytest.warns(mottle.MottleWarning, match="narrow"):
        assert read_data(picture_bytes(picture, "tiff")).pixels.tolist() == [[[0, 16], [85, 89], [255, 235]]]


@pytest.mark.parametrize(
    ("profile", "output", "space"), [(grey_profile(), "webp", b"RGB "), (SRGB_PROFILE, "png", b"GRAY")]
)
def test_a_written_profile_fits_the_pixels(profile, output, space):
    with pytest.warns(mottle.MottleWarning, match="does not fit"):
        written = Image.open(io.BytesIO(picture_bytes(Picture(noise(1), Metadata(icc=profile)), output)))
    imagecodecs.cms_profile_validate(written.info["icc_profile"])
    assert written.info["icc_profile"][16:20] == space


def test_a_png_has_no_srgb_chunk_beside_a_profile():
    assert b"sRGB\0" not in picture_bytes(Picture(noise(3), Metadata(icc=SRGB_PROFILE, srgb_intent=0)), "png")
