"""The lossy layers of one picture."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from mottle.bitstream.container import Chunks, Tag
from mottle.encoder.quality import OperatingPoint
from mottle.structure.av1 import encoder as av1_encoder
from mottle.structure.decoders import decoder_of
from mottle.structure.interface import Encode, Settings
from mottle.structure.wavelet import encoder as wavelet_encoder
from mottle.texture import region_chunk
from mottle.texture.draw import synthesis
from mottle.texture.fit import passes
from mottle.texture.fit.damping import damping
from mottle.texture.fit.graphics import is_graphics, plain_blocks
from mottle.texture.fit.partition import kurtosis
from mottle.texture.fit.regions import search
from mottle.texture.parameters import PLAIN, STRENGTH_UNIT, Parameters, can_have_texture

_ENCODERS: dict[str, tuple[Tag, Encode]] = {
    "av1": (Tag.AV1, av1_encoder.encode),
    "wavelet": (Tag.WAVELET, wavelet_encoder.encode),
}
_REGIONS_FROM = 3  # the lowest effort that spends time on looking for regions
_REGIONS_UP_TO = 45  # rate index: above it the structure holds the texture, and a region hardly ever pays


@dataclass(frozen=True)
class LossyCoder:
    """Codes one picture at any quality, and keeps what does not depend on the quality."""

    pixels: np.ndarray  # (H, W, 1 or 3)
    coder: str
    effort: int
    texture: float

    def chunks(self, quality: float, blur: float = 0) -> Chunks:
        """`blur`, in pixels, softens the structure: a finer control of size than the structure coder's own steps."""
        tag, encode_structure = _ENCODERS[self.coder]
        graphics = is_graphics(self._plain)
        point = OperatingPoint.of(quality, graphics)
        textured = self.texture > 0 and can_have_texture(*self.pixels.shape[:2]) and not self._plain.all()
        strength = round(self.texture * point.texture * STRENGTH_UNIT) if textured else 0
        if strength == 0:
            alone = Settings(point.fidelity if textured else quality, self.effort, graphics)
            return {tag: encode_structure(_blurred(self.pixels, blur), alone)}

        rate_index, fidelity = round(point.rate_index), round(point.fidelity)
        amount = min(strength / STRENGTH_UNIT, 1)
        kept = _blurred(passes.take_out(self._original, rate_index, fidelity, amount), blur)
        coded = encode_structure(kept, Settings(point.fidelity, self.effort, graphics, under_texture=True))
        del kept

        # The texture is fitted to the structure as the decoder will have it.
        structure = decoder_of(tag)(coded, self.pixels.shape, 8 * self.pixels.itemsize)
        coarse, fine = passes.fit_parameters(self._original, structure, rate_index, fidelity)
        parameters = Parameters(rate_index, fidelity, strength, PLAIN * self._plain, coarse, fine)
        too_strong = damping(self.pixels, structure, synthesis.draw(structure, parameters, 0, amount))
        parameters = replace(parameters, damping=np.maximum(parameters.damping, too_strong))
        chunks = {tag: coded, Tag.TEXTURE: parameters.pack()}

        searching = self.effort >= _REGIONS_FROM and point.rate_index <= _REGIONS_UP_TO
        if searching and (found := search.find(self._original, structure, parameters)):
            chunks[Tag.REGIONS] = region_chunk.pack(found)
        return chunks

    @cached_property
    def _plain(self) -> np.ndarray:
        return plain_blocks(self.pixels)

    @cached_property
    def _original(self) -> passes.Original:
        return passes.Original(self.pixels, kurtosis(self.pixels), self._plain)


def _blurred(pixels: np.ndarray, blur: float) -> np.ndarray:
    if not blur:
        return pixels
    result = np.empty_like(pixels)
    for channel in range(pixels.shape[2]):
        result[..., channel] = np.rint(ndimage.gaussian_filter(pixels[..., channel], blur, output=np.float32))
    return result
