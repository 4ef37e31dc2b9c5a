"""What a file holds, read without decoding a pixel."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict, dataclass

from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.binary import Reader
from mottle.bitstream.container import VERSION, Tag
from mottle.bitstream.errors import MottleError
from mottle.bitstream.gain_map import GainChunk
from mottle.bitstream.header import Header
from mottle.bitstream.measurement import Measured
from mottle.chunks import STRUCTURE_TAGS, chunks_of, structure_tag
from mottle.files.atomic import Readable, contents
from mottle.files.shot import shot_of
from mottle.metadata import METADATA_TAGS, Metadata
from mottle.texture import region_chunk
from mottle.texture.geometry import SUPERBLOCK


@dataclass(frozen=True)
class RegionInfo:
    """One homogeneous texture that the file describes by a single model."""

    model: str  # "gmrf" or "texton"
    box: tuple[int, int, int, int]  # left, top, right, bottom, in pixels
    pixels: int
    skewness: float
    kurtosis: float  # excess


@dataclass(frozen=True)
class SplitInfo:
    """What is coded and what is drawn, as far as a file tells without being decoded."""

    coded: int  # bytes of the structure
    drawn: int  # bytes that steer the drawing: of the texture and the regions
    texture_model: int | None  # the weights id; None if nothing is drawn
    regions: dict[str, float]  # by model, the share of the picture that regions cover


@dataclass(frozen=True)
class GainMapInfo:
    width: int
    height: int
    channels: int
    headroom: float  # how many stops above white the HDR picture reaches


@dataclass(frozen=True)
class Info:
    width: int
    height: int
    channels: int
    depth: int
    version: int
    structure: str  # "av1" or "wavelet"
    lossless: bool
    size: int  # bytes of the whole file
    layers: dict[str, int]  # bytes of each of _LAYERS, and of the container; they sum to size
    regions: tuple[RegionInfo, ...]
    metadata: Metadata
    split: SplitInfo
    date: str | None = None  # when it was taken, in ISO 8601, by EXIF or else XMP
    camera: str | None = None
    distortion: Measured | None = None  # as the encoder measured it. Lossless files and older ones have none
    gain_map: GainMapInfo | None = None


_LAYERS = {
    "structure": (*STRUCTURE_TAGS, Tag.SAMPLE_MAP),
    "texture": (Tag.TEXTURE,),
    "regions": (Tag.REGIONS,),
    "mends": (Tag.MENDS,),
    "alpha": (Tag.ALPHA, Tag.SOFT_ALPHA),
    "gain_map": (Tag.GAIN_MAP,),
    "metadata": METADATA_TAGS,
}


def info(data: Readable) -> Info:
    """The size, depth, metadata and layers of the picture in a file: its bytes, its path, or the open file."""
    with contents(data) as whole:
        return _info(whole)


def _info(data: bytes) -> Info:
    chunks = chunks_of(data)
    header = Header.of(chunks)
    structure = structure_tag(chunks, header)
    layers = {name: sum(len(chunks.get(tag, b"")) for tag in tags) for name, tags in _LAYERS.items()}
    stored = region_chunk.unpack(chunks.get(Tag.REGIONS, b""), header.height, header.width)
    metadata = Metadata.of(chunks)
    return Info(
        **asdict(header),
        version=VERSION,
        structure="av1" if structure is Tag.AV1 else "wavelet",
        lossless=structure is Tag.LOSSLESS,
        size=len(data),
        layers=layers | {"container": len(data) - sum(layers.values())},
        regions=tuple(_described(region, header) for region in stored),
        metadata=metadata,
        **asdict(shot_of(metadata)),
        distortion=Measured.unpack(chunks[Tag.MEASURED], header.width, header.height)
        if Tag.MEASURED in chunks
        else None,
        gain_map=_gain_map(chunks[Tag.GAIN_MAP]) if Tag.GAIN_MAP in chunks else None,
        split=SplitInfo(
            layers["structure"],
            layers["texture"] + layers["regions"],
            Reader(chunks[Tag.TEXTURE]).byte() if Tag.TEXTURE in chunks else None,
            _shares_by_model(stored, header),
        ),
    )


def _gain_map(payload: bytes) -> GainMapInfo | None:
    """None if it is damaged: the picture does not need it."""
    try:
        stored = GainChunk.unpack(payload)
    except MottleError:
        return None
    header, gains = stored.header, stored.gains
    return GainMapInfo(header.width, header.height, header.channels, max(gains.base_headroom, gains.alternate_headroom))


def _shares_by_model(regions: list[region_chunk.Region], header: Header) -> dict[str, float]:
    """Where regions overlap, the last one draws."""
    pixels: Counter[str] = Counter()
    later: list[range] = []
    for region in reversed(regions):
        spans = [*later, *region.spans()]
        pixels[region_chunk.MODELS[region.components[0].model]] += _pixels(spans, header) - _pixels(later, header)
        later = spans
    return {model: pixels[model] / (header.width * header.height) for model in region_chunk.MODELS if pixels[model]}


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


def _described(region: region_chunk.Region, header: Header) -> RegionInfo:
    side, columns = SUPERBLOCK, ceil_div(header.width, SUPERBLOCK)
    spans = list(region.spans())
    wraps = any(span[0] // columns != span[-1] // columns for span in spans)
    left = 0 if wraps else min(span[0] % columns for span in spans)
    right = columns if wraps else max(span[-1] % columns for span in spans) + 1
    top, bottom = spans[0][0] // columns, spans[-1][-1] // columns + 1
    return RegionInfo(
        region_chunk.MODELS[region.components[0].model],
        (left * side, top * side, min(right * side, header.width), min(bottom * side, header.height)),
        _pixels(spans, header),
        region.law.skewness / region_chunk.SKEWNESS_UNIT,
        region.law.kurtosis / region_chunk.KURTOSIS_UNIT,
    )
