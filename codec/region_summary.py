"""What `mottle info` says of a file's regions, from chunk F or from the older chunk R.

NumPy is imported only for a file that has regions.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.header import MAX_PIXELS, Header
from mottle.chunks import coded_shape
from mottle.files.messages import warn
from mottle.texture import region_chunk
from mottle.texture.geometry import BLOCK, SUPERBLOCK, blocks

if TYPE_CHECKING:
    import numpy as np

    from mottle.regions.chunk import Regions

# A few bytes can claim a map of any size. Decoding it takes memory by its blocks, and time by its rows and columns.
_MOST_BLOCKS, _MOST_ROWS_AND_COLUMNS = MAX_PIXELS // BLOCK**2, 1 << 13


@dataclass(frozen=True)
class FieldInfo:
    """One of a region's independent noises. A GMRF is x[p] = sum of coefficients[k] x[p - offsets[k]] + white noise."""

    model: str  # "gmrf" or "texton"
    offsets: tuple[tuple[int, int], ...] = ()  # (dy, dx)
    coefficients: tuple[float, ...] = ()


@dataclass(frozen=True)
class RegionInfo:
    """One homogeneous texture that the file describes by a single model."""

    model: str  # that of its brightness
    box: tuple[int, int, int, int]  # left, top, right, bottom, in pixels
    pixels: int
    skewness: float  # of the brightness that is drawn
    kurtosis: float  # likewise, in excess of a Gaussian's
    octaves: float | None = None  # how many are drawn and not coded, on average. Chunk R takes none out
    fields: tuple[FieldInfo, ...] = ()  # brightness, then up to two of chroma


def summary(chunks: Chunks, header: Header) -> tuple[tuple[RegionInfo, ...], dict[str, float]]:
    """Each region; and by model, the share of the picture that they cover."""
    pixels: Counter[str] = Counter()
    if Tag.FIELDS in chunks:
        described = _of_chunk_f(chunks, header)
        for region in described:
            pixels[region.model] += region.pixels
    else:
        stored = region_chunk.unpack(chunks.get(Tag.REGIONS, b""), header.height, header.width)
        described, pixels = tuple(old_region(region, header) for region in stored), _pixels_by_model(stored, header)
    area = header.width * header.height
    return described, {model: pixels[model] / area for model in region_chunk.MODELS if pixels[model]}


def _of_chunk_f(chunks: Chunks, header: Header) -> tuple[RegionInfo, ...]:
    rows, columns = blocks(header.height, header.width)
    if rows * columns > _MOST_BLOCKS or rows + columns > _MOST_ROWS_AND_COLUMNS:
        warn(f"the regions are not listed, since a picture of {header.width}x{header.height} is too large for that")
        return ()

    from mottle.regions.chunk import Regions

    return regions_of(Regions.unpack(chunks[Tag.FIELDS], coded_shape(chunks, header)), header)


def regions_of(regions: "Regions", header: Header) -> tuple[RegionInfo, ...]:
    """Those of chunk F. One that has no block, which the format allows, has an empty box."""
    import numpy as np

    from mottle.fields.fourier import from_fourier
    from mottle.fields.noise import moments_of
    from mottle.regions import bands
    from mottle.regions.model import GMRF_UNIT, GRID

    labels, depths, described = regions.labels, regions.depths, []
    for label, model in enumerate(regions.models, start=1):
        tops, lefts = (BLOCK * places for places in np.nonzero(labels == label))
        bottoms, rights = np.minimum(tops + BLOCK, header.height), np.minimum(lefts + BLOCK, header.width)
        box, areas, depth = (0, 0, 0, 0), (bottoms - tops) * (rights - lefts), 0.0
        if areas.size:
            box = int(lefts.min()), int(tops.min()), int(rights.max()), int(bottoms.max())
            depth = float(np.average(depths[labels == label], weights=areas))
        taps = from_fourier(np.sqrt(bands.drawn_power(model.spectra[0], max(round(depth), 1))), GRID)
        fields = tuple(
            _gmrf(each.size, each.values / GMRF_UNIT) if each.is_gmrf else FieldInfo("texton") for each in model.spectra
        )
        moments = moments_of(taps, model.impulses)
        described.append(RegionInfo(model.name, box, int(areas.sum()), *moments, depth / 2, fields))
    return tuple(described)


def old_region(region: region_chunk.Region, header: Header) -> RegionInfo:
    """One of chunk R."""
    from mottle.texture.region_spectra import unpack_gmrf

    side, columns = SUPERBLOCK, ceil_div(header.width, SUPERBLOCK)
    spans = list(region.spans())
    wraps = any(span[0] // columns != span[-1] // columns for span in spans)
    left = 0 if wraps else min(span[0] % columns for span in spans)
    right = columns if wraps else max(span[-1] % columns for span in spans) + 1
    top, bottom = spans[0][0] // columns, spans[-1][-1] // columns + 1
    fields = tuple(
        _gmrf(*unpack_gmrf(each.spectrum)) if each.model == region_chunk.GMRF else FieldInfo("texton")
        for each in region.components
    )
    return RegionInfo(
        fields[0].model,
        (left * side, top * side, min(right * side, header.width), min(bottom * side, header.height)),
        _pixels(spans, header),
        region.law.skewness / region_chunk.SKEWNESS_UNIT,
        region.law.kurtosis / region_chunk.KURTOSIS_UNIT,
        fields=fields,
    )


def _gmrf(radius: int, coefficients: "np.ndarray") -> FieldInfo:
    from mottle.fields.gmrf import causal_offsets

    offsets = tuple((dy, dx) for dy, dx in causal_offsets(radius).tolist())
    return FieldInfo("gmrf", offsets, tuple(coefficients.tolist()))


def _pixels_by_model(regions: Sequence[region_chunk.Region], header: Header) -> Counter[str]:
    """Where regions of chunk R overlap, the last one draws."""
    pixels: Counter[str] = Counter()
    later: list[range] = []
    for region in reversed(regions):
        spans = [*later, *region.spans()]
        pixels[region_chunk.MODELS[region.components[0].model]] += _pixels(spans, header) - _pixels(later, header)
        later = spans
    return pixels


def _pixels(spans: Iterable[range], header: Header) -> int:
    """The pixels that runs of superblocks cover. It works on the runs, since a header may claim any size."""
    side, columns = SUPERBLOCK, ceil_div(header.width, SUPERBLOCK)

    def pixels_before(index: int) -> int:
        top, left = (side * count for count in divmod(index, columns))
        return min(top, header.height) * header.width + max(min(side, header.height - top), 0) * left

    total = reached = 0
    for span in sorted(spans, key=lambda span: span.start):
        start, reached = max(span.start, reached), max(span.stop, reached)
        total += pixels_before(reached) - pixels_before(start)
    return total
