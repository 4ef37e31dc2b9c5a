"""From a file's chunks to a picture, stage by stage, in NumPy.

This defines the result, and runs where libmottle is not built. native/library/decode.c has the same stages in C.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.header import Header
from mottle.bitstream.soft_alpha import MARK_BITS, OPAQUE, TRANSPARENT, SoftAlpha
from mottle.chunks import coded_shape, structure_tag
from mottle.mends.chunk import Mends
from mottle.mends.drawing import Layers, mend
from mottle.options import View
from mottle.parallel import in_parallel
from mottle.progress import stage, unreported
from mottle.regions.chunk import Regions
from mottle.regions.drawing import draw
from mottle.sample_map import SampleMap
from mottle.structure.decoders import decoder_of
from mottle.structure.previews import block_means
from mottle.texture import region_chunk
from mottle.texture.draw.synthesis import synthesise, with_mean
from mottle.texture.parameters import Parameters

_STRUCTURE_SHARE, _TEXTURE_SHARE, _ALPHA_SHARE = 0.3, 0.4, 0.2  # of the time, roughly: for progress only


def decode(chunks: Chunks, header: Header, view: View) -> np.ndarray:
    """(H, W, C) pixels. A box is cut from the whole picture."""
    with stage(1 - _ALPHA_SHARE * header.has_alpha):
        pixels = _colour(chunks, header, view)
    if Tag.SAMPLE_MAP in chunks:
        sample_map = SampleMap.unpack(chunks[Tag.SAMPLE_MAP], math.prod(coded_shape(chunks, header)), header.depth)
        pixels = sample_map.restore(pixels, preview=view.scale > 1)
    if Tag.GREY in chunks:
        pixels = pixels.repeat(3, 2)
    if header.has_alpha:
        pixels = np.concatenate([pixels, _alpha(chunks, header, view.scale)], 2)
    if view.box:
        left, top, width, height = map(int, view.box)
        pixels = pixels[top : top + height, left : left + width].copy()
    return pixels


def _colour(chunks: Chunks, header: Header, view: View) -> np.ndarray:
    """The structure, the texture on it, and the mends."""
    if view.scale > 1:
        return _structure(chunks, header, view.scale)
    if Tag.MENDS not in chunks:
        return layers_of(chunks, header, view, needs_mean=False).drawn
    mends = Mends.unpack(chunks[Tag.MENDS], coded_shape(chunks, header))
    amount = min(view.texture, 1) if chunks.keys() & {Tag.TEXTURE, Tag.FIELDS} else 1
    return mend(layers_of(chunks, header, view), mends, amount)


def layers_of(chunks: Chunks, header: Header, view: View, needs_mean: bool = True) -> Layers:
    """The coded samples before the mends. Unless `needs_mean`, the mean may be left as the structure."""
    texture, seed, size = view.texture, view.seed, (header.height, header.width)
    if Tag.TEXTURE in chunks and texture:
        old_regions = region_chunk.unpack(chunks.get(Tag.REGIONS, b""), *size)
        # The parameters do not depend on the structure, so the two are decoded at the same time.
        steps: list[Callable[[], Any]] = [
            partial(_structure, chunks, header),
            partial(Parameters.unpack, chunks[Tag.TEXTURE], *size),
        ]
        with stage(_STRUCTURE_SHARE):
            structure, parameters = in_parallel(lambda step: step(), steps)
        with stage(_TEXTURE_SHARE if Tag.FIELDS in chunks else 1 - _STRUCTURE_SHARE):
            if needs_mean or Tag.FIELDS in chunks:
                layers = Layers(structure, *with_mean(structure, parameters, old_regions, texture, seed))
            else:
                layers = Layers(structure, structure, synthesise(structure, parameters, old_regions, texture, seed))
    else:
        layers = Layers.of_structure(_structure(chunks, header))
    if Tag.FIELDS not in chunks or not texture:
        return layers
    regions = Regions.unpack(chunks[Tag.FIELDS], coded_shape(chunks, header), restored=Tag.TEXTURE in chunks)
    with unreported():
        mean = draw(layers.mean, regions, None, texture) if needs_mean else layers.structure
    return Layers(layers.structure, mean, draw(layers.mean, regions, layers.drawn, texture, seed))


def _structure(chunks: Chunks, header: Header, scale: int = 1) -> np.ndarray:
    tag = structure_tag(chunks, header)
    return decoder_of(tag)(chunks[tag], coded_shape(chunks, header), header.depth, scale)


def _alpha(chunks: Chunks, header: Header, scale: int) -> np.ndarray:
    shape, top = (header.height, header.width, 1), (1 << header.depth) - 1
    if Tag.ALPHA in chunks:
        return decoder_of(Tag.ALPHA)(chunks[Tag.ALPHA], shape, header.depth, scale)
    if Tag.SOFT_ALPHA not in chunks:
        opaque = np.array(top, f"u{header.depth // 8}")
        return np.broadcast_to(opaque, (ceil_div(header.height, scale), ceil_div(header.width, scale), 1))

    from mottle.structure.lossless import packed

    soft = SoftAlpha.unpack(chunks[Tag.SOFT_ALPHA])
    alpha = decoder_of(soft.coder)(soft.plane, shape, header.depth)
    if soft.marks:
        marks = packed.decode(soft.marks, shape, MARK_BITS)
        alpha[marks == TRANSPARENT] = 0
        alpha[marks == OPAQUE] = top
    return block_means(alpha, scale) if scale > 1 else alpha
