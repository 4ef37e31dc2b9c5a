"""A picture's HDR gain map, exact or lossy. It gets no texture: invented gain would be invented light."""

import math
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

_STOPS_A_LEVEL = 0.027  # how much light one 8-bit level of sRGB adds at middle grey
_FIDELITY_A_DOUBLING = 20  # so much less fidelity doubles a structure coder's error
# Of the map's step, against the picture's, each way. By judgement: no texture layer makes up for a coarse map.
_MOST_DOUBLINGS = 1


@dataclass(frozen=True)
class GainMapCoder:
    """Codes one map, or none, at any quality."""

    gain_map: GainMap | None
    effort: int
    coder: str = "av1"
    for_avif: bool = False
    picture_area: int = 0  # pixels of the picture that the map covers; only `chunks` needs it
    _coded: dict[int, Chunks] = field(default_factory=dict)  # by fidelity: a search for a size comes back to them

    def chunks(self, quality: float) -> Chunks:
        if self.gain_map is None:
            return {}
        fidelity = round(min(max(quality + _extra_fidelity(self.gain_map, self.picture_area), 0), 100))
        if fidelity not in self._coded:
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


def _extra_fidelity(gain_map: GainMap, picture_area: int) -> float:
    """What makes a byte of the map save as much error in the HDR picture as a byte of the picture does.

    An error of one level counts by the stops of light that it stands for, and by the pixels that its sample covers.
    """
    height, width, _ = gain_map.pixels.shape
    stops_a_level = max(each.high - each.low for each in gain_map.gains.channels) / 255
    weight = stops_a_level / _STOPS_A_LEVEL * math.sqrt(picture_area / (width * height))
    return _FIDELITY_A_DOUBLING * math.log2(min(max(weight, 2**-_MOST_DOUBLINGS), 2**_MOST_DOUBLINGS))


def _chunk(gain_map: GainMap, tag: Tag, payload: bytes) -> Chunks:
    height, width, channels = gain_map.pixels.shape
    header = Header(width, height, channels, 8 * gain_map.pixels.itemsize)
    chunks = {Tag.HEADER: header.pack(), **gain_map.alternate.stripped().chunks(), tag: payload}
    return {Tag.GAIN_MAP: GainChunk(gain_map.gains, chunks).pack()}
