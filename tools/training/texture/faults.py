"""Faults that eyes notice and the distortions hardly do. Each is (batch,), and planes are (3, batch, H, W)."""

import torch
import torch.nn.functional as F
from torch import Tensor

from mottle.texture.geometry import BLOCK, SUPERBLOCK
from mottle.texture.grids import cubic
from mottle.texture.network import POWER_FLOOR
from mottle.tools.training.texture import torch_grids as ops

# Set by judgement. In 8-bit levels squared, what is too faint to see:
_UNSEEN_CAST = 1.0
_UNSEEN_STEP = 0.25
_UNSEEN_GRAIN = 0.3
_FAINT_DETAIL = 20.0
_UNSEEN_DETAIL = 1.0
_CHANCE_EXCESS, _CHANCE_SPRAY, _CHANCE_DULLNESS = 0.15, 0.3, 0.15  # of log power
_SMOOTH = 40.0  # 8-bit levels squared: with this much fine detail of its own, a place hides half of an error in it
_LEAST_ROOT = 0.02  # keeps the slope of a root finite
_SEAM_SPACING, _SEAM_LENGTH = 8, 32  # pixels
_UNEVEN = 0.3  # of log power, from window to window
_FAINTEST_STAR = 5.0  # 8-bit levels


def stripes(deviations: Tensor) -> Tensor:
    """(batch, 2) from (channels, batch, rows, columns): how log power alternates across and down, with its sign.

    The model knows each window's parity, to find the edges of AV1's blocks. If it also made every other window's noise
    stronger, it would draw faint stripes. In one crop that cannot be told from chance, so many must be averaged.
    """
    log_power = (deviations.square().mean(0) + POWER_FLOOR).log()
    return torch.stack([_alternation(log_power), _alternation(log_power.transpose(1, 2))], 1)


def cast(original: Tensor, decoded: Tensor) -> Tensor:
    """The error of each superblock's mean colour."""
    squares = ops.pool(decoded - original, SUPERBLOCK).square().sum(0)
    return torch.log1p(squares / _UNSEEN_CAST).mean((1, 2))


def seams(original: Tensor, mean: Tensor) -> Tensor:
    """Straight steps along the edges of AV1's blocks, in the picture without its noise, that the original lacks."""
    return _seams_across(original, mean) + _seams_across(original.transpose(2, 3), mean.transpose(2, 3))


def colour_grain(original: Tensor, decoded: Tensor, edges: Tensor) -> Tensor:
    """The squared log ratio of the deviations of the finest colour detail.

    `edges` is 1 on the blocks where that detail is structure, for which noise is no substitute.
    """

    def log_deviation(planes: Tensor) -> Tensor:
        finest = planes[1:] - ops.resample(ops.resample(planes[1:], 1 / 2, cubic), 2, cubic)
        return (ops.pool(finest.square(), 2 * BLOCK) + _UNSEEN_GRAIN).log() / 2

    squares = (log_deviation(decoded) - log_deviation(original)).square()
    return (squares * ops.pool(1 - edges, 2).square()).mean((0, 2, 3))


def excess(original: Tensor, decoded: Tensor) -> Tensor:
    """The squared log ratio by which a block's detail has more power than the original's, beyond what chance gives.

    Without this the model strengthens ripples, and they grow each time a picture is coded again.
    """

    def log_power(planes: Tensor) -> Tensor:
        detail = planes[:1] - ops.resample(ops.pool(planes[:1], BLOCK // 2), BLOCK // 2)
        return (ops.pool(detail.square(), BLOCK) + _FAINT_DETAIL).log()

    return (log_power(decoded) - log_power(original) - _CHANCE_EXCESS).relu().square().mean((0, 2, 3))


def spray(original: Tensor, decoded: Tensor) -> Tensor:
    """The root mean square of the log ratio by which smooth places, 8 pixels wide, have too much fine detail.

    That is noise or ringing beside an edge, or noise in place of a lost speck. It looks like dirt, yet the block as a
    whole has the right power. The root makes it count at high qualities too, where there is little.
    """

    def power(planes: Tensor) -> Tensor:
        return F.avg_pool2d((planes - _blurred(planes)).square().sum(0, keepdim=True), 8, 4)

    wanted, drawn = power(original), power(decoded)
    return _where_smooth(_log_ratio(drawn, wanted) - _CHANCE_SPRAY, wanted)


def dullness(original: Tensor, decoded: Tensor) -> Tensor:
    """The root mean square of the log ratio by which a block lacks detail, in the two finest octaves of brightness.

    Excess, spray and seams all fall when less is drawn. Without this, the model smooths faint texture away.
    Strong detail counts little, or the model would learn to sharpen ripples.
    """

    def power(planes: Tensor) -> Tensor:
        fine = planes[:1] - ops.resample(ops.resample(planes[:1], 1 / 2, cubic), 2, cubic)
        coarser = planes[:1] - fine - ops.resample(ops.resample(planes[:1], 1 / 4, cubic), 4, cubic)
        return F.avg_pool2d(torch.cat([fine, coarser]).square(), BLOCK, BLOCK // 2)

    wanted, drawn = power(original), power(decoded)
    return _where_smooth(_log_ratio(wanted, drawn) - _CHANCE_DULLNESS, wanted)


def dimming(original: Tensor, kept: Tensor, stars: Tensor) -> Tensor:
    """The squared share of a star's peak that take-out removes. `stars` is 1 on and beside them.

    Take-out gets no gradient against that from the structure coder's stand-in, whose large blocks never keep a star.
    """
    return _share_of_peaks(original - kept, original, stars)


def glare(original: Tensor, mean: Tensor, stars: Tensor) -> Tensor:
    """The squared share of a star's peak by which the picture without its noise overshoots it."""
    return _share_of_peaks(mean - original, original, stars)


def _blurred(planes: Tensor) -> Tensor:
    for _ in range(2):
        planes = F.avg_pool2d(F.pad(planes, (1, 1, 1, 1), "replicate"), 3, 1)
    return planes


def _log_ratio(power: Tensor, other: Tensor) -> Tensor:
    return ((power + _UNSEEN_DETAIL) / (other + _UNSEEN_DETAIL)).log()


def _where_smooth(errors: Tensor, power: Tensor) -> Tensor:
    """The root mean square of the positive errors. They count less where the original's detail has much power."""
    squares = (errors.relu().square() / (1 + power / _SMOOTH)).mean((0, 2, 3))
    return (squares + _LEAST_ROOT**2).sqrt() - _LEAST_ROOT


def _share_of_peaks(error: Tensor, original: Tensor, stars: Tensor) -> Tensor:
    """Only errors of brightness count, and only positive ones."""
    contrast = (original[:1] - ops.resample(ops.pool(original[:1], BLOCK), BLOCK)).relu().square()
    peaks = F.max_pool2d(contrast, 5, 1, 2) + _FAINTEST_STAR**2
    shares, cores = error[:1].relu().square() / peaks, stars * contrast / peaks
    return (shares * cores).sum((0, 2, 3)) / (cores.sum((0, 2, 3)) + 0.01)


def _seams_across(original: Tensor, mean: Tensor) -> Tensor:
    wanted, drawn = (
        planes.diff(dim=2)[:, :, _SEAM_SPACING - 1 :: _SEAM_SPACING].unflatten(3, (-1, _SEAM_LENGTH))
        for planes in (original, mean)
    )
    # Detail hides a step, but far less than its own size: a line stands out from grain.
    hidden = wanted.square().mean(4).sum(0) * (4 / _SEAM_LENGTH) + _UNSEEN_STEP
    return torch.log1p((drawn - wanted).mean(4).square().sum(0) / hidden).mean((1, 2))


def _alternation(values: Tensor) -> Tensor:
    """From column to column. It counts less where the values are uneven anyway, since stripes do not show there."""
    bends = values.diff(n=2, dim=2) / 4
    signed = (bends * (-1) ** torch.arange(bends.shape[2])).mean((1, 2))
    return signed / (1 + bends.detach().square().mean((1, 2)) / _UNEVEN**2).sqrt()
