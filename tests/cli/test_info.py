"""`mottle info` tells what an archive's owner would otherwise need another tool for."""

import json
from pathlib import Path

import numpy as np
import pytest
from pictures import photo
from PIL import Image
from PIL.ExifTags import IFD, Base

import mottle
from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.bitstream.gain_map import ChannelGains, Gains
from mottle.cli.main import main
from mottle.files.gain_map import GainMap
from mottle.metadata import Metadata
from mottle.picture import Picture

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
