"""A second, naive decoder, written from docs/format/ alone, agrees with the real one.

It takes only the decoded structure and the files of weights from mottle. The slow_*.py beside this file are its parts.
"""

from pathlib import Path

import numpy as np
import pytest
from slow_fields import draw_fields
from slow_mends import draw_mends
from slow_regions import draw_regions
from slow_streams import Fields, chunks_in, each_in, file_of, varint
from slow_texture import draw_texture

import mottle
from mottle.bitstream.measurement import Measured

FOLDER = Path(__file__).parent.parent / "conformance"
MENDED = sorted(path.stem for path in FOLDER.glob("*mends*.mottle") if "samples" not in path.stem)  # not chunk S
OF_MODEL_3 = sorted(path.stem for path in FOLDER.glob("texture3-*.mottle"))
WITH_FIELDS = sorted(path.stem for path in FOLDER.glob("fields-*.mottle"))


def stored(name):
    return (FOLDER / f"{name}.mottle").read_bytes()


def structure_of(chunks):
    """(coded channels, rows, columns), from a file that holds nothing else."""
    width, height, channels, depth = each_in(chunks["H"], Fields.varint)
    header = b"".join(map(varint, (width, height, 1 if channels < 3 or "G" in chunks else 3, depth)))
    bare = file_of({"H": header} | {tag: chunks[tag] for tag in "VW" if tag in chunks})
    return np.atleast_3d(mottle.decode(bare)).transpose(2, 0, 1)


def slow_decode(file, setting):
    """The colour of a lossy picture without chunk S, as (rows, columns, channels)."""
    chunks = chunks_in(file)
    picture = mean = structure = structure_of(chunks)
    if "T" in chunks:
        picture, mean, drawn, s = draw_texture(chunks["T"], structure, setting)
        if "R" in chunks and s:
            picture = draw_regions(chunks["R"], picture, mean, drawn, s)
        picture, mean = (each[:, : structure.shape[1], : structure.shape[2]] for each in (picture, mean))
    if "F" in chunks and setting:
        picture, mean = draw_fields(chunks["F"], picture, mean, setting, "T" in chunks)
    if "N" in chunks:
        picture = draw_mends(
            chunks["N"], structure, mean, picture, min(setting, 1) if chunks.keys() & {"T", "F"} else 1
        )
    return np.repeat(picture, 3 if "G" in chunks else 1, 0).transpose(1, 2, 0)


def assert_same_picture(file, setting=1):
    slow, real = slow_decode(file, setting), np.atleast_3d(mottle.decode(file, texture=setting))
    assert (slow.shape, slow.dtype) == (real.shape, real.dtype)
    levels = abs(slow.astype(int) - real) / (np.iinfo(real.dtype).max / 255)
    assert levels.max() <= 1
    assert levels.mean() < 0.005


@pytest.mark.parametrize(
    "name",
    [
        *("texture-colour", "texture-damped", "texture-strong", "texture-faded", "regions-touching"),
        *("texture2-colour", "texture2-strong", "texture2-faded", "texture2-region"),
        *("texture2-grey", "texture2-wavelet-deep", *sorted({*MENDED, *WITH_FIELDS, *OF_MODEL_3})),
    ],
)
def test_the_described_decoder_gives_the_same_picture(name):
    assert_same_picture(stored(name))


@pytest.mark.parametrize("setting", [0, 0.4, 2])
@pytest.mark.parametrize("name", ["mends-every-kind", "mends-region", "texture3-clipped", *WITH_FIELDS])
def test_the_texture_setting_acts_as_described(name, setting):
    assert_same_picture(stored(name), setting)


@pytest.mark.parametrize("name", MENDED)
def test_mends_without_a_texture_layer_are_drawn_as_described(name):
    chunks = {tag: payload for tag, payload in chunks_in(stored(name)).items() if tag not in "TR"}
    assert_same_picture(file_of(chunks), 0.4)


@pytest.mark.parametrize("name", ["mends-av1", "mends-grey-rgb-deep"])
def test_the_measured_distortion_is_stored_as_described(name):
    chunks = chunks_in(stored(name))
    width, height, *_ = each_in(chunks["H"], Fields.varint)
    fields = Fields(chunks["q"])
    mean, worst = np.frombuffer(fields.read(4), "<f2").tolist()
    superblocks = [(x, y) for y in range(0, height, 64) for x in range(0, width, 64)]
    x, y = superblocks[fields.varint()]
    expected = Measured(mean, worst, (x, y, min(width - x, 64), min(height - y, 64)))
    assert Measured.unpack(chunks["q"], width, height) == expected
    assert 0 < mean <= worst
