"""A picture's alpha, exact or lossy."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.errors import MottleError
from mottle.bitstream.soft_alpha import MARK_BITS, OPAQUE, TRANSPARENT, SoftAlpha
from mottle.structure.av1 import encoder as av1_encoder
from mottle.structure.decoders import decoder_of
from mottle.structure.interface import Settings
from mottle.structure.lossless import encoder as lossless_encoder
from mottle.structure.lossless import packed
from mottle.structure.lossless.packed import Filter, Method
from mottle.structure.wavelet import encoder as wavelet_encoder

_WORTH_A_LOSS = 0.75  # lossy alpha is taken if it needs at most this share of the exact one's bytes. Set by judgement
_MARK_FILTERS = (Filter(0), Filter.BITS, Filter.BITS | Filter.UP)
_DEFLATE_PRESET = 6


@dataclass(frozen=True)
class AlphaCoder:
    """Codes one picture's alpha at any quality, and keeps what does not depend on the quality."""

    alpha: np.ndarray  # (H, W, 1)
    coder: str
    effort: int
    lossless: bool
    for_avif: bool  # then even exact alpha is AV1, so that other readers find it and it is stored once

    def chunks(self, quality: float, blur: float = 0) -> Chunks:
        """`blur` is as for the colour: a finer control of size than the coder's own steps."""
        if self.lossless or self._is_hard or (quality >= 100 and not blur):
            return self.exact
        lossy = self._soft(quality, blur).pack()
        (exact,) = self.exact.values()
        return {Tag.SOFT_ALPHA: lossy} if len(lossy) <= _WORTH_A_LOSS * len(exact) else self.exact

    @cached_property
    def _is_hard(self) -> bool:
        """Whether it has at most two levels."""
        return not ((self.alpha > self.alpha.min()) & (self.alpha < self.alpha.max())).any()

    @cached_property
    def exact(self) -> Chunks:
        if not self.for_avif:
            return {Tag.ALPHA: lossless_encoder.encode(self.alpha, self.effort)}
        plane = av1_encoder.encode_whole(self.alpha, Settings(100, self.effort))
        if not np.array_equal(decoder_of(Tag.AV1)(plane, self.alpha.shape, 8), self.alpha):
            raise MottleError("this Pillow's AV1 encoder cannot keep alpha exactly: write a .mottle file")
        return {Tag.SOFT_ALPHA: SoftAlpha(Tag.AV1, b"", plane).pack()}

    def _soft(self, quality: float, blur: float) -> SoftAlpha:
        av1 = av1_encoder.encode_whole if self.for_avif else av1_encoder.encode
        tag, encode = (Tag.AV1, av1) if self.coder == "av1" else (Tag.WAVELET, wavelet_encoder.encode)
        alpha = source = self.alpha
        if blur:
            from scipy import ndimage

            source = np.rint(ndimage.gaussian_filter(alpha, (blur, blur, 0), output=np.float32)).astype(alpha.dtype)
        plane = encode(source, Settings(quality, self.effort))
        every = (alpha == 0) * np.uint8(TRANSPARENT) + (alpha == np.iinfo(alpha.dtype).max) * np.uint8(OPAQUE)
        needed = every * (decoder_of(tag)(plane, alpha.shape, 8 * alpha.itemsize) != alpha)
        # Whole shapes are cheaper at low quality, where most of their border is wrong; single pixels at high.
        return SoftAlpha(tag, min(_block(every), _block(needed), key=len) if needed.any() else b"", plane)


def _block(marks: np.ndarray) -> bytes:
    """Deflate, which browsers can undo by themselves."""
    blocks = (
        packed.compress(packed.filtered(marks, MARK_BITS, filters), filters, Method.DEFLATE, _DEFLATE_PRESET)
        for filters in _MARK_FILTERS
    )
    return min(blocks, key=len)
