"""libmottle gives what the NumPy decoder does: for whole pictures, previews and damaged files."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from pictures import photo

import mottle
from mottle import native, numpy_decoder
from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.bitstream.header import Header
from mottle.chunks import chunks_of
from mottle.native import decoding, make_weights
from mottle.options import View

library = pytest.importorskip("mottle.native._library")

FOLDER = Path(__file__).parent / "conformance"
EVERY_FILE = {path.name: path.read_bytes() for path in sorted([*FOLDER.glob("*.mottle"), *FOLDER.glob("*.avif")])}
FILES = {name: data for name, data in EVERY_FILE.items() if Tag.MODEL not in chunks_of(data)}
VIEWS = [View(), View(texture=0), View(texture=0.6, seed=7), View(texture=2), View(scale=2), View(scale=8)]


def in_numpy(data, view):
    chunks = chunks_of(data)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(native, "built", lambda: None)
        return numpy_decoder.decode(chunks, Header.of(chunks), view)


def in_c(data, view, lanes=16):
    """The library gets the file's own bytes, so it reads the AVIF boxes too."""
    return decoding.decode(SimpleNamespace(lanes=lambda: lanes, decode=library.decode), data, view)


def assert_alike(actual, expected, data, view):
    """Integer stages agree exactly. In floating point a few samples round the other way."""
    assert (actual.shape, actual.dtype) == (expected.shape, expected.dtype)
    chunks = chunks_of(data)
    if view.scale > 1 or not chunks.keys() & {Tag.TEXTURE, Tag.FIELDS, Tag.MENDS}:
        assert_array_equal(actual, expected)
        return
    error = np.abs(actual.astype(float) - expected) * 255 / np.iinfo(expected.dtype).max
    assert error.max() <= (3 if chunks.keys() & {Tag.REGIONS, Tag.SAMPLE_MAP} else 1)  # these enlarge a difference
    assert error.mean() < 0.003


def test_the_weights_files_are_up_to_date():
    assert not make_weights.out_of_date(), "run python -m mottle.native.make_weights"


@pytest.mark.parametrize("name", FILES)
def test_every_view_of_a_stored_file(name):
    for view in VIEWS:
        expected = in_numpy(FILES[name], view)
        for lanes in (4, 8, 16):
            assert_alike(in_c(FILES[name], view, lanes), expected, FILES[name], view)


@pytest.mark.parametrize("depth", [8, 16])
@pytest.mark.parametrize("options", [{"lossless": True}, {"structure": "wavelet", "texture": 0, "mends": False}])
def test_a_pyramid_of_several_tiles(options, depth):
    pixels = photo("coffee")[:215, :421]
    if depth == 16:  # sharp edges over the whole range, whose taps do not fit 16 bits
        pixels = pixels * np.uint16(257) ^ np.random.default_rng(0).integers(0, 64, pixels.shape, np.uint16)
        pixels[::37] = 65535
    data = mottle.encode(pixels, effort=1, **options)
    for view in View(), View(scale=4):
        assert_array_equal(in_c(data, view), in_numpy(data, view))


EDITS = st.lists(st.tuples(st.integers(0, 24) | st.integers(0, 9999), st.binary(max_size=3), st.booleans()), max_size=3)


def outcome(decode, data):
    try:
        return decode(data, View())
    except mottle.MottleError as error:
        return error


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(sorted(FILES)), st.integers(0, 99), EDITS.filter(bool))
def test_both_refuse_the_same_damaged_files(name, which, edits):
    chunks = chunks_of(FILES[name])
    tags = [tag for tag in chunks if tag.isupper() and tag is not Tag.HEADER]
    tag = tags[which % len(tags)]
    payload = bytearray(chunks[tag])
    for at, inserted, replaces in edits:
        at %= len(payload) + 1
        payload[at : at + (len(inserted) if replaces else at % 3)] = inserted
    data = container.pack(chunks | {tag: bytes(payload)})
    actual, expected = outcome(in_c, data), outcome(in_numpy, data)
    assert type(actual) is type(expected)
    if isinstance(expected, np.ndarray) and not chunks.keys() & {Tag.TEXTURE, Tag.FIELDS, Tag.MENDS}:
        assert_array_equal(actual, expected)


@pytest.mark.parametrize("name", ["inside-avif.avif", "edited-by-exiftool.avif"])
def test_both_refuse_the_same_damaged_avif_files(name):
    data, view = FILES[name], View(scale=8)
    expected = in_c(data, view)
    for at in range(0, len(data), 7):
        damaged = data[:at] + bytes([data[at] ^ (1 << at % 8)]) + data[at + 1 :]
        try:
            actual = in_c(damaged, view)
        except mottle.MottleError:
            with pytest.raises(mottle.MottleError):
                chunks_of(damaged)
        else:  # the change is in metadata that has been edited anyway
            assert_array_equal(actual, expected)


def test_an_exception_in_a_callback_reaches_the_caller():
    def interrupt(share):
        if share > 0:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mottle.decode(FILES["av1-tiled.mottle"], progress=interrupt)
