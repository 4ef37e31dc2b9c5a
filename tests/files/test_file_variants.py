"""Valid files that are not the usual kind: each is read as its specification says."""

import io
import random
import struct
import warnings
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from picture_files import SRGB_PROFILE, XMP, exif, jpeg, noise, parsed_exif, png, png_chunk, saved
from pictures import page, photo
from PIL import Image
from PIL.ExifTags import Base

import mottle
from mottle.bitstream import avif_boxes, avif_items, avif_stream
from mottle.bitstream.avif_boxes import Item, box, full_box
from mottle.bitstream.avif_tiles import Tiles
from mottle.files.png import chunks as png_chunks
from mottle.files.png import reading as png_reading
from mottle.files.png import writing as png_writing
from mottle.files.writing import picture_bytes
from mottle.metadata import Metadata, Text
from mottle.picture import Picture, read_data
from mottle.structure.av1 import encoder as av1_encoder
from mottle.structure.interface import Settings

CAT = Image.fromarray(photo("chelsea")[100:164, 100:196])
GREY = noise(1, size=(12, 16))


def tiff(samples, **options):
    tifffile.imwrite(file := io.BytesIO(), samples, **options)
    return file.getvalue()


@pytest.mark.filterwarnings("ignore::mottle.MottleWarning")
@pytest.mark.parametrize("options", [{}, {"progressive": True}, {"restart_marker_rows": 1}], ids=str)
def test_a_jpeg_may_lack_its_end_marker_but_nothing_else(options):
    data = saved(CAT, "JPEG", quality=90, **options)
    for trailer in (b"", b"\xff", bytes(99), b"\0\0\0\x18ftypmp42" + np.random.default_rng(0).bytes(9000), data):
        assert_array_equal(read_data(data[:-2] + trailer).pixels, Image.open(io.BytesIO(data)))
    last_marker = max(data.rindex(b"\xff\xda"), data.rfind(b"\xff\xd2"))  # a scan or a restart
    for end in (len(data) - 12, len(data) // 2, last_marker):
        with pytest.raises(mottle.MottleError, match="truncated"):
            read_data(data[:end])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("format", "missing"), [("PNG", 12), ("PNG", 5), ("GIF", 1)])
def test_so_may_a_png_or_a_gif(format, missing):
    data = saved(CAT, format)
    assert_array_equal(read_data(data[:-missing]).pixels, read_data(data).pixels)


def test_a_twelve_bit_jpeg():
    levels = np.asarray(CAT) * np.uint16(16)
    pixels = read_data(imagecodecs.jpeg8_encode(levels, 100, bitspersample=12, subsampling="444")).pixels
    assert_allclose(pixels, levels * (65535 / 4095), atol=100)


def test_the_views_of_a_stereo_jpeg_are_frames():
    data = bytearray(
        saved(Image.new("L", (8, 8), 0), "MPO", save_all=True, append_images=[Image.new("L", (8, 8), 200)])
    )
    second = data.index(struct.pack("<I", 0x030000), data.index(b"MPF\0") + 50) + 16
    data[second : second + 4] = struct.pack("<I", 0x020002)
    with pytest.raises(mottle.MottleError, match="2 frames"):
        read_data(bytes(data))
    assert read_data(bytes(data), frame=1).pixels.min() == 200


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("block", [bytes(20), b"II*\0\xff\xff\0\0", exif()[:30]])
def test_malformed_exif_stops_no_reader(block):
    picture = read_data(jpeg((0xE1, b"Exif\0\0" + block)))
    assert picture.metadata.exif == block
    coded = mottle.encode(picture, effort=1, format="avif")
    assert mottle.info(coded).metadata.exif == block
    with warnings.catch_warnings(action="ignore"):  # Pillow's, about the block
        assert np.asarray(Image.open(io.BytesIO(coded))).shape == (11, 13, 3)
    assert (
        read_data(avif(extra=[Item(b"Exif", bytes(4) + block, references={b"cdsc": [1]})])).pixels.shape == GREY.shape
    )


def with_note(order):
    """EXIF whose maker's note holds its own offset, with a resolution of 300 by 100."""
    main = struct.pack(order + "H HHII HHII HHII I", 3, 282, 5, 1, 50, 283, 5, 1, 58, 34665, 4, 1, 66, 0)
    rest = struct.pack(order + "4I H HHII I 4sI", 300, 1, 100, 1, 1, 37500, 7, 8, 84, 0, b"NOTE", 84)
    return (b"II*\0" if order == "<" else b"MM\0*") + struct.pack(order + "I", 8) + main + rest


@pytest.mark.parametrize("order", "<>")
def test_a_makers_note_keeps_its_place_through_a_tiff(order):
    pixels = noise(3, np.uint16)
    data = picture_bytes(Picture(pixels, Metadata(exif=with_note(order))), "tiff")
    assert_array_equal(tifffile.imread(io.BytesIO(data)), pixels)
    block = read_data(data).metadata.exif
    assert data.rindex(b"NOTE") == block.rindex(b"NOTE") == 84
    assert parsed_exif(block).get_ifd(34665)[37500] == with_note(order)[84:]


@pytest.mark.parametrize("bigtiff", [False, True])
@pytest.mark.parametrize("byteorder", "<>")
def test_tiff_tags_in_every_container(byteorder, bigtiff):
    tags = [(315, "s", 0, "Acme", True), (274, "H", 1, 6, True), (700, "B", len(XMP), XMP, True)]
    options = {"resolution": (100, 50), "resolutionunit": "centimeter", "iccprofile": SRGB_PROFILE, "extratags": tags}
    picture = read_data(tiff(noise(3, np.uint16), byteorder=byteorder, bigtiff=bigtiff, **options))
    assert_array_equal(picture.pixels, np.rot90(noise(3, np.uint16), -1))
    found = picture.metadata
    assert (found.dpi, found.icc, found.xmp, parsed_exif(found.exif)[315]) == ((127, 254), SRGB_PROFILE, XMP, "Acme")
    assert (parsed_exif(found.exif)[282], parsed_exif(found.exif)[283]) == (50, 100)


@pytest.mark.parametrize(
    ("photometric", "extras", "kept"),
    [("rgb", [0], [0, 1, 2]), ("minisblack", [0], [0]), ("rgb", [0, 2], [0, 1, 2, 4]), ("rgb", [2, 0], [0, 1, 2, 3])],
)
def test_an_unspecified_extra_sample_is_not_alpha(photometric, extras, kept):
    samples = noise(len(extras) + (3 if photometric == "rgb" else 1))
    with pytest.warns(mottle.MottleWarning, match="extra channels"):
        pixels = read_data(tiff(samples, photometric=photometric, extrasamples=extras)).pixels
    assert_array_equal(pixels, samples[..., kept])


def test_nor_is_a_pams_extra_plane():
    with pytest.warns(mottle.MottleWarning, match="extra channels"):
        picture = read_data(b"P7\nWIDTH 1\nHEIGHT 1\nDEPTH 4\nMAXVAL 255\nTUPLTYPE RGB\nENDHDR\n\1\2\3\0")
    assert picture.pixels.tolist() == [[[1, 2, 3]]]


def animation(frames, depth=8):
    """Two pixels wide. Each frame is (left, its RGBA pixels out of 255, dispose, blend)."""
    chunks, number = [(b"acTL", struct.pack(">2I", len(frames), 0))], 0
    for left, pixels, dispose, blend in frames:
        chunks.append((b"fcTL", struct.pack(">5I2H2B", number, len(pixels), 1, left, 0, 1, 1, dispose, blend)))
        data = zlib.compress(b"\0" + np.repeat(np.uint8(pixels), depth // 8).tobytes())
        chunks.append((b"fdAT", struct.pack(">I", number + 1) + data) if number else (b"IDAT", data))
        number += 2 if number else 1
    header = (b"IHDR", struct.pack(">II5B", 2, 1, depth, 6, 0, 0, 0))
    return b"\x89PNG\r\n\x1a\n" + b"".join(png_chunk(*chunk) for chunk in (header, *chunks, (b"IEND", b"")))


@pytest.mark.parametrize("depth", [8, 16])
def test_apng_frames_are_blended_and_disposed_of(depth):
    red, faint_red, faint_blue, clear = (255, 0, 0, 255), (255, 0, 0, 102), (0, 0, 255, 51), (0, 0, 0, 0)
    frames = [(0, [red, faint_red], 0, 0), (0, [faint_blue] * 2, 2, 1), (1, [faint_blue], 1, 0), (0, [clear], 0, 1)]
    mixed = [(204, 0, 51, 255), (255 * 0.32 / 0.52, 0, 255 * 0.2 / 0.52, 255 * 0.52)]
    for frame, shown in enumerate([[red, faint_red], mixed, [red, faint_blue], [red, clear]]):
        pixels = read_data(animation(frames, depth), frame=frame).pixels
        assert_allclose(pixels[0] / (257 if depth == 16 else 1), shown, atol=0.5)


@pytest.mark.parametrize("shape", [(1, 1_000_001, 1), (1_000_001, 1, 3)])
def test_a_png_side_over_a_million(shape):
    pixels = (np.arange(np.prod(shape)) % 251).astype(np.uint8).reshape(shape)
    data = picture_bytes(pixels, "png")
    assert_array_equal(np.atleast_3d(Image.open(io.BytesIO(data))), pixels)
    assert_array_equal(read_data(data).pixels, pixels)


@pytest.mark.parametrize("interlaced", [False, True])
@pytest.mark.parametrize(("colour_type", "depth"), [(0, 1), (0, 4), (0, 16), (2, 8), (2, 16), (3, 2), (4, 16), (6, 16)])
def test_beyond_libpngs_limit_every_kind_reads_the_same(colour_type, depth, interlaced, monkeypatch):
    samples = noise({0: 1, 2: 3, 3: 1, 4: 2, 6: 4}[colour_type], np.uint16, 1 << depth)
    key = [(b"tRNS", samples[0, 0].astype(">u2").tobytes())] if colour_type < 3 else []
    palette = [(b"PLTE", bytes(range(12))), (b"tRNS", b"\7\x08")] if colour_type == 3 else []
    data = png(samples, depth, colour_type, key + palette, interlaced)
    expected = imagecodecs.png_decode(data)
    monkeypatch.setattr(png_reading, "_LIBPNG_MAX_SIDE", 5)
    assert_array_equal(read_data(data).pixels, expected, strict=True)


@pytest.mark.parametrize(
    "pixels", [photo("chelsea"), page(), noise(2, np.uint16, size=(300, 99))], ids=["photo", "text", "noise"]
)
def test_a_png_of_many_bands_is_one_stream_and_about_as_small_as_libpngs(pixels, monkeypatch):
    monkeypatch.setattr(png_writing, "_BAND_BYTES", 50_000)
    data = picture_bytes(pixels, "png")
    assert_array_equal(imagecodecs.png_decode(data), pixels)
    stream = b"".join(chunk[8:-4] for kind, chunk in png_chunks.split(data)[0] if kind == b"IDAT")
    assert len(zlib.decompress(stream)) == pixels.nbytes + len(pixels)  # which checks the joined checksum
    assert len(data) < 1.3 * len(imagecodecs.png_encode(pixels, 3)) + 400


def avif(*properties, extra=(), colours=(1, 13)):
    """GREY, coded exactly, with these further boxes as its properties."""
    tiles = Tiles.unpack(av1_encoder.encode(GREY, Settings(100, 1)), GREY.shape)
    (item,) = avif_items._image(tiles, 1, colours, ())
    data = avif_boxes.write([Item(item.kind, item.data, item.properties + properties), *extra])
    marks = data.index(b"ipma") + 15 + len(item.properties)  # libavif wants a transformation marked as essential
    return (
        data[:marks]
        + bytes(0x80 | index for index in data[marks : marks + len(properties)])
        + data[marks + len(properties) :]
    )


CROP = box(b"clap", struct.pack(">4IiIiI", 8, 1, 6, 1, -4, 2, 1, 1))  # 8 x 6, two left of and one below the centre
TURN, MIRROR = box(b"irot", b"\1"), box(b"imir", b"\1")


@pytest.mark.parametrize(
    ("properties", "shown"),
    [([CROP], GREY[4:10, 2:10]), ([CROP, TURN, MIRROR], np.rot90(GREY[4:10, 2:10])[:, ::-1])],
    ids=["cropped", "and turned"],
)
def test_an_avif_is_cropped_then_turned_then_mirrored(properties, shown):
    assert_array_equal(read_data(avif(*properties)).pixels[..., :1], shown)


def test_a_turned_avifs_exif_stays_in_place():
    block = with_note(">") + b"trailing"
    picture = read_data(avif(TURN, extra=[Item(b"Exif", b"\0\0\0\6Exif\0\0" + block, references={b"cdsc": [1]})]))
    assert picture.metadata.exif == block[:50] + block[58:66] + block[50:58] + block[66:]  # the resolutions swap
    assert picture.metadata.dpi == (100, 300)


def test_an_avif_may_name_its_colours_only_in_the_stream():
    assert read_data(avif(colours=(9, 16))).metadata.cicp == (9, 16, 0, 1)
    frames = imagecodecs.avif_encode(np.zeros((2, 16, 16, 3), np.uint8), speed=10, primaries=12, transfer=18, matrix=6)
    assert avif_stream.colour_space(frames[frames.index(b"mdat") + 4 :]) == (12, 18)


@pytest.mark.parametrize(
    ("role", "name"),
    [
        (b"urn:mpeg:mpegB:cicp:systems:auxiliary:depth", "depth map"),
        (b"urn:com:apple:photo:2020:aux:hdrgainmap", "gain map"),
    ],
)
def test_an_avifs_auxiliary_pictures_are_named(role, name):
    auxiliary = Item(b"unkn", b"x", (full_box(b"auxC", role + b"\0"),), {b"auxl": [1]})
    with pytest.warns(mottle.MottleWarning, match=name):
        read_data(avif(extra=[auxiliary]))


def test_a_deep_animation_without_a_still_picture_stays_deep():
    data = imagecodecs.avif_encode(np.full((2, 16, 16, 3), 341, np.uint16), 100, speed=10, bitspersample=10)
    tracks_only = data.replace(b"meta", b"free", 1).replace(b"avif", b"iso8", 1)
    assert_allclose(read_data(tracks_only, frame=1).pixels, 21845, atol=70)


def test_a_heics_metadata():
    pillow_heif = pytest.importorskip("pillow_heif")
    options = {"exif": b"Exif\0\0" + exif(), "xmp": XMP, "icc_profile": SRGB_PROFILE}
    pillow_heif.encode("RGB", CAT.size, CAT.tobytes(), file := io.BytesIO(), **options)
    found = read_data(file.getvalue()).metadata
    assert (parsed_exif(found.exif)[271], found.xmp, found.icc) == ("Acme", XMP, SRGB_PROFILE)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("format", ["png", "jpg", "tiff", "webp"])
def test_whatever_is_read_from_a_damaged_file_can_be_stored_and_written(format):
    metadata = Metadata(SRGB_PROFILE, exif(6), XMP, iptc=b"\x1c\2\0\0\0", texts=(Text("Comment", "x"),), dpi=(3, 4))
    data, generator, read = picture_bytes(Picture(noise(3), metadata), format), random.Random(1), 0
    for _ in range(150):
        damaged = bytearray(data)
        for _ in range(3):
            damaged[generator.randrange(len(data))] = generator.choice([0, 1, 5, 255, generator.randrange(256)])
        try:
            picture = read_data(bytes(damaged), max_pixels=10_000)
        except mottle.MottleError:
            continue
        read += 1
        assert Metadata.of(picture.metadata.chunks()) == picture.metadata
        for output in ("png", "jpg", "tiff", "webp"):
            picture_bytes(Picture(noise(3), picture.metadata), output)
    assert read > 10


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("compression", [None, "jpeg"])
def test_a_bigtiff_of_either_byte_order_keeps_its_tags(order, compression):
    pixels = np.full((32, 32, 3), 99, np.uint8)
    rating = (Base.Rating, "Q", 1, 7, False)  # a number of 64 bits, which no EXIF block can hold as it is
    options = {"software": "abc", "compression": compression, "extratags": [rating]}
    picture = read_data(tiff(pixels, bigtiff=True, byteorder=order, **options))
    assert_array_equal(picture.pixels, pixels)
    tags = parsed_exif(picture.metadata.exif)
    assert (tags[Base.Software], tags[Base.Rating]) == ("abc", 7)
