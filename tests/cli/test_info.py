"""`mottle info` tells what an archive's owner would otherwise need another tool for."""

import json
from pathlib import Path

import numpy as np
import pytest
from pictures import photo
from PIL import Image
from PIL.ExifTags import IFD, Base
from scipy import stats

import mottle
from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.bitstream.gain_map import ChannelGains, Gains
from mottle.bitstream.header import Header
from mottle.cli.main import main
from mottle.files.gain_map import GainMap
from mottle.metadata import Metadata
from mottle.picture import Picture
from mottle.regions.chunk import Kind, Regions
from mottle.regions.model import FieldModel, RegionModel
from mottle.structure.av1 import encoder as av1
from mottle.structure.interface import Settings
from mottle.texture import region_chunk

CAT = photo("chelsea")[100:164, 100:196]
CONFORMANCE = Path(__file__).parent.parent / "conformance"


@pytest.fixture
def shown(tmp_path, capsys):
    """A function from a file's bytes to what the command prints of it: as text, and as JSON."""

    def show(data):
        (path := tmp_path / "file").write_bytes(data)
        assert main(["info", str(path)]) == 0
        text = capsys.readouterr().out
        assert main(["info", str(path), "--json"]) == 0
        return text, json.loads(capsys.readouterr().out)

    return show


def exif(make, model, date, zone=""):
    block = Image.Exif()
    block[Base.Make], block[Base.Model] = make, model
    block[IFD.Exif] = {Base.DateTimeOriginal: date, Base.OffsetTimeOriginal: zone}
    return block.tobytes().removeprefix(b"Exif\0\0")


@pytest.mark.parametrize(
    ("metadata", "date", "camera"),
    [
        ({"exif": exif("Acme", "One", "2020:05:01 10:20:30", "+02:00")}, "2020-05-01T10:20:30+02:00", "Acme One"),
        ({"exif": exif("ACME INC", "Acme 2  ", "2020:05:01 10:20:30")}, "2020-05-01T10:20:30", "Acme 2"),
        ({"exif": exif("Acme", "\x1b[2J", "0000:00:00 00:00:00")}, None, "Acme \x1b[2J"),
        ({"xmp": b'<r xmp:CreateDate="1987-06"><tiff:Model>A &amp; B</tiff:Model></r>'}, "1987-06", "A & B"),
        ({"exif": b"II*\0\xff\xff\xff\xff", "xmp": b"\xff"}, None, None),
        ({}, None, None),
    ],
    ids=["zone", "maker repeated", "clock not set", "XMP", "damaged", "none"],
)
def test_date_and_camera(shown, metadata, date, camera):
    chunks = container.unpack(mottle.encode(CAT[:4, :4], lossless=True))
    text, fields = shown(container.pack(chunks | Metadata(**metadata).chunks()))
    assert (fields["date"], fields["camera"]) == (date, camera) and "\x1b" not in text
    assert (f"date        {date.replace('T', ' ')}\n" in text) if date else "date" not in text
    assert ("camera" in text) == bool(camera)


@pytest.mark.parametrize("format", ["mottle", "avif"])
def test_the_distortion_and_the_mends(shown, format):
    flat_then_fur = np.hstack([np.full((64, 64, 3), 128, np.uint8), CAT[:, :32]])
    data = mottle.encode(flat_then_fur, 5, effort=2, keep=[(88, 0, 8, 8)], structure="av1", format=format)
    text, fields = shown(data)
    info = mottle.info(data)
    assert isinstance(info, mottle.Info) and 0 < info.distortion.mean < info.distortion.worst
    assert fields["distortion"] == {
        "mean": info.distortion.mean,
        "worst": info.distortion.worst,
        "worst_box": [64, 0, 32, 64],
    }
    assert f"worst {info.distortion.worst:.3f} in the 32x64 pixels at (64, 0)" in text
    assert fields["layers"]["mends"] > 0 and "mends" in text and sum(fields["layers"].values()) == len(data)


@pytest.mark.parametrize("name", ["texture2-colour.mottle", "lossless-photo.mottle"])
def test_older_and_lossless_files_have_no_distortion(shown, name):
    text, fields = shown((CONFORMANCE / name).read_bytes())
    assert fields["distortion"] is fields["gain_map"] is None and fields["layers"]["mends"] == 0
    assert "distortion" not in text


def with_regions(size=(40, 56)):
    """A classical file. The first region is an L that reaches the last, partial row of blocks. The third is empty."""
    gmrf, texton = FieldModel(1, np.array([64, -8, 32, 0])), FieldModel(16, np.zeros((16, 9), int))
    models = [RegionModel(spectra, (0, 0, 0), 0, 0) for spectra in ((gmrf, texton), (texton,), (gmrf,))]
    kinds = np.array([[0, 1, 0, 3], [0, 1, 0, 0], [0, 2, 2, 0]])
    regions = Regions(tuple(models), (Kind(2, 0), Kind(5, 0), Kind(8, 1)), kinds, 0 * kinds)
    chunks = container.unpack(mottle.encode(CAT[:40, :56], texture=0, effort=1, structure="av1"))
    return container.pack(chunks | {Tag.HEADER: Header(*size[::-1], 3, 8).pack(), Tag.FIELDS: regions.pack()})


def test_regions_are_described_with_their_coefficients(shown):
    text, fields = shown(with_regions())
    first, second, unused = fields["regions"]
    assert first == {
        "model": "gmrf",
        "box": [16, 0, 48, 40],
        "pixels": 768,
        "skewness": 0,
        "kurtosis": 0,
        "octaves": (512 * 1 + 256 * 2.5) / 768,
        "fields": [
            {"model": "gmrf", "offsets": [[0, 1], [1, -1], [1, 0], [1, 1]], "coefficients": [0.5, -0.0625, 0.25, 0]},
            {"model": "texton", "offsets": [], "coefficients": []},
        ],
    }
    assert (second["box"], second["pixels"], unused["pixels"]) == ([48, 0, 56, 16], 128, 0)
    assert fields["split"]["regions"] == {"gmrf": 768 / 2240, "texton": 128 / 2240}
    assert fields["split"]["texture_model"] is None and fields["split"]["drawn"] == fields["layers"]["regions"] > 0
    assert "bytes to draw from, without a texture model" in text and "1.5 octaves drawn" in text


def test_the_moments_are_those_of_the_noise_that_is_drawn():
    flat, kinds = np.full((256, 256), 100, np.uint8), np.ones((16, 16), int)
    sparse = RegionModel((FieldModel(1, np.array([40, 0, 40, 0]), gain=32),), (), 81, 127)  # an impulse in 4 pixels
    chunks = {
        Tag.HEADER: Header(256, 256, 1, 8).pack(),
        Tag.AV1: av1.encode(flat[..., None], Settings(60, 1, False, False)),
    }
    data = container.pack(chunks | {Tag.FIELDS: Regions((sparse,), (Kind(4, 0),), kinds, 0 * kinds).pack()})
    (region,), drawn = mottle.info(data).regions, mottle.decode(data).ravel().astype(float)
    assert region.skewness > 1
    assert (region.skewness, region.kurtosis) == pytest.approx((stats.skew(drawn), stats.kurtosis(drawn)), rel=0.1)


def test_an_older_files_gmrf_has_its_coefficients_too(shown):
    data = (CONFORMANCE / "region-gmrf.mottle").read_bytes()
    described, info = shown(data)[1]["regions"][0], mottle.info(data)
    stored = region_chunk.unpack(container.unpack(data)[Tag.REGIONS], info.height, info.width)[0].components[0]
    assert described["fields"][0]["coefficients"] == [
        value / 64 for value in np.frombuffer(stored.spectrum[1:], np.int8)
    ]
    assert described["octaves"] is None and described["fields"][0]["offsets"][0] == [0, 1]


@pytest.mark.parametrize("size", [(10**6, 10**6), (1, 2 * 10**8)])
def test_a_huge_header_does_not_make_it_decode_a_huge_map(size):
    with pytest.warns(mottle.MottleWarning, match="regions are not listed"):
        info = mottle.info(with_regions(size))
    assert (info.height, info.width, info.regions) == (*size, ())


def test_a_gain_map_is_shown_and_a_damaged_one_is_no_obstacle(shown):
    data = mottle.encode(
        Picture(CAT, gain_map=GainMap(CAT[::2, ::2, :1], Gains(0, 2.5, (ChannelGains(0, 2),)))), effort=1
    )
    text, fields = shown(data)
    assert fields["gain_map"] == {"width": 48, "height": 32, "channels": 1, "headroom": 2.5}
    assert "48x32, for HDR up to 2.5 stops" in text and fields["layers"]["gain_map"] > 0
    assert shown(container.pack(container.unpack(data) | {Tag.GAIN_MAP: b"\0"}))[1]["gain_map"] is None


def test_of_several_files_a_bad_one_is_named_and_the_others_are_shown(capsys):
    paths = [str(CONFORMANCE / name) for name in ("alpha.mottle", "alpha.png", "model-gmrf.mottle")]
    assert main(["info", *paths]) == 1
    out, error = capsys.readouterr()
    assert [part.split()[:2] for part in out.split("\n\n")] == [["file", paths[0]], ["file", paths[2]]]
    assert error == f"mottle: {paths[1]}: not a mottle file\n"
    assert main(["info", "--json", *paths[::2]]) == 0
    assert [each["file"] for each in json.loads(capsys.readouterr().out)] == paths[::2]
