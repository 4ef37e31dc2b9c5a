"""The lossy layers of one picture."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from mottle.bitstream.container import Chunks, Tag
from mottle.encoder.mosaic import Mosaic
from mottle.encoder.quality import OperatingPoint
from mottle.mends.cells import CELL, grid_of
from mottle.mends.drawing import Layers, mend
from mottle.mends.find import detector, plan
from mottle.mends.find.kept import Kept
from mottle.mends.find.plan import Losses
from mottle.parallel import in_parallel
from mottle.progress import stage, unreported
from mottle.structure.av1 import encoder as av1_encoder
from mottle.structure.decoders import decoder_of
from mottle.structure.interface import Encode, Settings
from mottle.structure.wavelet import encoder as wavelet_encoder
from mottle.texture import region_chunk
from mottle.texture.draw import synthesis
from mottle.texture.draw.regions import redraw
from mottle.texture.fit import passes
from mottle.texture.fit.graphics import is_graphics, plain_blocks
from mottle.texture.fit.guide import structured
from mottle.texture.fit.half_coded import WEAVE_BLUR, half_coded_weave
from mottle.texture.fit.kurtosis import kurtosis, untested
from mottle.texture.fit.measure import measured
from mottle.texture.fit.regions import search
from mottle.texture.geometry import BLOCK
from mottle.texture.parameters import PLAIN, STRENGTH_UNIT, Parameters, can_have_texture

_ENCODERS: dict[str, tuple[Tag, Encode]] = {
    "av1": (Tag.AV1, av1_encoder.encode),
    "avif": (Tag.AV1, av1_encoder.encode_whole),
    "wavelet": (Tag.WAVELET, wavelet_encoder.encode),
}
_KURTOSIS_FROM = 2  # the lowest effort that runs the test
_CHECKED_FROM = 2  # the lowest effort that draws the picture to check it, which takes longer than effort 1's AV1
_REGIONS_FROM = 3  # the lowest effort that spends time on looking for regions
_REGIONS_UP_TO = 45  # rate index: above it the structure holds the texture, and a region hardly ever pays


@dataclass(frozen=True)
class LossyCoder:
    """Codes one picture at any quality, and keeps what does not depend on the quality."""

    pixels: np.ndarray  # (H, W, 1 or 3)
    coder: str
    effort: int
    texture: float
    mends: bool  # whether the encoder looks for things to mend
    kept: Kept | None
    must_measure: bool  # even at an effort that would not check the picture

    def chunks(self, quality: float, blur: float = 0) -> Chunks:
        """`blur`, in pixels, softens the structure: a finer control of size than the structure coder's own steps.

        The stages' weights are about their shares of the time at the default effort.
        """
        tag, encode_structure = _ENCODERS[self.coder]
        point = OperatingPoint.of(quality, self._graphics)
        textured = self.texture > 0 and can_have_texture(*self.pixels.shape[:2]) and not self._plain.all()
        strength = round(self.texture * point.texture * STRENGTH_UNIT) if textured else 0
        if strength == 0:
            alone = Settings(point.fidelity if textured else quality, self.effort, self._graphics)
            with stage(0.88):
                coded = encode_structure(_blurred(self.pixels, blur), alone)
            return {tag: coded} | (
                self._checked(self._decoded(tag, coded), None, alone.fidelity) if self._checks else {}
            )

        rate_index, fidelity = round(point.rate_index), round(point.fidelity)
        with stage(0.05):
            original = self._original
        amount = min(strength / STRENGTH_UNIT, 1)
        with stage(0.08):
            kept = passes.take_out(original, rate_index, fidelity, amount)
        with stage(0.53):
            settings = Settings(point.fidelity, self.effort, self._graphics, under_texture=True)
            coded = encode_structure(_blurred(kept, blur), settings)
        del kept

        # The texture is fitted to the structure as the decoder will have it.
        with stage(0.02):
            structure = self._decoded(tag, coded)
        if amount == 1 and self._searches(rate_index) and (weave := half_coded_weave(original, structure)) is not None:
            with unreported():
                kept = passes.take_out(original, rate_index, fidelity, amount)
                kept[weave] = _blurred(kept, WEAVE_BLUR)[weave]
                coded = encode_structure(_blurred(kept, blur), settings)
                structure = self._decoded(tag, coded)
        with stage(0.06):
            coarse, fine = passes.fit_parameters(original, structure, rate_index, fidelity)
        fitted = Parameters(passes.WEIGHTS_ID, rate_index, fidelity, strength, PLAIN * self._plain, coarse, fine)
        checked = self._checked(structure, fitted, point.fidelity) if self._checks else {}
        return {tag: coded, Tag.TEXTURE: fitted.pack()} | checked

    def estimated_size(self, quality: float, blur: float = 0) -> float:
        """About the bytes of `chunks`, from a sample of tiles. Only where `can_estimate`."""
        with unreported():
            chunks = self._sample.chunks(quality, blur)
        return sum(map(len, chunks.values())) * self.pixels.size / self._sample.pixels.size

    @property
    def can_estimate(self) -> bool:
        return Mosaic.is_worth_it(self.pixels.shape)

    def _checked(self, structure: np.ndarray, parameters: Parameters | None, fidelity: float) -> Chunks:
        """Regions, mends and the measured distortion, from a look at what the decoder will draw."""
        chunks, step = {}, plan.structure_step(fidelity)
        layers, losses, landmarks = Layers.of_structure(structure), Losses.none(structure.shape), None
        if parameters:
            with stage(0.11):
                layers = Layers(structure, *synthesis.with_mean(structure, parameters, [], 1))
            if self.mends:
                with stage(0.03):
                    losses, landmarks = (
                        Losses.of(self.pixels, layers.mean, step, self.kept, self._mendable),
                        self._landmarks,
                    )
            if self._searches(parameters.rate_index):
                seen = replace(self._original, pixels=losses.hidden(self.pixels, layers.drawn))
                with unreported():
                    if regions := search.find(seen, layers.mean, layers.drawn, parameters):
                        redraw(
                            layers.mean,
                            layers.drawn,
                            regions,
                            parameters.fade == 0,
                            parameters.strength / STRENGTH_UNIT,
                        )
                        chunks[Tag.REGIONS] = region_chunk.pack(regions)
        with stage(0.02):
            mends = plan.planned(self.pixels, layers, losses, landmarks, self.kept, step)
        if not mends.is_empty:
            chunks[Tag.MENDS] = mends.pack()
        with stage(0.07):
            found = measured(self.pixels, mend(layers, mends), self._edges)
        return chunks | {Tag.MEASURED: found.pack(self.pixels.shape[1])}

    def _decoded(self, tag: Tag, coded: bytes) -> np.ndarray:
        return decoder_of(tag)(coded, self.pixels.shape, 8 * self.pixels.itemsize)

    def _searches(self, rate_index: int) -> bool:
        """Whether regions are looked for."""
        return self.effort >= _REGIONS_FROM and rate_index <= _REGIONS_UP_TO

    @property
    def _checks(self) -> bool:
        return self.effort >= _CHECKED_FROM or self.must_measure or self.kept is not None

    @cached_property
    def _plain(self) -> np.ndarray:
        return plain_blocks(self.pixels)

    @cached_property
    def _mendable(self) -> np.ndarray:
        """The grid of cells in which mends are looked for. In graphics, the structure coder guards what is plain."""
        rows, columns = grid_of(*self.pixels.shape[:2])
        plain = self._plain[0].repeat(BLOCK // CELL, 0).repeat(BLOCK // CELL, 1)[:rows, :columns]
        return ~(plain & self._graphics)

    @cached_property
    def _landmarks(self) -> np.ndarray:
        return detector.confidence(self.pixels).max(0) * self._mendable

    @cached_property
    def _edges(self) -> np.ndarray:
        """For the measured distortion, which must mean the same at every effort."""
        return structured(self._original.kurtosis if self.effort >= _KURTOSIS_FROM else kurtosis(self.pixels))

    @cached_property
    def _graphics(self) -> bool:
        return is_graphics(self._plain)

    @cached_property
    def _original(self) -> passes.Original:
        test = kurtosis if self.effort >= _KURTOSIS_FROM else untested
        return passes.Original(self.pixels, test(self.pixels), self._plain)

    @cached_property
    def _sample(self) -> "_SampleCoder":
        mosaic = Mosaic.of(self.pixels)
        kept = self.kept and replace(self.kept, pixels=mosaic.of_cells(self.kept.pixels, 1))
        pixels = mosaic.of_pixels(self.pixels)
        return _SampleCoder(pixels, self.coder, self.effort, self.texture, self.mends, kept, False, self, mosaic)


@dataclass(frozen=True)
class _SampleCoder(LossyCoder):
    """Codes a mosaic of a picture's tiles as the whole picture's coder would code them."""

    whole: LossyCoder
    mosaic: Mosaic

    def _searches(self, rate_index: int) -> bool:
        return False

    @cached_property
    def _plain(self) -> np.ndarray:
        return self.mosaic.of_cells(self.whole._plain, BLOCK)

    @cached_property
    def _graphics(self) -> bool:
        return self.whole._graphics

    @cached_property
    def _landmarks(self) -> np.ndarray:
        return self.mosaic.of_cells(self.whole._landmarks, CELL)

    @cached_property
    def _original(self) -> passes.Original:
        return passes.Original(self.pixels, self.mosaic.of_cells(self.whole._original.kurtosis, BLOCK), self._plain)


def _blurred(pixels: np.ndarray, blur: float) -> np.ndarray:
    if not blur:
        return pixels
    result = np.empty_like(pixels)

    def work(channel: int) -> None:
        blurred = ndimage.gaussian_filter(pixels[..., channel], blur, output=np.float32)
        result[..., channel] = np.rint(blurred, out=blurred)

    with unreported():
        in_parallel(work, range(pixels.shape[2]))
    return result
