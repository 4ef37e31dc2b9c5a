"""An HDR picture is still the same HDR picture afterwards, as libultrahdr and libavif show it."""

import io
import random
import struct
import warnings
from dataclasses import replace
from functools import cache

import libavif
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from picture_files import exif, saved
from pictures import photo
from PIL import Image, ImageOps
from PIL.ExifTags import IFD, Base

import mottle
from mottle.bitstream import avif_boxes, avif_meta, container
from mottle.bitstream.avif_boxes import Item, box, full_box
from mottle.bitstream.container import Tag
from mottle.chunks import chunks_of
from mottle.files.writing import picture_bytes
from mottle.models.inpainting import inpaint
from mottle.picture import Picture, as_picture, decode_picture
from mottle.structure.av1 import encoder as av1_encoder

imagecodecs = pytest.importorskip("imagecodecs")
pytestmark = pytest.mark.filterwarnings("error::mottle.MottleWarning")

STOPS = 2
BASE = photo("chelsea")[100:196, 100:228]
APPLE_ROLE = b"urn:com:apple:photo:2020:aux:hdrgainmap"


def lamp(height, width):
    """A glow from 0 to 1 that no turn or mirroring leaves in place."""
    y, x = (np.indices((height, width)) + 0.5) / np.reshape((height, width), (2, 1, 1))
    return np.exp(-8 * ((x - 0.3) ** 2 + (y - 0.25) ** 2))


SAMPLES = np.rint(255 * lamp(48, 64)).astype(np.uint8)


def light(pixels):
    signal = np.atleast_3d(pixels) / 255
    return np.where(signal <= 0.04045, signal / 12.92, ((signal + 0.055) / 1.055) ** 2.4)


def error_in_stops(found, expected):
    """The mean, for the three channels together. It leaves out what is so dark that rounding decides."""
    found, expected = (each[..., :3].astype(float).mean(2) for each in (found, expected))
    lit = expected > 0.02
    return np.abs(np.log2(found[lit] / expected[lit])).mean()


def assert_gain(hdr, pixels, stops):
    assert error_in_stops(hdr, light(pixels) * 2 ** stops[..., None]) < 0.05


def packet(attributes, elements=""):
    return (
        '<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description xmlns:hdrgm="http://ns.adobe.com/hdr-gain-map/1.0/"'
        f' xmlns:HDRGainMap="http://ns.apple.com/HDRGainMap/1.0/" {attributes}>{elements}'
        "</rdf:Description></rdf:RDF></x:xmpmeta>"
    ).encode()


def two_jpegs(map_packet, base=BASE, samples=SAMPLES, **options):
    first = saved(Image.fromarray(base), "JPEG", quality=95, **options)
    return first + saved(Image.fromarray(samples), "JPEG", quality=98, xmp=map_packet)


def ultra_hdr(high=f"<hdrgm:GainMapMax>{STOPS}</hdrgm:GainMapMax>", **options):
    numbers = f'hdrgm:Version="1.0" hdrgm:HDRCapacityMax="{STOPS}" hdrgm:OffsetSDR="0" hdrgm:OffsetHDR="0"'
    return two_jpegs(packet(numbers, high), xmp=packet('hdrgm:Version="1.0"'), **options)


def apple_gain(samples, headroom):
    """In stops, by Apple's formula."""
    signal = samples / 255
    linear = np.where(signal < 0.081, signal / 4.5, ((signal + 0.099) / 1.099) ** (1 / 0.45))
    return np.log2(1 + (headroom - 1) * linear)


def kept_gain(picture):
    """In stops, by ISO 21496-1's formula."""
    samples, (numbers,) = picture.gain_map.pixels[..., 0], picture.gain_map.gains.channels
    return numbers.low + (numbers.high - numbers.low) * (samples / np.iinfo(samples.dtype).max) ** (1 / numbers.gamma)


@cache
def coded(format="mottle"):
    return mottle.encode(ultra_hdr(), 80, effort=1, format=format)


def shown_from_jpeg(data):
    """The picture in a mottle file, and the HDR light that libultrahdr makes of its JPEG."""
    jpeg = picture_bytes(as_picture(data), "jpg")
    return imagecodecs.ultrahdr_decode(jpeg), np.asarray(Image.open(io.BytesIO(jpeg)))


@pytest.mark.parametrize(
    "options", [{}, {"format": "avif"}, {"structure": "wavelet"}, {"lossless": True}, {"strip": True}], ids=str
)
def test_ultra_hdr_comes_back_as_ultra_hdr(options):
    assert_gain(*shown_from_jpeg(mottle.encode(ultra_hdr(), effort=1, **options)), STOPS * lamp(96, 128))


@pytest.mark.parametrize("scale", [1, 4])
def test_a_file_of_libultrahdr_shows_the_same_light_afterwards(scale):
    scene = np.dstack([light(BASE) * 2 ** (STOPS * lamp(96, 128))[..., None], np.ones((96, 128))])
    original = bytes(imagecodecs.ultrahdr_encode(scene.astype(np.float16), scale=scale))
    before = imagecodecs.ultrahdr_decode(original)
    after, pixels = shown_from_jpeg(mottle.encode(original, 90, effort=1))
    without_gain = error_in_stops(light(pixels), light(np.asarray(Image.open(io.BytesIO(original)))))
    assert error_in_stops(after, before) < without_gain + 0.025


def test_each_channel_keeps_its_own_gain():
    highs = "".join(f"<rdf:li>{stops}</rdf:li>" for stops in (2, 1, 0.5))
    original = ultra_hdr(
        f"<hdrgm:GainMapMax><rdf:Seq>{highs}</rdf:Seq></hdrgm:GainMapMax>",
        base=np.full((32, 32, 3), 128, np.uint8),
        samples=np.full((16, 16, 3), (255, 255, 128), np.uint8),
    )
    expected = light(128).item() * 2 ** np.array([2, 1, 0.25])
    data = mottle.encode(original, format="avif", effort=1)
    assert_allclose(libavif.hdr_light(data, STOPS).mean((0, 1)), expected, rtol=0.02)
    assert_allclose(shown_from_jpeg(data)[0][..., :3].astype(float).mean((0, 1)), expected, rtol=0.02)


def test_a_grey_picture_is_hdr_too():
    hdr, pixels = shown_from_jpeg(mottle.encode(ultra_hdr(base=BASE[..., 1]), effort=1))
    assert_gain(hdr, pixels, STOPS * lamp(96, 128))


@pytest.mark.parametrize("headroom", [0, 1, STOPS])
def test_libavif_shows_as_much_gain_as_the_display_has_room_for(headroom):
    hdr = libavif.hdr_light(coded("avif"), headroom)
    assert_gain(hdr, mottle.decode(coded("avif"), texture=0), headroom * lamp(96, 128))


def test_an_avif_of_tiles_with_alpha_has_its_map_too(monkeypatch):
    monkeypatch.setattr(av1_encoder, "MAX_TILE_AREA", 6400)
    large = as_picture(ultra_hdr(samples=np.rint(255 * lamp(96, 128)).astype(np.uint8)))
    pixels = np.dstack([large.pixels, np.broadcast_to(np.arange(128, 256, dtype=np.uint8), (96, 128))])
    data = mottle.encode(replace(large, pixels=pixels), 80, format="avif", effort=1)
    assert data.count(b"grid") == 3
    assert_gain(libavif.hdr_light(data, STOPS), mottle.decode(data, texture=0)[..., :3], STOPS * lamp(96, 128))
    for file in data, data[: data.rindex(b"uuid") - 4]:  # with the mottle box, and as a plain AVIF
        assert np.abs(kept_gain(as_picture(file)) - STOPS * lamp(96, 128)).mean() < 0.03


@pytest.mark.parametrize("turns", [0, 1])
def test_a_file_of_libavif_is_read(turns):
    picture = as_picture(libavif.rewritten(coded("avif"), turns))
    assert picture.pixels.shape == np.rot90(BASE, turns).shape
    assert np.abs(kept_gain(picture) - np.rot90(STOPS * lamp(48, 64), turns)).mean() < 0.03


def test_apples_jpeg_states_its_headroom_in_xmp():
    original = two_jpegs(packet('HDRGainMap:HDRGainMapVersion="131072" HDRGainMap:HDRGainMapHeadroom="5"'))
    assert_gain(*shown_from_jpeg(mottle.encode(original, effort=1)), apple_gain(255 * lamp(96, 128), 5))


def apples_exif(first, second):
    """With the maker's tags 33 and 48, in thousandths."""
    entries = b"".join(struct.pack(">HHII", tag, 10, 1, place) for tag, place in ((33, 44), (48, 52)))
    note = b"Apple iOS\0\0\1MM\0\2" + entries + bytes(4) + struct.pack(">4i", first, 1000, second, 1000)
    block = Image.Exif()
    block[IFD.Exif] = {Base.MakerNote: note}
    return block.tobytes()


@pytest.mark.parametrize(
    ("first", "second", "stops"), [(900, 5, 1.7), (900, 1000, 1.5), (1010, 5, 2.65), (1010, 1000, 2)]
)
def test_an_older_iphone_states_it_in_its_makers_note(first, second, stops):
    original = two_jpegs(packet('HDRGainMap:HDRGainMapVersion="65536"'), exif=apples_exif(first, second))
    assert np.abs(kept_gain(as_picture(original)) - apple_gain(SAMPLES, 2**stops)).max() < 0.03


SQUARE_SAMPLES = np.rint(255 * lamp(64, 64)).astype(np.uint8)


def heic(turns=0, standard=False):
    """As an iPhone writes it: with the map as an auxiliary picture, and from iOS 18 on also under a "tmap" item."""
    pillow_heif = pytest.importorskip("pillow_heif")

    def item(pixels, mode, *properties, **fields):
        pillow_heif.encode(mode, pixels.shape[1::-1], pixels.tobytes(), file := io.BytesIO(), quality=90)
        meta = avif_meta.meta_of(avif_meta.child(data := file.getvalue(), b"meta"), data)
        coded = meta.items[meta.primary]
        own = (box(*each) for each in coded.properties)
        return Item(coded.kind, coded.data(len(data)), (*own, *properties, box(b"irot", bytes([turns]))), **fields)

    items = [
        item(BASE, "RGB"),
        item(SQUARE_SAMPLES, "L", full_box(b"auxC", APPLE_ROLE + b"\0"), references={b"auxl": [1]}, hidden=True),
        Item(b"Exif", b"\0\0\0\6" + apples_exif(1010, 1000), references={b"cdsc": [1]}),
    ]
    if standard:
        numbers = struct.pack(">5xB14I", 0x40, *(part for each in (0, 3, 0, 3, 1, 0, 0) for part in (each, 1)))
        extent = full_box(b"ispe", struct.pack(">2I", *np.rot90(BASE, turns).shape[1::-1]))
        items.append(Item(b"tmap", numbers, (extent,), {b"dimg": [1, 2]}))
    return avif_boxes.write(items, b"heic")


@pytest.mark.parametrize("turns", [0, 3])
@pytest.mark.parametrize("standard", [False, True])
def test_an_iphones_heic_is_read(turns, standard):
    picture = as_picture(heic(turns, standard))
    assert picture.pixels.shape == np.rot90(BASE, turns).shape
    expected = 3 * (SQUARE_SAMPLES / 255) if standard else apple_gain(SQUARE_SAMPLES, 4)
    assert np.abs(kept_gain(picture) - np.rot90(expected, turns)).mean() < 0.02


@pytest.mark.parametrize("orientation", range(1, 9))
def test_the_map_turns_with_the_picture(orientation):
    stored = Image.fromarray(SAMPLES)
    stored.info["exif"] = block = b"Exif\0\0" + exif(orientation)
    turned = as_picture(ultra_hdr(exif=block)).gain_map.pixels[..., 0]
    assert np.abs(turned - np.asarray(ImageOps.exif_transpose(stored), int)).max() <= 3


@pytest.mark.parametrize(("crop", "resize"), [((13, 7, 101, 45), None), (None, 50), ((31, 0, 57, 96), 19)])
def test_the_map_is_cropped_and_resized_with_the_picture(crop, resize):
    hdr, pixels = shown_from_jpeg(mottle.encode(ultra_hdr(), 80, effort=1, crop=crop, resize=resize))
    left, top, width, height = crop or (0, 0, 128, 96)
    expected = Image.fromarray(np.float32(STOPS * lamp(96, 128))).crop((left, top, left + width, top + height))
    assert_gain(hdr, pixels, np.asarray(expected.resize(pixels.shape[1::-1])))


@pytest.mark.parametrize(("scale", "box"), [(2, None), (1, (40, 10, 60, 50)), (2, (20, 4, 44, 30))])
def test_a_preview_and_a_box_have_their_part_of_the_map(scale, box):
    jpeg = picture_bytes(decode_picture(coded(), scale=scale, box=box), "jpg")
    left, top, width, height = box or (0, 0, 128, 96)
    expected = STOPS * lamp(96 // scale, 128 // scale)[top : top + height, left : left + width]
    assert_gain(imagecodecs.ultrahdr_decode(jpeg), np.asarray(Image.open(io.BytesIO(jpeg))), expected)


def test_a_lossless_file_keeps_the_map_exactly():
    before, after = (as_picture(each).gain_map for each in (ultra_hdr(), mottle.encode(ultra_hdr(), lossless=True)))
    assert_array_equal(after.pixels, before.pixels)
    assert after.gains == before.gains


def test_no_grain_is_invented_in_the_map():
    grain = np.random.default_rng(0).normal(128, 3, (96, 128)).astype(np.uint8)
    assert as_picture(mottle.encode(ultra_hdr(samples=grain), 20, effort=1)).gain_map.pixels.std() < 1


def test_a_map_whose_samples_cover_more_pixels_is_coded_more_finely():
    gain_map = replace(as_picture(ultra_hdr()).gain_map, pixels=BASE[:32, :32, :1])
    files = [mottle.encode(Picture(photo("coffee")[:side, :side], gain_map=gain_map), effort=1) for side in (32, 192)]
    coarse, fine = (np.abs(as_picture(file).gain_map.pixels - gain_map.pixels.astype(int)).mean() for file in files)
    assert fine < coarse / 2


def test_a_target_size_counts_the_map():
    data = mottle.encode(ultra_hdr(), target_size=1500, effort=1)
    assert 1425 <= len(data) <= 1500 and as_picture(data).gain_map


def test_a_second_round_adds_nothing_to_the_xmp():
    once = picture_bytes(as_picture(coded()), "jpg")
    twice = picture_bytes(as_picture(once), "jpg")
    assert [Image.open(io.BytesIO(each)).info["xmp"].count(b'"GainMap"') for each in (once, twice)] == [1, 1]


@pytest.mark.parametrize(
    "damaged",
    [
        ultra_hdr()[:-300],
        ultra_hdr("<hdrgm:GainMapMax>bright</hdrgm:GainMapMax>"),
        ultra_hdr("<hdrgm:GainMapMax>nan</hdrgm:GainMapMax>"),
        ultra_hdr("<hdrgm:GainMapMax>-1</hdrgm:GainMapMax>"),
        ultra_hdr().replace(b"\x08\x00\x30\x00\x40", b"\x08\xff\xf0\xff\xf0"),
    ],
    ids=["cut short", "a word", "not a number", "below the lowest gain", "a huge size"],
)
def test_a_damaged_map_costs_a_warning_and_never_the_picture(damaged):
    with pytest.warns(mottle.MottleWarning, match="gain map"):
        picture = as_picture(damaged)
    assert picture.gain_map is None
    assert_array_equal(picture.pixels, as_picture(ultra_hdr()).pixels)


@pytest.mark.parametrize("part", ["numbers", "samples"])
@pytest.mark.parametrize(
    "make", [lambda: libavif.rewritten(coded("avif")), lambda: heic(standard=True)], ids=["avif", "heic"]
)
def test_nor_does_a_damaged_item_cost_the_picture(make, part):
    data = make()
    meta = avif_meta.meta_of(avif_meta.child(data, b"meta"), data)
    numbers = next(item for item in meta.items.values() if item.kind == b"tmap")
    whole = (numbers if part == "numbers" else meta.items[numbers.references[b"dimg"][1]]).data(len(data))
    with pytest.warns(mottle.MottleWarning, match="gain map that is damaged"):
        picture = as_picture(data.replace(whole, bytes(len(whole))))
    assert picture.gain_map is None
    assert_array_equal(picture.pixels, as_picture(data).pixels)


def test_any_damage_to_a_map_leaves_the_picture_and_a_file_that_can_be_written():
    generator, lost = random.Random(2), 0
    chunks, jpeg = chunks_of(coded()), picture_bytes(as_picture(coded()), "jpg")

    def damaged(data, start):
        place = generator.randrange(start, min(start + 700, len(data)))
        return data[:place] + bytes([generator.choice([0, 255, generator.randrange(256)])]) + data[place + 1 :]

    bare = {tag: payload for tag, payload in chunks.items() if tag != Tag.TEXTURE}  # quicker to decode
    for _ in range(60):
        stored = container.pack(bare | {Tag.GAIN_MAP: damaged(chunks[Tag.GAIN_MAP], 0)})
        for file in stored, damaged(jpeg, jpeg.rindex(b"\xff\xd8\xff")):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                picture = as_picture(file)
            assert picture.pixels.shape == BASE.shape
            assert picture.gain_map or "gain map" in str(caught[0].message)
            assert picture_bytes(picture, "jpg")
            lost += picture.gain_map is None
    assert 20 < lost < 110


def test_whatever_cannot_keep_the_map_says_so():
    picture = as_picture(coded())
    with pytest.warns(mottle.MottleWarning, match=r"gain map; \.jpg keeps it"):
        picture_bytes(picture, "png")
    with pytest.warns(mottle.MottleWarning, match="gain map"):
        assert inpaint(picture, lamp(96, 128) > 0.98).gain_map is None
    mottle.register_pillow()
    with pytest.warns(mottle.MottleWarning, match="gain map"):
        saved(Image.open(io.BytesIO(coded())), "MOTTLE", effort=1)


def test_the_picture_itself_does_not_depend_on_the_map():
    picture = as_picture(ultra_hdr())
    without = mottle.encode(Picture(picture.pixels, picture.metadata), 80, effort=1)
    assert chunks_of(without) == {tag: data for tag, data in chunks_of(coded()).items() if tag != Tag.GAIN_MAP}
