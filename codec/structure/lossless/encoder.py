"""From pixels to chunk L or A: try the modes that can win, and keep the smallest."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.binary import sized, varint
from mottle.progress import unreported
from mottle.structure.lossless import packed, palette, reversible
from mottle.structure.lossless.layout import Coding, TableKind, index_bits, mode_byte
from mottle.structure.lossless.packed import Filter, Method

# Set by judgement, not fitted. They trade the encoder's time against the chance of missing the best mode.
_PROBE_PIXELS = 1 << 16  # modes are ranked on about this many pixels
_PROBE_STRIPS = 4
_PROBE_ROWS = 16  # at least, in each strip
_SMALL_BYTES = 1 << 13  # up to here every packing is tried in full
_SPARSE_LEVELS = 0.75  # a table of levels is tried when at most this share of their range is used
_PIXELS_PER_COLOUR = 8  # a palette of over 256 colours is tried when each serves this many pixels
_RANKING_PRESET = 4  # of Deflate
_THOROUGH_PRESET = 6  # from here LZMA searches for the best parse
_QUICK_EFFORT = 3  # below this, it does not
# The least that a full attempt is expected to need, as a share of what the quick trials promise.
_LZMA_BEST_CASE, _DEFLATE_BEST_CASE, _WAVELET_BEST_CASE = 0.85, 0.85, 0.6
_NEGLIGIBLE_BITS = 0.02  # a pixel: the wavelet mode is not tried against this
_PATTERN_BITS = 0.25  # a pixel: below this LZMA is quick, and may beat every estimate by far
# For `_may_fit`: the least that the best mode is expected to need, as a share of an estimate.
_BUSY_BYTES = 0.5  # a pixel, after a quick Deflate: photographs and colour dither take more
_QUICK_BEST_CASE, _PROBE_BEST_CASE = 0.25, 0.75
_ROWS_COMPARED, _COLUMNS_COMPARED = 8192, 64


@dataclass(frozen=True)
class _Form:
    """One way to see the picture: samples, and the table that turns them into pixels."""

    kind: TableKind
    table: bytes
    samples: np.ndarray  # (H, W, C)
    bits: int

    def payload(self, coding: Coding, body: bytes) -> bytes:
        return mode_byte(self.kind, coding) + self.table + body


def encode(pixels: np.ndarray, effort: int) -> bytes:
    """The chunk payload for (H, W, 1 to 4) uint8 or uint16 pixels. `effort` runs from 1 (fastest) to 9."""
    return _smallest(pixels, effort, math.inf)


def encode_within(pixels: np.ndarray, effort: int, limit: int) -> bytes | None:
    """The payload, if it takes at most `limit` bytes. A photograph is turned down after a look at a few rows."""
    if not _may_fit(pixels, limit):
        return None
    payload = _smallest(pixels, effort, limit)
    return payload if len(payload) <= limit else None


def _may_fit(pixels: np.ndarray, limit: int) -> bool:
    """Judged by a quick Deflate of rows from all over the picture and, if that leaves hope, a real try on a probe."""
    height, width, _ = pixels.shape
    bytes_a_pixel = _quick_rate(pixels)
    if bytes_a_pixel <= _BUSY_BYTES:  # a drawing or a pattern, which may shrink a hundredfold more
        return True
    sketch = pixels[:_ROWS_COMPARED, :: ceil_div(width, _COLUMNS_COMPARED)]
    rough = bytes_a_pixel * height * width * len({row.tobytes() for row in sketch}) / len(sketch)  # repeats are free
    if rough * _QUICK_BEST_CASE > limit:
        return False
    if (probe := _probe(pixels)) is pixels:
        return True
    gain = len(_smallest(probe, 1, math.inf)) / probe[..., 0].size / _quick_rate(probe)
    return rough * gain * _PROBE_BEST_CASE <= limit


def _quick_rate(pixels: np.ndarray) -> float:
    """Bytes a pixel, of some rows as they are, less the pixel to the left, or less the row above too."""
    height, width, channels = pixels.shape
    step = min(ceil_div(height * width, _PROBE_PIXELS), height)
    chosen = np.arange(step // 2, height, step)
    rows, above = pixels[chosen], pixels[chosen - 1] * (height > 1)
    left = Filter.LEFT | (Filter.GREEN if channels >= 3 else 0)
    sizes = (
        len(packed.compress(packed.filtered(samples, 8 * pixels.itemsize, filters), filters, Method.DEFLATE, 1))
        for samples, filters in ((rows, Filter(0)), (rows, left), (rows - above, left))
    )
    return min(sizes) / (len(rows) * width)


def _smallest(pixels: np.ndarray, effort: int, limit: float) -> bytes:
    """No slow attempt is made that will hardly come under `limit`."""
    if all(plane.min() == plane.max() for plane in np.moveaxis(pixels, 2, 0)):
        return _indexed(TableKind.COLOURS, pixels[0, :1], pixels[:1, :1, :1]).payload(Coding.PACKED, b"")
    forms = list(_forms(pixels))
    if pixels.nbytes <= _SMALL_BYTES:
        payloads = [form.payload(Coding.PACKED, _best_block(form.samples, form.bits)) for form in forms]
        payloads += [_wavelet_payload(form) for form in forms if form.kind != TableKind.COLOURS]
        return min(payloads, key=len)

    packings = _ranked_packings(forms, effort)
    best = min((_packed_payload(*packing, Method.DEFLATE, _RANKING_PRESET) for packing in packings), key=len)
    preset = effort if effort < _QUICK_EFFORT else max(effort, _THOROUGH_PRESET)
    # Each slow attempt comes with a size that it will hardly beat. The likeliest winner often rules out the rest.
    attempts = [
        (
            _LZMA_BEST_CASE * len(best) * _lzma_ratio(*packings[0]),
            lambda: [_packed_payload(*packing, Method.LZMA, preset) for packing in packings],
        ),
        (_DEFLATE_BEST_CASE * len(best), lambda: [_packed_payload(*packings[0], Method.DEFLATE, preset)]),
    ]
    if 8 * len(best) > _NEGLIGIBLE_BITS * pixels.shape[0] * pixels.shape[1]:
        smooth = next(form for form in reversed(forms) if form.kind != TableKind.COLOURS)
        attempts.append((_WAVELET_BEST_CASE * _wavelet_estimate(smooth), lambda: [_wavelet_payload(smooth)]))
    if 8 * len(best) < _PATTERN_BITS * pixels.shape[0] * pixels.shape[1]:
        limit = math.inf
    for bound, attempt in sorted(attempts, key=lambda pair: pair[0]):
        if bound < min(len(best), limit):
            best = min(best, *attempt(), key=len)
    return best


def _forms(pixels: np.ndarray) -> Iterator[_Form]:
    height, width, channels = pixels.shape
    depth = 8 * pixels.itemsize
    yield _Form(TableKind.NONE, b"", pixels, depth)
    levels, indices = palette.levels_of(pixels)
    if len(levels) <= _SPARSE_LEVELS * (int(levels[-1, 0]) - int(levels[0, 0]) + 1) or index_bits(len(levels)) < depth:
        yield _indexed(TableKind.LEVELS, levels, indices)
    limit = min(max(height * width // _PIXELS_PER_COLOUR, 256), palette.MAX_COLOURS)
    if channels > 1 and (found := palette.colours_of(pixels, limit)):
        yield _indexed(TableKind.COLOURS, *found)


def _indexed(kind: TableKind, table: np.ndarray, indices: np.ndarray) -> _Form:
    block = _best_block(table[None], 8 * table.itemsize)
    return _Form(kind, varint(len(table)) + sized(block), indices, index_bits(len(table)))


def _best_block(samples: np.ndarray, bits: int) -> bytes:
    """The smallest of all packings: for small arrays."""
    blocks = []
    for filters in packed.filters_for(samples.shape[2], bits):
        if len(samples) > 1 or Filter.UP not in filters:
            data = packed.filtered(samples, bits, filters)
            blocks += [packed.compress(data, filters, method, _THOROUGH_PRESET) for method in Method]
    return min(blocks, key=len)


def _ranked_packings(forms: list[_Form], effort: int) -> list[tuple[_Form, Filter]]:
    """The few that a quick Deflate of a probe likes best; more at higher effort."""
    sizes = []
    for form in forms:
        probe = _probe(form.samples)
        for filters in packed.filters_for(probe.shape[2], form.bits):
            block = packed.compress(
                packed.filtered(probe, form.bits, filters), filters, Method.DEFLATE, _RANKING_PRESET
            )
            sizes.append((len(form.table) + len(block) * form.samples.size / probe.size, form, filters))
    sizes.sort(key=lambda entry: entry[0])
    return [(form, filters) for _, form, filters in sizes[: (effort + 2) // 3]]


def _packed_payload(form: _Form, filters: Filter, method: Method, preset: int) -> bytes:
    data = packed.filtered(form.samples, form.bits, filters)
    return form.payload(Coding.PACKED, packed.compress(data, filters, method, preset))


def _wavelet_payload(form: _Form) -> bytes:
    return form.payload(Coding.WAVELET, reversible.encode(form.samples))


def _wavelet_estimate(form: _Form) -> float:
    probe = _probe(form.samples)
    with unreported():
        return len(form.table) + len(reversible.encode(probe)) * form.samples.size / probe.size


def _lzma_ratio(form: _Form, filters: Filter) -> float:
    """LZMA's bytes over a quick Deflate's, on a probe; at most 1."""
    data = packed.filtered(_probe(form.samples), form.bits, filters)
    sizes = [len(packed.compress(data, filters, method, _RANKING_PRESET)) for method in (Method.LZMA, Method.DEFLATE)]
    return min(sizes[0] / sizes[1], 1.0)


def _probe(samples: np.ndarray) -> np.ndarray:
    """Strips of whole rows from all over the picture, one below the other."""
    height, width, _ = samples.shape
    rows = max(_PROBE_PIXELS // (_PROBE_STRIPS * width), _PROBE_ROWS)
    if height <= _PROBE_STRIPS * rows:
        return samples
    tops = ((2 * strip + 1) * height // (2 * _PROBE_STRIPS) - rows // 2 for strip in range(_PROBE_STRIPS))
    return np.concatenate([samples[top : top + rows] for top in tops])
