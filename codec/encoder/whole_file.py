"""Puts a picture's parts together into a file: colour, alpha, gain map and metadata."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mottle.bitstream import container
from mottle.bitstream.avif_tiles import MAX_TILE_SIDE, MIN_TILE_SIDE
from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.header import Header
from mottle.chunks import as_avif
from mottle.encoder import hidden
from mottle.encoder.alpha import AlphaCoder
from mottle.encoder.gain_map import GainMapCoder
from mottle.encoder.lossy import LossyCoder
from mottle.encoder.sample_range import CodedSamples, coded_samples
from mottle.encoder.subject import Subject
from mottle.files.gain_map import GainMap
from mottle.files.messages import warn
from mottle.files.metadata.colour import alternate_for_avif, for_avif
from mottle.mends.find.kept import KEPT_ERROR, Kept
from mottle.metadata import Metadata
from mottle.options import Options
from mottle.progress import stage, unreported
from mottle.structure.av1.encoder import fits_one_frame
from mottle.structure.av1.pillow import can_encode
from mottle.structure.lossless import encoder as lossless_encoder

_ALPHA_SHARE = 0.15  # of the time, roughly: for progress only


@dataclass(frozen=True)
class FileCoder:
    """Makes any number of files of one picture, and keeps what they share."""

    pixels: np.ndarray  # (H, W, 1 to 4)
    metadata: Metadata
    gain_map: GainMap | None
    kept: np.ndarray | None  # (H, W) of bool
    labels: np.ndarray | None  # of blocks: the user's regions
    options: Options

    def lossless(self) -> bytes:
        effort = self.options.effort
        chunks = self._common | GainMapCoder(self.gain_map, effort).exact
        if self._alpha is not None:
            with stage(_ALPHA_SHARE):
                chunks[Tag.ALPHA] = lossless_encoder.encode(self._alpha, effort)
        return container.pack(chunks | {Tag.LOSSLESS: lossless_encoder.encode(self._colour, effort)})

    @property
    def may_be_exact(self) -> bool:
        """Whether a lossless file can stand in for what the options ask."""
        return not (self._is_avif or self.options.structure == "av1" or self.labels is not None)

    def exact_within(self, limit: int) -> bytes | None:
        """A file of all that is visible, exactly, if that takes no more than `limit` bytes: dither, or few colours."""
        if not self.may_be_exact:
            return None
        with unreported():
            shown = self._colour if self._visible is None else hidden.filled_flat(self._colour, self._visible)
            if (payload := lossless_encoder.encode_within(shown, self.options.effort, limit)) is None:
                return None
            others = self._common | (self._alpha_coder.exact if self._alpha_coder else {}) | self._gain_coder.exact
            data = container.pack(others | {Tag.LOSSLESS: payload})
        return data if len(data) <= limit else None

    def lossy(self, quality: float, blur: float = 0, refined: float = 0) -> bytes:
        chunks = self._other_chunks(quality, blur) | self._lossy.chunks(self._coded.quality(quality), blur, refined)
        if not self._is_avif:
            return container.pack(chunks)
        return as_avif(chunks, *self._told_to_other_readers)

    def estimated_size(self, quality: float, blur: float) -> float:
        """Of `lossy`, much faster. Only where `can_estimate`."""
        others = sum(map(len, self._other_chunks(quality, blur).values()))
        return others + self._lossy.estimated_size(self._coded.quality(quality), blur)

    @property
    def can_estimate(self) -> bool:
        return self._lossy.can_estimate

    def _other_chunks(self, quality: float, blur: float) -> Chunks:
        grey = {Tag.GREY: b""} if self._lossy.subject.pixels.shape[2] < self._colour.shape[2] else {}
        with unreported():
            alpha = self._alpha_coder.chunks(quality, blur) if self._alpha_coder else {}
            return self._common | grey | alpha | self._gain_coder.chunks(quality) | self._coded.chunks

    @cached_property
    def _common(self) -> Chunks:
        height, width, channels = self.pixels.shape
        return {Tag.HEADER: Header(width, height, channels, 8 * self.pixels.itemsize).pack(), **self.metadata.chunks()}

    @property
    def _is_avif(self) -> bool:
        return self.options.format == "avif"

    @cached_property
    def _told_to_other_readers(self) -> tuple[Metadata, Metadata | None]:
        """Of an AVIF file's picture, and of the one that its gain map gives."""
        told = for_avif(self._coded.metadata, grey=self._coded.pixels.shape[2] == 1)
        return told, alternate_for_avif(self.gain_map, told) if self.gain_map else None

    @property
    def _colour(self) -> np.ndarray:
        return self.pixels if self.pixels.shape[2] in (1, 3) else self.pixels[..., :-1]

    @cached_property
    def _alpha(self) -> np.ndarray | None:
        """(H, W, 1), unless there is none or it is opaque."""
        if self.pixels.shape[2] in (1, 3):
            return None
        alpha = np.ascontiguousarray(self.pixels[..., -1:])
        return None if alpha.min() == np.iinfo(alpha.dtype).max else alpha

    @cached_property
    def _visible(self) -> np.ndarray | None:
        """None if the colour is to be coded everywhere."""
        return None if self._alpha is None or self.options.keep_hidden or self._alpha.all() else self._alpha > 0

    @cached_property
    def _coder(self) -> str:
        """The structure coder's name."""
        coder, sides = self.options.coder_for(8 * self.pixels.itemsize), self.pixels.shape[:2]
        if self._is_avif and not fits_one_frame(sides[1], sides[0]):
            warn("the picture is too large for one AV1 frame, and Firefox shows no AVIF of several: use --resize")
        if coder == "av1" and self.options.structure == "auto" and not self._is_avif:
            if min(sides) < MIN_TILE_SIDE and max(sides) > MAX_TILE_SIDE:
                return "wavelet"  # AV1 would code tiles that are up to 64 times as wide as the picture
            if not can_encode():
                warn("this Pillow has no libaom, so the wavelet coder was used, whose files are larger")
                return "wavelet"
        return coder

    @cached_property
    def _alpha_coder(self) -> AlphaCoder | None:
        if self._alpha is None:
            return None
        exact = self.options.lossless_alpha or self.kept is not None
        return AlphaCoder(self._alpha, self._coder, self.options.effort, exact, self._is_avif)

    @cached_property
    def _gain_coder(self) -> GainMapCoder:
        area = math.prod(self.pixels.shape[:2])
        return GainMapCoder(self.gain_map, self.options.effort, self._coder, self._is_avif, area)

    @cached_property
    def _coded(self) -> CodedSamples:
        colour, visible = self._colour, self._visible
        filled = np.ascontiguousarray(colour) if visible is None else hidden.filled_for_lossy(colour, visible)
        return coded_samples(filled[..., :1].copy() if _is_grey(filled) else filled, self.metadata, self._is_avif)

    @cached_property
    def _lossy(self) -> LossyCoder:
        coder = self._coder  # first, since it refuses what the coder cannot take
        kept = None if self.kept is None else Kept(self.kept, KEPT_ERROR / max(self._coded.slope, 1))
        subject = Subject(self._coded.pixels, kept, self.labels)
        return LossyCoder(subject, "avif" if self._is_avif else coder, self.options)


def _is_grey(colour: np.ndarray) -> bool:
    """Whether (H, W, C) pixels have three channels that are all the same. A few rows settle it for most pictures."""
    return colour.shape[2] == 3 and all((part[..., :1] == part[..., 1:]).all() for part in (colour[::64], colour))
