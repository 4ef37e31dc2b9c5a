"""A texture that can be stored, mixed and drawn at any size."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mottle.bitstream import container
from mottle.bitstream.binary import Reader
from mottle.bitstream.container import Chunks, Tag
from mottle.bitstream.errors import FormatError, MottleError
from mottle.bitstream.header import MAX_PIXELS, check_pixel_limit
from mottle.fields import transport
from mottle.fields.fourier import pixel_covariance
from mottle.fields.gmrf import Gmrf
from mottle.fields.noise import GAUSSIAN, MAX_DENSITY, Impulses, match_moments
from mottle.fields.synthesis import adsn, random_phase_noise, spot_noise
from mottle.fields.textons import correct_colour, fade_edges, luminance_texton, luminance_weights
from mottle.files.messages import warn
from mottle.metadata import Metadata
from mottle.models import stored_gmrf, stored_texton
from mottle.models.advice import warn_if_unsuited
from mottle.models.header import KINDS, MAX_FILE_BYTES, ModelHeader
from mottle.models.levels import rounded
from mottle.models.sample import Sample
from mottle.picture import Picture, Source, as_picture

__all__ = ["Texture", "fit"]

_BODIES = {"gmrf": stored_gmrf, "texton": stored_texton}
_EMPHASIS = 0.9  # Leclaire's weighting of a model's error towards high frequencies
_FITTED_SIDE = 384  # pixels of a draw that stands in for a sample: its chance is then less than a file's rounding
_SRGB_NAMES = b"sRGB", "sRGB".encode("utf-16-be")  # as version 2 and version 4 profiles spell their description


def fit(image: Source, *, model: str | None = None) -> bytes:
    """The model file of at most 1000 bytes that is nearest to the sample. `model` limits it to gmrf or texton.

    Warns (MottleWarning) if the sample is not Gaussian enough to look right.
    """
    if model not in (None, *KINDS):
        raise MottleError(f"the model is gmrf or texton, not {model!r}")
    sample = Sample.of(as_picture(image))
    warn_if_unsuited(sample, "adsn")
    return _nearest_file(sample, [model] if model else KINDS)


def _colour_chunks(metadata: Metadata) -> Chunks:
    """What a model file keeps of a colour space."""
    if (profile := metadata.icc) and not any(name in profile for name in _SRGB_NAMES):
        warn("the sample's ICC profile does not fit in a model, so colours will shift: convert the sample to sRGB")
    return {tag: payload for tag, payload in metadata.chunks().items() if tag == Tag.COLOUR}


def _nearest_file(sample: Sample, kinds: Sequence[str]) -> bytes:
    chunks = _colour_chunks(sample.metadata)
    triangle = sample.covariance[np.tril_indices(len(sample.mean))]
    moments = sample.gaussianity
    header = ModelHeader(
        kinds[0], sample.depth, 0, tuple(sample.mean), tuple(triangle), moments.skewness, moments.kurtosis
    )
    # The body takes the chunk past 127 bytes, so its length needs one byte more.
    budget = MAX_FILE_BYTES - len(container.pack({Tag.MODEL: header.pack()} | chunks)) - 1
    files = [
        container.pack({Tag.MODEL: replace(header, kind=kind, radius=radius).pack() + body} | chunks)
        for kind in kinds
        for radius, body in _BODIES[kind].candidates(sample, budget)
    ]
    if not files:
        raise MottleError("the sample is too small or too thin for a GMRF: try the texton model")
    spot = sample.spot().astype(np.float32)

    def error(data: bytes) -> float:
        kernel = Texture.from_bytes(data).kernel.astype(np.float32)
        return transport.distance(kernel, spot, shape=(spot.shape[0], spot.shape[1]), emphasis=_EMPHASIS)

    return min(files, key=error)


def is_model(data: bytes) -> bool:
    """Whether `data` is a model file rather than a picture."""
    return data.startswith(container.SIGNATURE) and Tag.MODEL in container.unpack(data)


@dataclass(frozen=True, eq=False)
class Texture:
    """Pixel values run from 0 to 1."""

    mean: np.ndarray  # (C,), with C 1 or 3
    kernel: np.ndarray  # (h, w, C, N), as in mottle.fields
    skewness: float  # of the luminance
    kurtosis: float  # of the luminance, in excess of a Gaussian's
    depth: int  # bits a sample of what is drawn
    metadata: Metadata  # the colour space

    @classmethod
    def from_picture(cls, image: Source) -> "Texture":
        """The whole Gaussian model of a sample, of which a model file keeps a summary."""
        sample = Sample.of(as_picture(image))
        warn_if_unsuited(sample, "adsn")
        return cls.of_sample(sample)

    @classmethod
    def of_sample(cls, sample: Sample) -> "Texture":
        kernel, moments = fade_edges(luminance_texton(sample.spot())), sample.gaussianity
        return cls(sample.mean, kernel, moments.skewness, moments.kurtosis, sample.depth, sample.metadata)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Texture":
        """The texture in a model file."""
        chunks = container.unpack(data)
        if Tag.MODEL not in chunks:
            raise FormatError("the file holds no texture model")
        reader = Reader(chunks[Tag.MODEL])
        header = ModelHeader.read(reader)
        kernel = _BODIES[header.kind].read_kernel(reader, header.channels, header.radius)
        if reader.remaining:
            raise FormatError("damaged file: the texture model is too long")
        covariance = np.zeros((header.channels, header.channels))
        rows, columns = np.tril_indices(header.channels)
        covariance[rows, columns] = covariance[columns, rows] = header.covariance
        kernel, metadata = correct_colour(kernel, covariance), Metadata.of(chunks).stripped()
        return cls(np.array(header.mean), kernel, header.skewness, header.kurtosis, header.depth, metadata)

    def model_file(self, gmrf: Gmrf | None = None) -> bytes:
        """Holds `gmrf`, which is this texture at any scale; or else what `fit` makes of a draw."""
        if gmrf is None:
            draw = np.atleast_3d(self.draw(_FITTED_SIDE, _FITTED_SIDE, method="spot", tile=True))
            return _nearest_file(Sample.of(Picture(draw, self.metadata)), KINDS)
        triangle = pixel_covariance(self.kernel)[np.tril_indices(len(self.mean))].clip(-1, 1)
        radius = int(gmrf.offsets.max())
        header = ModelHeader(
            "gmrf", self.depth, radius, tuple(self.mean), tuple(triangle), self.skewness, self.kurtosis
        )
        return container.pack({Tag.MODEL: header.pack() + stored_gmrf.body_of(gmrf)} | _colour_chunks(self.metadata))

    def mix(self, other: "Texture", share: float) -> "Texture":
        """The texture `share` of the way to `other`, in colour and in 16 bits if either is."""
        channels = max(len(self.mean), len(other.mean))
        first, second = (np.repeat(each.kernel, channels // len(each.mean), axis=2) for each in (self, other))
        metadata = self.metadata if len(self.mean) == channels else other.metadata  # a grey profile cannot serve RGB
        if len(self.mean) == len(other.mean) and self.metadata.icc and other.metadata.icc not in (None, metadata.icc):
            warn("the two textures have different ICC profiles: their values are mixed as if both had the first's")
        return Texture(
            (1 - share) * self.mean + share * other.mean,
            transport.mix(first, second, share),
            (1 - share) * self.skewness + share * other.skewness,
            (1 - share) * self.kurtosis + share * other.kurtosis,
            max(self.depth, other.depth),
            metadata,
        )

    def draw(
        self,
        width: int,
        height: int,
        *,
        seed: int = 0,
        method: str = "adsn",
        tile: bool = False,
        max_pixels: int = MAX_PIXELS,
    ) -> np.ndarray:
        """(height, width) if grey, else (height, width, 3); uint8 or uint16. `method` is adsn, rpn or spot."""
        check_pixel_limit(width, height, max_pixels)
        if method == "adsn":
            field = adsn(self.kernel, (height, width), seed=seed, tile=tile)
        elif method == "rpn":
            field = random_phase_noise(self.kernel, (height, width), seed=seed)
        elif method == "spot":
            field = spot_noise(self.kernel, (height, width), self._impulses(), seed=seed, tile=tile)
        else:
            raise MottleError(f"the method is adsn, rpn or spot, not {method!r}")
        top = 2**self.depth - 1
        field += self.mean.astype(np.float32)
        field *= top
        pixels = rounded(field, np.dtype(f"uint{self.depth}"))
        return pixels[..., 0] if len(self.mean) == 1 else pixels

    def _impulses(self) -> Impulses:
        law = match_moments(luminance_weights(len(self.mean)) @ self.kernel, self.skewness, self.kurtosis)
        return Impulses(MAX_DENSITY) if law == GAUSSIAN else law
