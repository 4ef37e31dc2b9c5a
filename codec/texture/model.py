"""The Gaussian model of a picture given its structure and its parameters; docs/format/texture.md has the formulas.

In each window, every frequency gets a gain on what the structure has there and a deviation for fresh noise.
The gains and a small correction of shape make the conditional mean; the deviations make the spectrum.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from mottle.texture.colour import OPPONENT
from mottle.texture.geometry import BLOCK, SUPERBLOCK
from mottle.texture.grids import cubic
from mottle.texture.network import CONTRAST_FLOOR, Array, Network, Spectrum
from mottle.texture.windows import HOP, LEVELS, SIZE

COARSE = 10  # parameters of a superblock
SHIFTS = 3  # the third model has these after them: each moves one plane
SHIFT_STEP = 0.5  # of the other parameters' step. At the default quality, a tint of one 8-bit level is then sent
FINE = 4  # parameters of a block
# Channels and pixels between samples of each noise grid: the three levels, then white chroma noise.
NOISE_GRIDS = (*((2 * level.channels * level.bins, HOP << index) for index, level in enumerate(LEVELS)), (2, 1))
_MAX_LOG_DEVIATION = 5.5  # e^5.5 is the whole 8-bit range
# Noise of deviation s about a level m is cut off at 0. Its mean stays m if it is lowered by 1.25 s e^(-2.7 m/s).
# That is within s / 20 of the exact amount, for m over s / 10.
_CLIPPING_DEPTH, _CLIPPING_DECAY = 1.25, 2.7
_LEAST_VARIANCE = 0.01  # 8-bit levels squared: keeps a division finite
_FREE_SCALE = 1 / 16  # keeps that layer's values near 1; the weights were trained with it
_STEP_SLOPE = 0.45  # how fast the parameters' step shrinks with the rate index; the weights were trained with it


@dataclass(frozen=True)
class LevelLaw:
    """The law of one level's coefficients. The lists have a grid of (2 bins) for each colour plane."""

    means: list[Array]
    deviations: list[Array]
    mending: Array  # patches that belong to the mean of brightness


@dataclass(frozen=True)
class TextureLaw:
    """The law of what is added to a structure."""

    net: Network
    levels: list[LevelLaw]  # finest first
    offset: Array  # by block: a change of the mean colour
    shares: Array  # by block: a Cholesky factor of the colour covariance
    white: Array  # by block: the two deviations of white chroma noise
    ground: Array  # the structure at quarter resolution

    def detail(self, noise: Sequence[Array] | None) -> Array:
        """Three planes to add to the structure. They are affine in `noise`, which follows NOISE_GRIDS.

        Without noise they are the conditional mean.
        """
        ops = self.net.ops
        full, half, quarter = (self._level(index, noise[index] if noise else None) for index in range(len(LEVELS)))
        if noise and self.net.is_third:
            quarter = quarter + self._against_clipping()
        lowest = ops.resample(quarter + ops.resample(self.offset, HOP), 2, cubic)
        brightness, red, green = ops.split(ops.resample(half + lowest, 2, cubic), [1, 1, 1])
        brightness = brightness + full
        if noise:
            white_red, white_green = ops.split(ops.resample(self.white, BLOCK) * noise[-1], [1, 1])
            red, green = red + white_red, green + white_green
        # Each plane takes a share of those before it.
        first, second, third = ops.split(ops.resample(self.shares, BLOCK), [1, 1, 1])
        return ops.concatenate([brightness, red + first * brightness, green + second * brightness + third * red])

    def _against_clipping(self) -> Array:
        """Planes at quarter resolution, which keep noise that is cut off at black or white from moving the mean."""
        ops, levels = self.net.ops, self.net.rgb(self.ground)
        deviation = ops.sqrt(self._variance() + _LEAST_VARIANCE)
        decay = -_CLIPPING_DECAY / deviation
        shift = (ops.exp((255 - levels) * decay) - ops.exp(levels * decay)) * (deviation * _CLIPPING_DEPTH)
        return self.net.fixed(OPPONENT, shift)

    def _variance(self) -> Array:
        """One channel at quarter resolution: about that of the noise in red, green or blue, without the `shares`."""
        ops = self.net.ops
        # The sines have the same deviations as the cosines.
        cosines = (ops.concatenate([own[: len(own) // 2] for own in law.deviations]) for law in self.levels)
        full, half, quarter = (ops.total(own * own) * (2 / SIZE**2) for own in cosines)
        return full + ops.resample(half, 2) + ops.resample(quarter + ops.total(self.white * self.white), 4)

    def _level(self, index: int, noise: Array | None) -> Array:
        law = self.levels[index]
        coefficients = law.means
        if noise is not None:
            by_plane = self.net.ops.split(noise, [len(mean) for mean in law.means])
            coefficients = [m + d * own for m, d, own in zip(law.means, law.deviations, by_plane, strict=True)]
        return self.net.planes(index, coefficients, law.mending)


def texture(net: Network, structure: Array, settings: Array, coarse: Array, fine: Array) -> TextureLaw:
    """`structure` is three planes; `settings` (2 channels) and `fine` are grids of blocks, `coarse` of superblocks."""
    ops = net.ops
    pyramid = net.pyramid(structure)
    spectra = [net.spectrum(level, planes) for level, planes in zip(LEVELS, pyramid, strict=True)]
    features = [net.features(spectrum) for spectrum in spectra]
    # Enlarged before it is split: any work on superblocks would make the kernel hold four times as many rows.
    coarse = ops.resample(coarse, SUPERBLOCK // BLOCK)
    if net.is_third:
        coarse, shifts = ops.split(coarse, [COARSE, SHIFTS])
    sent = ops.concatenate([coarse, fine]) * step(net, settings)
    blocks = net.context(features[2], settings, sent, spectra[2].means)  # the coarsest windows are centred on blocks
    offset = net.dense("offset", blocks)
    if net.is_third:
        offset = offset + shifts * (step(net, settings) * SHIFT_STEP)

    quarter, hidden = _law(net, 2, spectra[2], features[2], blocks)
    half, hidden = _law(net, 1, spectra[1], features[1], net.finer_context(2, hidden))
    full, _ = _law(net, 0, spectra[0], features[0], net.finer_context(1, hidden))
    shares, white = ops.tanh(net.dense("colour", blocks)), _deviation(net, net.dense("white", blocks))
    return TextureLaw(net, [full, half, quarter], offset, shares, white, pyramid[2])


def step(net: Network, settings: Array) -> Array:
    """The parameters' quantiser step, as one channel. It shrinks as the quality rises."""
    return net.ops.exp(settings[:1] * -_STEP_SLOPE)


def _law(net: Network, index: int, spectrum: Spectrum, features: list[Array], context: Array) -> tuple[LevelLaw, Array]:
    """One level's law, and its hidden grid."""
    level, log_power = LEVELS[index], features[0]
    signed, relative = net.projected(index, spectrum)
    hidden = net.hidden(index, [*features, relative], context)

    gains = net.for_pairs(level, net.per_bin(f"{index}.gain", hidden, log_power))
    means = [gain * own for gain, own in zip(gains, spectrum.coefficients, strict=True)]
    if spectrum.tints:  # colour that the structure coder lost, from the brightness that it kept
        follow = net.dense(f"{index}.follow", hidden)
        followed = net.ops.concatenate([follow, follow]) * spectrum.coefficients[0]
        means[1:] = [mean + followed * tint for mean, tint in zip(means[1:], spectrum.tints, strict=True)]
    deviations = net.for_pairs(level, _deviation(net, net.per_bin(f"{index}.deviation", hidden, log_power)))
    # Gated products of the signed coefficients: these mend edges, which a gain on each frequency cannot.
    amounts = signed * net.dense(f"{index}.gate", hidden)
    if f"{index}.free" in net.weights:  # shapes that the structure has lost altogether, in proportion to its contrast
        spread = net.ops.sqrt(spectrum.contrast) - CONTRAST_FLOOR**0.5
        amounts = amounts + net.dense(f"{index}.free", hidden) * (spread * _FREE_SCALE)
    return LevelLaw(means, deviations, net.windowed(f"{index}.to", amounts)), hidden


def _deviation(net: Network, logarithm: Array) -> Array:
    return net.ops.exp(net.ops.clip(logarithm, None, _MAX_LOG_DEVIATION))
