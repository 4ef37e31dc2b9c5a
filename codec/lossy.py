"""The lossy layers of one picture: take texture out, code the structure, decode it, and fit what is missing."""

import numpy as np

from mottle.bitstream.container import Chunks, Tag
from mottle.structure import av1, wavelet
from mottle.structure.interface import Settings
from mottle.texture import fitting
from mottle.texture.parameters import STRENGTH_UNIT, Parameters, can_have_texture


class LossyCoder:
    def __init__(self, pixels: np.ndarray, coder: str, effort: int, texture: float) -> None:
        self.pixels, self.effort, self.texture = pixels, effort, texture
        self.tag, self.coder = (Tag.AV1, av1) if coder == "av1" else (Tag.WAVELET, wavelet)

    def chunks(self, quality: float) -> Chunks:
        if not (self.texture and can_have_texture(*self.pixels.shape[:2])):
            return {self.tag: self.coder.encode(self.pixels, Settings(quality, self.effort))}
        original = fitting.Original.of(self.pixels)
        q = f = round(quality)
        coded = self.coder.encode(fitting.take_out(original, q, f, min(self.texture, 1)), Settings(f, self.effort))
        structure = self.coder.decode(coded, self.pixels.shape, 8 * self.pixels.itemsize)
        strength = round(self.texture * STRENGTH_UNIT)
        parameters = Parameters(q, f, strength, original.flat.astype(int), *fitting.fit(original, structure, q, f))
        return {self.tag: coded, Tag.TEXTURE: parameters.pack()}
