"""A picture's HDR gain map, exact or lossy. It gets no texture: invented gain would be invented light."""

from dataclasses import dataclass, field, replace
from functools import cached_property

from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.gain_map import GainChunk
from mottle.bitstream.header import Header
from mottle.files.gain_map import GainMap
from mottle.files.samples import to_eight_bits
from mottle.progress import unreported
from mottle.structure.av1 import encoder as av1_encoder
from mottle.structure.interface import Settings
from mottle.structure.lossless import encoder as lossless_encoder
from mottle.structure.wavelet import encoder as wavelet_encoder


@dataclass(frozen=True)
class GainMapCoder:
    """Codes one map, or none, at any quality."""

    gain_map: GainMap | None
    effort: int
    coder: str = "av1"
    for_avif: bool = False
    _coded: dict[int, Chunks] = field(default_factory=dict)  # by quality: a search for a size comes back to them

    def chunks(self, quality: float) -> Chunks:
        if self.gain_map is None:
            return {}
        if (fidelity := round(quality)) not in self._coded:
            lossy = av1_encoder.encode_whole if self.for_avif else av1_encoder.encode
            tag, encode = (Tag.AV1, lossy) if self.coder == "av1" else (Tag.WAVELET, wavelet_encoder.encode)
            rounded = replace(self.gain_map, pixels=to_eight_bits(self.gain_map.pixels))
            with unreported():
                self._coded[fidelity] = _chunk(rounded, tag, encode(rounded.pixels, Settings(fidelity, self.effort)))
        return self._coded[fidelity]

    @cached_property
    def exact(self) -> Chunks:
        if self.gain_map is None:
            return {}
        with unreported():
            return _chunk(self.gain_map, Tag.LOSSLESS, lossless_encoder.encode(self.gain_map.pixels, self.effort))


def _chunk(gain_map: GainMap, tag: Tag, payload: bytes) -> Chunks:
    height, width, channels = gain_map.pixels.shape
    header = Header(width, height, channels, 8 * gain_map.pixels.itemsize)
    chunks = {Tag.HEADER: header.pack(), **gain_map.alternate.stripped().chunks(), tag: payload}
    return {Tag.GAIN_MAP: GainChunk(gain_map.gains, chunks).pack()}
