"""The lossy layers of one picture: regions, structure, texture, mends, and the measured distortion."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from mottle.bitstream.container import Chunks, Tag
from mottle.encoder.checking import checked
from mottle.encoder.mosaic import Mosaic
from mottle.encoder.quality import OperatingPoint
from mottle.encoder.subject import Subject
from mottle.mends.find.plan import without_lost_points
from mottle.options import Options
from mottle.parallel import in_parallel, side_by_side
from mottle.progress import stage, unreported
from mottle.regions.find import plan
from mottle.regions.find.take_out import take_out
from mottle.structure.av1 import encoder as av1_encoder
from mottle.structure.decoders import decoder_of
from mottle.structure.interface import Encode, Settings
from mottle.structure.wavelet import encoder as wavelet_encoder
from mottle.texture.fit import passes
from mottle.texture.parameters import PLAIN, STRENGTH_UNIT, Parameters, can_have_texture

_ENCODERS: dict[str, tuple[Tag, Encode]] = {
    "av1": (Tag.AV1, av1_encoder.encode),
    "avif": (Tag.AV1, av1_encoder.encode_whole),
    "wavelet": (Tag.WAVELET, wavelet_encoder.encode),
}
# The lowest effort that runs the kurtosis test, and so can find regions, and that draws the picture to check it.
# Each of the two takes longer than effort 1's AV1.
_THOROUGH_FROM = 2
_MOST_BLUR_WITH_MENDS = 1.0  # pixels: more is used only below the smallest file, and mends would undo it


@dataclass(frozen=True)
class LossyCoder:
    """Codes one picture at any quality."""

    subject: Subject
    coder: str
    options: Options

    def chunks(self, quality: float, blur: float = 0, refined: float = 0) -> Chunks:
        """The last two control the size more finely than the structure coder's steps.

        `blur`, in pixels, softens the structure. `refined` is the share of the picture that is coded more exactly.
        The stages' weights are about their shares of the time at the default effort.
        """
        subject, effort = self.subject, self.options.effort
        options = replace(self.options, mends=self.options.mends and blur <= _MOST_BLUR_WITH_MENDS)
        point = OperatingPoint.of(quality, subject.graphics)
        strength = round(self.options.texture * point.texture * STRENGTH_UNIT) if self._may_have_texture else 0
        rate_index = round(point.rate_index)
        stated = passes.stated_fidelity(point.fidelity, wavelet=self.coder == "wavelet")
        with stage(0.14):
            kept, regions, intended_drift = self._taken_out(point, stated, strength)
        tag, encode_structure = _ENCODERS[self.coder]
        fidelity = point.fidelity if self._may_have_texture else quality
        settings = Settings(fidelity, effort, subject.graphics, strength > 0, self._is_classical)
        with stage(0.55 if strength else 0.75):
            chunks = {tag: encode_structure(_blurred(kept, blur), settings)}
        del kept
        checks = self._thorough or refined or subject.kept or self.options.target_distortion is not None
        if not (strength or regions or checks):
            return chunks

        # All that follows is fitted to the structure as the decoder will have it.
        with stage(0.02):
            structure = decoder_of(tag)(chunks[tag], subject.pixels.shape, 8 * subject.pixels.itemsize)
        parameters = None
        if strength:
            with stage(0.06):
                original = self._original
                if checks and options.mends:
                    original = replace(original, pixels=without_lost_points(subject.pixels, structure, point.step))
                grids = passes.fit_parameters(original, structure, rate_index, stated, intended_drift)
            damping = PLAIN * subject.plain
            parameters = Parameters(passes.WEIGHTS_ID, rate_index, stated, strength, damping, *grids)
            chunks[Tag.TEXTURE] = parameters.pack()
        if checks or regions:
            so_far = sum(map(len, chunks.values()))
            chunks |= checked(subject, structure, parameters, regions, fidelity, options, refined, so_far)
        return chunks

    def estimated_size(self, quality: float, blur: float = 0) -> float:
        """About the bytes of `chunks`, from a sample of tiles. Only where `can_estimate`."""
        with unreported():
            chunks = self._sample.chunks(quality, blur)
        return sum(map(len, chunks.values())) * self.subject.pixels.size / self._sample.subject.pixels.size

    @property
    def can_estimate(self) -> bool:
        return Mosaic.is_worth_it(self.subject.pixels.shape)

    def _taken_out(
        self, point: OperatingPoint, stated: int, strength: int
    ) -> tuple[np.ndarray, plan.Plan | None, np.ndarray | None]:
        """The pixels that are left for the structure coder, the regions, and how those moved the mean colour.

        They move it near black and white, since their noise is clipped there. The texture layer must not undo that.
        """
        if strength:
            with stage(0.25):
                original, amount = self._original, min(strength / STRENGTH_UNIT, 1)
            # Fitting regions is mostly Python, which keeps only one core busy.
            kept, regions = side_by_side(
                lambda: passes.take_out(original, round(point.rate_index), stated, amount),
                lambda: self._regions(point, draws=True),
            )
        else:
            kept, regions = self.subject.pixels, self._regions(point, draws=False)
        if not regions:
            return kept, None, None
        with unreported():
            left = take_out(kept, regions.regions)
            return left, regions, passes.drift_between(kept, left) if strength else None

    def _regions(self, point: OperatingPoint, draws: bool) -> plan.Plan | None:
        """`draws` says whether this quality has a texture layer."""
        subject, price = self.subject, plan.byte_price(point.rate_index)
        if subject.labels is not None:
            depth_from = None if self._is_classical else point.rate_index
            partition = subject.candidates.as_asked(subject.labels, depth_from) if subject.labels.any() else None
        elif self._is_classical and self.options.texture > 0:
            partition = subject.candidates.by_test(price)
        elif draws and self._thorough and self.options.texture >= 1:  # less asks for part of the texture to be coded
            partition = subject.candidates.by_rule(point.rate_index, point.step, price)
        else:
            return None
        if partition is None:
            return None
        with unreported():
            family, texture = self.options.region_model, self.options.texture
            return plan.planned(subject.pixels, partition, family, price, point.step, texture)

    @property
    def _is_classical(self) -> bool:
        return self.options.method == "regions"

    @property
    def _thorough(self) -> bool:
        return self.options.effort >= _THOROUGH_FROM

    @property
    def _may_have_texture(self) -> bool:
        """Whether the texture layer's network has anything to draw, at some quality."""
        wanted = self.options.texture > 0 and not self._is_classical
        return wanted and can_have_texture(*self.subject.pixels.shape[:2]) and not self.subject.plain.all()

    @cached_property
    def _original(self) -> passes.Original:
        return self.subject.original(tested=self._thorough)

    @cached_property
    def _sample(self) -> "LossyCoder":
        return replace(self, subject=self.subject.sample(), options=replace(self.options, target_distortion=None))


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
