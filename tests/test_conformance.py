"""Stored files of format 1 decode to their stored pictures. Files are added here, and never rewritten."""

from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest

import mottle
from mottle import native
from mottle.bitstream.container import Tag
from mottle.chunks import chunks_of
from mottle.cli.main import main
from mottle.metadata import Text
from mottle.picture import as_picture

FOLDER = Path(__file__).parent / "conformance"
FILES = sorted([*FOLDER.glob("*.mottle"), *FOLDER.glob("*.avif")])
PICTURES = [path for path in FILES if Tag.MODEL not in chunks_of(path.read_bytes())]


def tolerance(chunks):
    """Peak and root mean square error, in 8-bit levels."""
    if not chunks.keys() & {Tag.AV1, Tag.TEXTURE, Tag.FIELDS, Tag.MENDS, Tag.MODEL}:  # all in integers
        return 0, 0
    if Tag.AV1 in chunks and Tag.SAMPLE_MAP in chunks:  # the stored files' curves have slopes of up to 2.3
        return 5, 1.4
    if Tag.AV1 in chunks:  # builds of libavif round the conversion to RGB differently, and the texture follows it
        return (6, 0.8) if chunks.keys() & {Tag.TEXTURE, Tag.FIELDS} else (2, 0.6)
    return 1, 0.1


def stored_picture(path):
    pixels = as_picture(path.with_suffix(".png")).pixels
    return np.array(pixels[..., 0] if pixels.shape[2] == 1 else pixels)


def assert_conforms(decoded, path):
    expected = stored_picture(path)
    assert (decoded.shape, decoded.dtype) == (expected.shape, expected.dtype)
    error = np.atleast_3d(decoded.astype(float) - expected) * 255 / np.iinfo(expected.dtype).max
    peak, typical = tolerance(chunks_of(path.read_bytes()))
    assert np.abs(error).max() <= peak
    assert np.sqrt(np.mean(error**2)) <= typical
    if error.shape[2] in (2, 4):
        assert not error[..., -1].any()


@pytest.mark.parametrize("built", [native.built, lambda: None], ids=["installed", "numpy"])
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_a_stored_file_decodes_to_its_picture(path, built, monkeypatch, tmp_path):
    monkeypatch.setattr(native, "built", built)
    if path not in PICTURES:
        assert main(["synth", str(path), "--size", "48x40", "--seed", "7", "-o", str(tmp_path / "drawn.png")]) == 0
        decoded = stored_picture(tmp_path / "drawn.png")
    else:
        decoded = mottle.decode(path.read_bytes())
    assert_conforms(decoded, path)


def test_one_step_of_a_16_bit_wavelet_picture_is_noticed():
    path = FOLDER / "wavelet-deep-grey-alpha.mottle"
    decoded = stored_picture(path)
    decoded[0, 0, 0] ^= 1
    with pytest.raises(AssertionError):
        assert_conforms(decoded, path)


def test_every_chunk_is_covered():
    assert {tag for path in FILES for tag in chunks_of(path.read_bytes())} == set(Tag)


def test_stored_metadata_is_read():
    metadata = mottle.info((FOLDER / "metadata.mottle").read_bytes()).metadata
    assert metadata.icc[36:40] == b"acsp"
    assert b"mottle conformance" in metadata.exif
    assert metadata.xmp.startswith(b"<x:xmpmeta")
    assert (metadata.cicp, metadata.gamma) == ((1, 13, 0, 1), 45455)


def test_stored_gain_maps_are_read():
    ramp = np.arange(16) * 16 + np.arange(12)[:, None]
    grey, colour = (as_picture(FOLDER / name).gain_map for name in ("gain-map.mottle", "gain-map-inside-avif.avif"))
    assert np.array_equal(grey.pixels[..., 0], ramp)
    assert astuple(grey.gains) == (0, 2.5, ((-0.25, 2.5, 0.5, 1 / 64, 1 / 32),), True)
    assert np.abs(colour.pixels - np.dstack([ramp, ramp // 2, 255 - ramp])).mean() < 2
    assert astuple(colour.gains) == (0, 2, tuple((0, high, 1, 0, 0) for high in (2, 1.5, 1)), False)
    assert colour.alternate.cicp == (9, 16, 0, 1)


def test_the_metadata_of_a_stored_edit_is_the_editors():
    metadata = mottle.info(FOLDER / "edited-by-exiftool.avif").metadata
    assert metadata.icc[36:40] == b"acsp"
    assert b"mottle conformance" in metadata.exif and b"<xmp:Rating>4<" in metadata.xmp


def test_stored_captions_resolution_and_light_levels_are_read():
    metadata = mottle.info(FOLDER / "metadata-more.mottle").metadata
    assert metadata.iptc == b"\x1c\x02\x78\x00\x12mottle conformance"
    assert metadata.texts == (Text("Comment", "café", latin1=True), Text("Title", "写真", "ja", "題"))
    assert (metadata.dpi, metadata.aspect, metadata.light_level) == ((300, 299.9994), (2, 1), (10_000_000, 4_000_000))
    assert metadata.mastering_display == (35400, 14600, 8500, 39850, 6550, 2300, 15635, 16450, 10_000_000, 1)
