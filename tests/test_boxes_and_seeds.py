"""A box has exactly the pixels of the whole picture, and so has any number of threads. A seed draws other noise."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pictures import photo

import mottle
from mottle import native, parallel
from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.bitstream.header import Header
from mottle.chunks import chunks_of
from mottle.regions.chunk import Kind, Regions
from mottle.structure.av1 import encoder as av1_encoder
from mottle.texture import region_chunk
from mottle.texture.geometry import blocks

FOLDER = Path(__file__).parent / "conformance"
STORED = [path for path in sorted(FOLDER.glob("*.mottle")) if Tag.MODEL not in chunks_of(path.read_bytes())]
HEIGHT, WIDTH = 581, 899  # several of each stage's tiles, and no whole number of blocks

in_both_decoders = pytest.mark.parametrize("built", [native.built, lambda: None], ids=["installed", "numpy"])


@cache
def large_chunks():
    """With AV1 tiles, texture, mends and alpha."""
    pixels = np.tile(photo("coffee"), (2, 2, 1))[:HEIGHT, :WIDTH]
    alpha = np.broadcast_to(np.arange(WIDTH) % 256, (HEIGHT, WIDTH)).astype(np.uint8)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(av1_encoder, "TILE_AREA", 150_000)
        chunks = chunks_of(mottle.encode(np.dstack([pixels, alpha]), 30, effort=1, keep=[(340, 150, 90, 70)]))
    assert chunks.keys() >= {Tag.TEXTURE, Tag.MENDS}
    return {tag: payload for tag, payload in chunks.items() if tag is not Tag.FIELDS}


def superblock_regions():
    """Chunk R, with regions that touch each other and the picture's edges."""
    stored = chunks_of((FOLDER / "regions-touching.mottle").read_bytes())[Tag.REGIONS]
    first, second, *_ = region_chunk.unpack(stored, 128, 192)
    regions = [replace(first, runs=(3, 5, 10, 6, 8, 20, 80, 4)), replace(second, runs=(20, 2, 13, 3, 80, 17, 12, 3))]
    return {Tag.REGIONS: region_chunk.pack(regions)}


def block_regions():
    """Chunk F, with a wide gap between its regions, and more filters than the library keeps."""
    chunks = chunks_of((FOLDER / "fields-every-kind.mottle").read_bytes())
    stored = Regions.unpack(chunks[Tag.FIELDS], Header.of(chunks).colour_shape)
    kinds = tuple(Kind(depth, region) for depth in range(1, 9) for region in range(len(stored.models)))
    generator, (rows, columns) = np.random.default_rng(0), blocks(HEIGHT, WIDTH)
    labels = generator.integers(0, len(kinds) + 1, (rows, columns), np.uint8).repeat(6, 0).repeat(7, 1)[:rows, :columns]
    labels[14:30, 5:25] = 0
    strengths = generator.integers(-4, 1, labels.shape)
    return {Tag.FIELDS: replace(stored, kinds=kinds, map=labels, strengths=strengths).pack()}


@cache
def large_file(regions):
    return container.pack(large_chunks() | regions())


with_each_kind_of_region = pytest.mark.parametrize("regions", [superblock_regions, block_regions])


def boxes_in(picture, count):
    height, width = picture.shape[:2]
    generator = np.random.default_rng(count)
    yield from [(0, 0, width, height), (0, 0, 1, 1), (width - 1, height - 1, 1, 1)]
    for _ in range(count):
        (left, right), (top, bottom) = (np.sort(generator.choice(side + 1, 2, False)) for side in (width, height))
        yield left, top, right - left, bottom - top


def assert_boxes_match(data, count, **options):
    whole = mottle.decode(data, **options)
    for left, top, width, height in boxes_in(whole, count):
        part = mottle.decode(data, box=(left, top, width, height), **options)
        assert_array_equal(part, whole[top : top + height, left : left + width], strict=True)


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_boxes_of_a_stored_file_and_of_its_preview(path):
    for scale in 1, 4:
        assert_boxes_match(path.read_bytes(), 3, scale=scale)


@pytest.mark.skipif(not native.built(), reason="NumPy cuts a box from the whole picture")
@pytest.mark.parametrize("options", [{}, {"texture": 0}, {"scale": 2}], ids=str)
@with_each_kind_of_region
def test_boxes_of_a_picture_of_many_tiles(regions, options):
    assert_boxes_match(large_file(regions), 8, **options)


@with_each_kind_of_region
def test_numpy_draws_that_picture_alike(regions, monkeypatch):
    installed = mottle.decode(large_file(regions))
    monkeypatch.setattr(native, "built", lambda: None)
    part = mottle.decode(large_file(regions), box=(5, 7, WIDTH - 5, HEIGHT - 7))
    difference = np.abs(part.astype(int) - installed[7:, 5:])
    assert difference.max() <= 2
    assert difference.mean() < 0.001


def wavelet_file():
    return mottle.encode(photo("coffee"), structure="wavelet", texture=0, mends=False)


@pytest.mark.parametrize(
    "made",
    [partial(large_file, superblock_regions), partial(large_file, block_regions), wavelet_file],
    ids=["superblock regions", "block regions", "wavelet"],
)
def test_the_number_of_threads_changes_no_pixel(made, monkeypatch):
    data = made()
    monkeypatch.setattr(parallel, "usable_cores", lambda: 8)
    alone = mottle.decode(data, threads=1)
    for threads in 2, 5:
        assert_array_equal(mottle.decode(data, threads=threads), alone)


@in_both_decoders
@pytest.mark.parametrize(
    "box", [(0, 0, 92, 75), (90, 74, 1, 2), (0, 0, 0, 0), (-1, 0, 4, 4), (0, 0, 4), (0, 0, 4.5, 4), (2**70, 0, 1, 1)]
)
def test_a_box_that_is_not_inside_the_picture_is_refused(box, built, monkeypatch):
    monkeypatch.setattr(native, "built", built)
    with pytest.raises(mottle.MottleError, match="the box must"):
        mottle.decode(FOLDER / "av1-colour.mottle", box=box)


@in_both_decoders
@pytest.mark.parametrize("name", ["texture2-strong", "regions-touching"])
def test_a_seed_draws_other_noise_of_the_same_power(name, built, monkeypatch):
    monkeypatch.setattr(native, "built", built)
    data = (FOLDER / f"{name}.mottle").read_bytes()
    assert_array_equal(mottle.decode(data, seed=0), mottle.decode(data))
    a, b, c, d = (mottle.decode(data, seed=seed).astype(float) for seed in (0, 1, 2, 2**64 - 1))
    assert (a - b).std() > 1
    assert (a - b).std() == pytest.approx((c - d).std(), rel=0.15)
    assert abs(np.mean(np.sign(a - b) * np.sign(c - d))) < 0.05  # signs, since a few blocks have most of the power
