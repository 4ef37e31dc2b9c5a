"""Files that are also AVIF: other readers show them, and mottle gets every chunk back."""

import io
import os
import random
import shutil
import subprocess
import sys
import zlib
from functools import cache

import numpy as np
import pytest
from pictures import photo, psnr
from PIL import Image, ImageCms

import mottle
from mottle.bitstream import avif_extension, container
from mottle.bitstream.avif_tiles import Tiles
from mottle.bitstream.container import Tag
from mottle.bitstream.errors import FormatError, MottleError
from mottle.bitstream.header import Header
from mottle.bitstream.soft_alpha import SoftAlpha
from mottle.chunks import as_avif, chunks_of
from mottle.metadata import Metadata
from mottle.structure.av1 import decoder as av1_decoder
from mottle.structure.av1 import encoder as av1_encoder
from mottle.structure.interface import Settings

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
AVIFDEC = shutil.which("avifdec")
SMALL_TILES = 8000

# name: height, width, channels, tile area
KINDS = {
    "plain": (96, 128, 3, av1_encoder.TILE_AREA),
    "grey": (96, 128, 1, av1_encoder.TILE_AREA),
    "alpha": (96, 128, 4, av1_encoder.TILE_AREA),
    "grey-alpha": (96, 128, 2, av1_encoder.TILE_AREA),
    "odd": (95, 127, 3, av1_encoder.TILE_AREA),
    "one-pixel": (1, 1, 3, av1_encoder.TILE_AREA),
    "tiled": (150, 202, 3, SMALL_TILES),
    "tiled-odd": (151, 203, 3, SMALL_TILES),
    "tiled-odd-grey": (151, 203, 1, SMALL_TILES),
    "tiled-alpha": (151, 203, 4, SMALL_TILES),
    "tiled-thin": (3, 203, 3, 300),
}


def metadata():
    exif = Image.Exif()
    exif[0x010F] = "A maker of cameras"
    icc = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return Metadata(icc=icc, exif=exif.tobytes()[6:], xmp=b"<x:xmpmeta xmlns:x='adobe:ns:meta/'/>")


@cache
def sample(kind, described=None):
    """The chunks of a picture, their AVIF file, and the (H, W, 4) pixels that a reader should show."""
    height, width, channels, tile_area = KINDS[kind]
    header = Header(width, height, channels, 8)
    colour = photo("chelsea")[60 : 60 + height, 120 : 120 + width, : header.colour_shape[2]]
    shown = np.full((height, width, 4), 255, np.uint8)
    chunks = {Tag.HEADER: header.pack(), **(described or Metadata()).chunks()}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(av1_encoder, "TILE_AREA", tile_area)
        chunks[Tag.AV1] = av1_encoder.encode(colour, Settings(60, 3))
        if header.has_alpha:
            shown[..., 3] = np.linspace(0, 255, width)
            plane = av1_encoder.encode(shown[..., 3:], Settings(100, 3))
            chunks[Tag.SOFT_ALPHA] = SoftAlpha(Tag.AV1, b"the marks", plane).pack()
    chunks[Tag.TEXTURE] = b"the texture layer"
    assert (Tiles.unpack(chunks[Tag.AV1], colour.shape).grid.count > 1) == kind.startswith("tiled")
    shown[..., :3] = av1_decoder.decode(chunks[Tag.AV1], colour.shape, 8)
    return chunks, as_avif(chunks), shown


def assert_shows(image, expected):
    seen = np.asarray(image.convert("RGBA"))
    assert seen.shape == expected.shape and np.array_equal(seen[..., 3], expected[..., 3])
    assert psnr(seen[..., :3], expected[..., :3]) > 44


def with_checksum(data):
    return bytes(data[:-4]) + zlib.crc32(data[:-4]).to_bytes(4, "little")


@pytest.mark.parametrize("kind", KINDS)
def test_both_kinds_of_file_give_the_same_chunks(kind):
    chunks, file, _ = sample(kind)
    assert list(chunks_of(file).items()) == list(chunks.items())
    assert chunks_of(container.pack(chunks)) == chunks


@pytest.mark.parametrize("kind", KINDS)
def test_pillow_shows_the_structure(kind):
    _, file, expected = sample(kind)
    assert_shows(Image.open(io.BytesIO(file), formats=["AVIF"]), expected)


@pytest.mark.skipif(not AVIFDEC, reason="needs avifdec")
@pytest.mark.parametrize("kind", KINDS)
def test_avifdec_shows_the_structure(tmp_path, kind):
    _, file, expected = sample(kind)
    (tmp_path / "in.avif").write_bytes(file)
    subprocess.run([AVIFDEC, "in.avif", "out.png"], cwd=tmp_path, check=True, capture_output=True)
    assert_shows(Image.open(tmp_path / "out.png"), expected)


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_chromium_shows_the_structure(tmp_path):
    samples = [sample(kind) for kind in KINDS] + [sample("alpha", metadata()), sample("tiled-alpha", metadata())]
    places = [(210 * (index % 4), 160 * (index // 4)) for index in range(len(samples))]
    beside = 850  # pixels from each file to its reference
    page = "<body style='background: blue'>"
    for index, ((_, file, shown), (left, top)) in enumerate(zip(samples, places, strict=True)):
        # Debian's Chromium 156 stretches the alpha of every AVIF a little, so there the reference is Pillow's AVIF.
        reference = f"{index}-reference." + ("png" if shown[..., 3].all() else "avif")
        Image.fromarray(shown).save(tmp_path / reference, quality=100, subsampling="4:4:4", speed=10)
        (tmp_path / f"{index}.avif").write_bytes(file)
        for name, x in ((f"{index}.avif", left), (reference, left + beside)):
            page += f"<img src={name} style='position: absolute; left: {x}px; top: {top}px'>"
    (tmp_path / "page.html").write_text(page)
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += [f"--user-data-dir={tmp_path / 'profile'}", "--force-color-profile=srgb", "--window-size=1750,900"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [CHROMIUM, *flags, f"--screenshot={tmp_path / 'screen.png'}", (tmp_path / "page.html").as_uri()]
    subprocess.run(command, check=True, capture_output=True, timeout=300)

    screen = np.asarray(Image.open(tmp_path / "screen.png").convert("RGB"))
    for (_, _, shown), (left, top) in zip(samples, places, strict=True):
        height, width, _ = shown.shape
        seen, reference = (screen[top : top + height, x : x + width] for x in (left, left + beside))
        assert psnr(seen, reference) > 44
        assert np.abs(seen[:, -1].astype(int) - shown[:, -1, :3]).max() <= 3  # the last column is always opaque


@pytest.mark.parametrize("kind", ["plain", "tiled-alpha"])
def test_metadata_is_where_others_find_it_and_nothing_is_stored_twice(kind):
    described = metadata()
    chunks, file, _ = sample(kind, described)
    found = Image.open(io.BytesIO(file), formats=["AVIF"]).info
    assert (found["icc_profile"], found["xmp"]) == (described.icc, described.xmp)
    assert found["exif"].endswith(described.exif)
    assert chunks_of(file) == chunks
    frames = Tiles.unpack(chunks[Tag.AV1], Header.of(chunks).colour_shape).frames
    assert all(file.count(piece) == 1 for piece in (described.icc, described.exif, described.xmp, *frames))
    assert len(file) - len(sample(kind)[1]) < len(described.icc + described.exif + described.xmp) + 200


@pytest.mark.skipif(not AVIFDEC, reason="needs avifdec")
@pytest.mark.parametrize(
    ("described", "primaries", "transfer"),
    [
        (Metadata(), 1, 13),
        (Metadata(cicp=(9, 16, 0, 1)), 9, 16),
    ],
)
def test_avifdec_finds_the_colour_space(tmp_path, described, primaries, transfer):
    chunks, file, _ = sample("plain", described)
    (tmp_path / "in.avif").write_bytes(file)
    report = subprocess.run([AVIFDEC, "--info", "in.avif"], cwd=tmp_path, check=True, capture_output=True, text=True)
    words = " ".join(report.stdout.replace(":", " ").split())
    assert f"Color Primaries {primaries} * Transfer Char. {transfer} * Matrix Coeffs. 6 " in words
    assert chunks_of(file) == chunks


def test_a_picture_is_one_item_up_to_av1s_limit_since_firefox_shows_no_grid(monkeypatch):
    monkeypatch.setattr(av1_encoder, "TILE_AREA", 64 * 64)  # where a .mottle file is cut into tiles
    pixels = np.dstack([photo("chelsea")[:96, :128], np.broadcast_to(np.arange(128, 256, dtype=np.uint8), (96, 128))])
    for exact in False, True:
        file = mottle.encode(pixels, format="avif", effort=1, lossless_alpha=exact)
        assert (file.count(b"av01"), file.count(b"grid")) == (2, 0)
    sizes = [(8192, 4352), (32768, 1088), (8193, 4352), (32769, 1)]
    assert [av1_encoder.fits_one_frame(*size) for size in sizes] == [True, True, False, False]


def test_a_plain_avif_is_named_as_such():
    file = io.BytesIO()
    Image.new("RGB", (8, 8)).save(file, "AVIF")
    with pytest.raises(FormatError, match="plain AVIF"):
        chunks_of(file.getvalue())


def test_a_file_without_av1_data_cannot_be_an_avif():
    with pytest.raises(MottleError, match="AV1"):
        as_avif({Tag.HEADER: Header(8, 8, 3, 16).pack(), Tag.WAVELET: b"coefficients"}, None)


def test_every_changed_byte_and_every_cut_is_noticed():
    _, file, _ = sample("alpha", metadata())
    for at in range(len(file)):
        for damaged in (file[:at], file[:at] + bytes([file[at] ^ 1]) + file[at + 1 :]):
            with pytest.raises(FormatError):
                chunks_of(damaged)


def test_the_box_cannot_multiply_the_file():
    chunks, _, _ = sample("plain")
    avif = b"\0\0\0\x40ftypavif" + bytes(52)
    with pytest.raises(FormatError, match="points outside"):
        chunks_of(avif_extension.append(avif, [avif] * 1000, chunks))


def test_damage_behind_a_repaired_checksum_gives_chunks_or_an_error():
    _, file, _ = sample("tiled-alpha", metadata())
    extension = file.rindex(b"uuid") - 4
    generator = random.Random(3)
    outcomes = set()
    for _ in range(3000):
        damaged = bytearray(file)
        start, end = generator.choice([(0, 40), (0, len(file)), (extension, len(file))])
        for _ in range(generator.randint(1, 3)):
            damaged[generator.randrange(start, end)] = generator.choice([0, 1, 255, generator.randrange(256)])
        try:
            outcomes.add(type(chunks_of(with_checksum(damaged))))
        except FormatError:
            outcomes.add("refused")
    assert outcomes == {dict, "refused"}


def test_reading_chunks_loads_neither_numpy_nor_pillow():
    script = "import sys, mottle.chunks; print({'numpy', 'PIL'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout.strip() == "set()"
