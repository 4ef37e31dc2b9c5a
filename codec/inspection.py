"""What a file holds, read without decoding a pixel."""

from dataclasses import asdict, dataclass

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
from mottle.region_summary import RegionInfo, summary


@dataclass(frozen=True)
class SplitInfo:
    """What is coded and what is drawn, as far as a file tells without being decoded."""

    coded: int  # bytes of the structure
    drawn: int  # bytes that steer the drawing: of the texture and the regions
    texture_model: int | None  # the weights id; None if no network draws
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
    "regions": (Tag.FIELDS, Tag.REGIONS),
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
    regions, shares_by_model = summary(chunks, header)
    metadata = Metadata.of(chunks)
    return Info(
        **asdict(header),
        version=VERSION,
        structure="av1" if structure is Tag.AV1 else "wavelet",
        lossless=structure is Tag.LOSSLESS,
        size=len(data),
        layers=layers | {"container": len(data) - sum(layers.values())},
        regions=regions,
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
            shares_by_model,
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
