"""Whatever the bytes, the decoder gives a picture or a MottleError."""

import tracemalloc
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mottle
from mottle.bitstream import adaptive, container
from mottle.bitstream.container import Tag
from mottle.bitstream.header import Header

FOLDER = Path(__file__).parent / "conformance"
FILES = {path.stem: path.read_bytes() for path in sorted(FOLDER.glob("*.mottle"))}
LIMIT = 200_000


def sealed(body):
    return body + zlib.crc32(body).to_bytes(4, "little")


def test_every_truncation_and_flipped_bit_is_noticed():
    data = FILES["texture-grey"]
    for at in range(len(data)):
        for damaged in (data[:at], data[:at] + bytes([data[at] ^ (1 << (at % 8))]) + data[at + 1 :]):
            with pytest.raises(mottle.MottleError):
                mottle.decode(damaged)


@pytest.mark.parametrize("data", [b"", b"\x89PNG\r\n\x1a\n" + bytes(40), "photo.mottle", None])
def test_foreign_input_is_refused(data):
    for read in (mottle.decode, mottle.info):
        with pytest.raises(mottle.MottleError):
            read(data)


def test_unknown_chunks_and_versions():
    data = FILES["texture-grey"]
    np.testing.assert_array_equal(mottle.decode(sealed(data[:-4] + b"z\x02hi")), mottle.decode(data))
    for later in (data[:-4] + b"Z\x02hi", data[:4] + b"\x02" + data[5:-4]):
        with pytest.raises(mottle.MottleError, match="upgrade mottle"):
            mottle.decode(sealed(later))


def test_a_huge_header_is_refused_before_anything_is_allocated():
    data = container.pack(container.unpack(FILES["region-gmrf"]) | {Tag.HEADER: Header(10**9, 10**9, 1, 8).pack()})
    tracemalloc.start()
    with pytest.raises(mottle.MottleError, match="over the limit"):
        mottle.decode(data)
    assert mottle.info(data).width == 10**9
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


EDITS = st.lists(
    st.tuples(st.integers(0, 24) | st.integers(0, 9999), st.integers(0, 3), st.binary(max_size=4)),
    min_size=1,
    max_size=4,
)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=500, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(sorted(FILES)), st.integers(0, 99), EDITS)
def test_fuzzed_chunks_with_the_checksum_repaired(name, which, edits):
    chunks = container.unpack(FILES[name])
    tag = list(chunks)[which % len(chunks)]
    payload = bytearray(chunks[tag])
    for at, removed, inserted in edits:
        at %= len(payload) + 1
        payload[at : at + (len(inserted) if removed else at % 3)] = inserted
    data = container.pack(chunks | {tag: bytes(payload)})
    try:
        info = mottle.info(data)
        picture = mottle.decode(data, max_pixels=LIMIT)
    except mottle.MottleError as error:
        assert "\n" not in str(error)
    else:
        assert np.atleast_3d(picture).shape == (info.height, info.width, info.channels)


@settings(max_examples=40, derandomize=True, deadline=None, database=None)
@given(st.tuples(*[st.integers(1, 6)] * 3), st.sampled_from([2, 16, 64]), st.booleans(), st.integers(0, 99))
def test_any_grid_survives_the_entropy_coder(shape, alphabet, smooth, seed):
    grid = adaptive.Grid(shape, alphabet, smooth)
    values = np.random.default_rng(seed).integers(-alphabet // 2, alphabet // 2, shape)
    np.testing.assert_array_equal(adaptive.decode(adaptive.encode([(grid, values)]), [grid])[0], values)


def test_the_entropy_coder_comes_near_the_entropy():
    probabilities = np.array([0.05, 0.9, 0.05])
    values = np.random.default_rng(0).choice([-1, 0, 1], (4, 100, 100), p=probabilities)
    bits = 8 * len(adaptive.encode([(adaptive.Grid(values.shape, 16, False), values)]))
    assert bits / values.size == pytest.approx(-probabilities @ np.log2(probabilities), rel=0.04)
