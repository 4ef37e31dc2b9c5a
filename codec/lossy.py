"""The lossy layers of one picture."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from mottle.bitstream.container import Chunks, Tag
from mottle.structure import av1, wavelet
from mottle.structure.interface import Settings, StructureCoder
from mottle.texture import fitting, synthesis, tradeoff
from mottle.texture.damping import damping
from mottle.texture.graphics import is_graphics, plain_blocks
from mottle.texture.parameters import PLAIN, STRENGTH_UNIT, Parameters, can_have_texture
from mottle.texture.partition import kurtosis
from mottle.texture.regions import chunk as regions
from mottle.texture.regions import search

_CODERS: dict[str, tuple[Tag, StructureCoder]] = {"av1": (Tag.AV1, av1), "wavelet": (Tag.WAVELET, wavelet)}
_REGIONS_FROM = 3  # effort
_REGIONS_UP_TO = 45  # level: above it the structure holds the texture, and a region hardly ever pays


@dataclass(frozen=True)
class LossyCoder:
    """Codes one picture at any quality, and keeps what does not depend on the quality."""

    pixels: np.ndarray  # (H, W, 1 or 3)
    coder: str
    effort: int
    texture: float

    def chunks(self, quality: float, blur: float = 0) -> Chunks:
        """`blur`, in pixels, softens the structure: a finer control of size than the structure coder's own steps."""
        tag, coder = _CODERS[self.coder]
        graphics = is_graphics(self._plain)
        point = tradeoff.Point.of(quality, graphics)
        textured = self.texture > 0 and can_have_texture(*self.pixels.shape[:2]) and not self._plain.all()
        strength = round(self.texture * point.texture * STRENGTH_UNIT) if textured else 0
        if strength == 0:
            alone = Settings(point.fidelity if textured else quality, self.effort, graphics)
            return {tag: coder.encode(_blurred(self.pixels, blur), alone)}

        amount = min(strength / STRENGTH_UNIT, 1)
        kept = _blurred(fitting.take_out(self._original, point, amount), blur)
        coded = coder.encode(kept, Settings(point.fidelity, self.effort, graphics, under_texture=True))
        del kept
        structure = coder.decode(coded, self.pixels.shape, 8 * self.pixels.itemsize)
        coarse, fine = fitting.fit(self._original, structure, point)
        parameters = Parameters(round(point.level), round(point.fidelity), strength, PLAIN * self._plain, coarse, fine)
        too_strong = damping(self.pixels, structure, synthesis.draw(structure, parameters, 0, amount))
        parameters = replace(parameters, damping=np.maximum(parameters.damping, too_strong))
        chunks = {tag: coded, Tag.TEXTURE: parameters.pack()}
        searching = self.effort >= _REGIONS_FROM and point.level <= _REGIONS_UP_TO
        if searching and (found := search.find(self._original, structure, parameters)):
            chunks[Tag.REGIONS] = regions.pack(found)
        return chunks

    @cached_property
    def _plain(self) -> np.ndarray:
        return plain_blocks(self.pixels)

    @cached_property
    def _original(self) -> fitting.Original:
        return fitting.Original(self.pixels, kurtosis(self.pixels), self._plain)


def _blurred(pixels: np.ndarray, blur: float) -> np.ndarray:
    if not blur:
        return pixels
    result = np.empty_like(pixels)
    for channel in range(pixels.shape[2]):
        result[..., channel] = np.rint(ndimage.gaussian_filter(pixels[..., channel], blur, output=np.float32))
    return result
