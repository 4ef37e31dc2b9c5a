"""An AVIF file that exiftool has edited decodes as before, with the new metadata. Damage is still refused."""

import shutil
import subprocess
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from picture_files import SRGB_PROFILE, exif, parsed_exif
from pictures import photo
from PIL.ExifTags import Base

import mottle
from mottle.bitstream.avif_boxes import boxes
from mottle.bitstream.container import Tag
from mottle.bitstream.errors import FormatError
from mottle.chunks import chunks_of
from mottle.files.metadata import icc, transfer
from mottle.metadata import Metadata
from mottle.picture import Picture, as_picture
from mottle.structure.av1 import encoder as av1_encoder

pytestmark = pytest.mark.skipif(not shutil.which("exiftool"), reason="needs exiftool")

CONFORMANCE = Path(__file__).parent / "conformance"
XMP = (
    b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
    b'<rdf:Description rdf:about="" xmlns:xmp="http://ns.adobe.com/xap/1.0/" xmp:Rating="1"/></rdf:RDF></x:xmpmeta>'
)
DESCRIBED = Metadata(icc=icc.made(2.2, transfer.CHROMATICITIES[12]), exif=exif(), xmp=XMP, iptc=b"\x1c\x02\x78\0\1a")
RATED = b"<xmp:Rating>4</xmp:Rating>"


@cache
def written(kind):
    pixels = photo("coffee")[200:264, 100:228]
    with pytest.MonkeyPatch.context() as patch:
        if kind == "tiles and alpha":
            patch.setattr(av1_encoder, "MAX_TILE_AREA", 64 * 64)
            pixels = np.dstack([pixels, np.broadcast_to(np.arange(128, 256, dtype=np.uint8), (64, 128))])
        return mottle.encode(Picture(pixels, Metadata() if kind == "bare" else DESCRIBED), 30, format="avif", effort=1)


@pytest.fixture
def edit(tmp_path):
    def edited(data, *arguments):
        (path := tmp_path / "picture.avif").write_bytes(data)
        subprocess.run(["exiftool", "-overwrite_original", *arguments, path], check=True, capture_output=True)
        assert path.read_bytes() != data
        return path.read_bytes()

    return edited


@pytest.mark.parametrize("kind", ["bare", "described", "tiles and alpha"])
def test_the_picture_is_the_same_and_the_metadata_is_new(edit, kind):
    data = edit(written(kind), "-Artist=Somebody", "-XMP:Rating=4")
    assert Tag.TEXTURE in chunks_of(data)
    assert_array_equal(mottle.decode(data), mottle.decode(written(kind)))
    before, after = (mottle.info(each).metadata for each in (written(kind), data))
    assert parsed_exif(after.exif)[Base.Artist] == "Somebody" and RATED in after.xmp
    assert replace(after, exif=before.exif, xmp=before.xmp) == before
    assert_array_equal(as_picture(data).pixels, mottle.decode(data))  # as an input, too


def test_a_second_edit_may_leave_every_length_as_it_is(edit):
    first = edit(written("described"), "-XMP:Rating=3")
    second = edit(first, "-XMP:Rating=4")
    assert len(second) == len(first) and RATED in mottle.info(second).metadata.xmp


def test_deleted_metadata_stays_deleted(edit):
    data = edit(written("described"), "-all=")
    assert mottle.info(data).metadata == Metadata(iptc=DESCRIBED.iptc)  # which exiftool cannot see
    assert_array_equal(mottle.decode(data), mottle.decode(written("described")))


def test_a_replaced_profile_counts(edit, tmp_path):
    (tmp_path / "new.icc").write_bytes(SRGB_PROFILE)
    data = edit(written("described"), f"-ICC_Profile<={tmp_path / 'new.icc'}")
    assert mottle.info(data).metadata.icc == SRGB_PROFILE


def test_the_gain_map_survives(edit):
    before = (CONFORMANCE / "gain-map-inside-avif.avif").read_bytes()
    assert chunks_of(edit(before, "-XMP:Rating=4"))[Tag.GAIN_MAP] == chunks_of(before)[Tag.GAIN_MAP]


def assert_damage_is_refused(data):
    """Whatever byte is changed, the file is refused or gives the same chunks, but for its EXIF and XMP."""
    expected, refused = chunks_of(data), 0
    for at in range(len(data)):
        with pytest.raises(FormatError):
            chunks_of(data[:at])
        try:
            found = chunks_of(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])
        except FormatError:
            refused += 1
        else:
            assert all(found.get(tag) == expected.get(tag) for tag in set(Tag) - {Tag.EXIF, Tag.XMP})
    assert refused > len(expected[Tag.AV1])


def test_damage_to_an_edited_files_picture_is_refused(edit):
    data = edit(written("tiles and alpha"), "-Artist=Somebody")
    assert [kind for kind, _ in boxes(data)][-1] == b"mdat"
    assert_damage_is_refused(data)


def test_a_file_of_an_early_release_may_be_given_metadata_that_it_did_not_have(edit):
    early = (CONFORMANCE / "soft-alpha-inside-avif.avif").read_bytes()
    data = edit(early, "-Artist=Somebody")
    assert_array_equal(mottle.decode(data), mottle.decode(early))
    assert b"Somebody" in mottle.info(data).metadata.exif
    with pytest.raises(FormatError):
        frame = data.index(chunks_of(early)[Tag.AV1][-20:])
        mottle.decode(data[:frame] + bytes([data[frame] ^ 1]) + data[frame + 1 :])


def test_any_other_edit_of_such_a_file_is_named(edit):
    with pytest.raises(FormatError, match="earlier mottle"):
        mottle.decode(edit((CONFORMANCE / "inside-avif.avif").read_bytes(), "-Artist=Somebody"))
