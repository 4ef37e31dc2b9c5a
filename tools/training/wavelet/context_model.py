"""The context model in floating point, its training, and its export as integers and tables."""

import numpy as np
import torch
from torch import Tensor, nn

from mottle.structure.wavelet import model as exact
from mottle.structure.wavelet import symbols
from mottle.structure.wavelet.context import TAP_BITS, TAP_GROUPS, TAPS
from mottle.structure.wavelet.pyramid import LEVELS
from mottle.tools.training.wavelet.examples import KINDS
from mottle.tools.training.wavelet.fitting import check_exact, integers, minimise

_POOLS, _PREDICTORS, _FIRST, _SECOND = 16, 16, 48, 32
_BATCH = 256  # of each kind
_RATE = 8e-3
_WHITENING_FLOOR = 0.05  # of the mean variance
_SMALLEST_SCALE = -4.5  # log2 of the logistic scale of table 0
_LOG_SHORTFALL = 0.065  # octaves by which the decoder's piecewise-linear logarithm is low, on average
_PRIOR_COUNT = 3000  # a table is the examples' histogram plus this many draws from the fitted mixture
_FREQUENCY_DIGITS = 5  # significant bits kept of each frequency, so that the tables compress
_PREDICTOR_GAIN = 0.25  # these parameters learn more slowly than the rest...
_POOL_GAIN = 3.0  # ...and these faster


class ContextNetwork(nn.Module):
    """Mirrors `Model.evaluate`. Its distribution is a mixture of two logistics whose shape follows the scale."""

    def __init__(self, examples: list[np.ndarray]) -> None:
        super().__init__()
        sizes = torch.tensor([len(group) for group in TAP_GROUPS])
        self.whitening = torch.stack([_whitening(rows) for rows in examples])
        emphasis = 1.5 * torch.randn(_POOLS, len(sizes))
        emphasis[0] = 0
        emphasis[:, -1] -= 1.5  # the guide's taps are much the largest
        pools = emphasis.repeat_interleave(sizes, dim=1).log_softmax(dim=1)
        self.pools = nn.Parameter((pools + 0.3 * torch.randn(KINDS, _POOLS, TAPS)) / _POOL_GAIN)
        self.predictors = nn.Parameter(0.15 * torch.randn(KINDS, _PREDICTORS, TAPS))
        self.first = nn.Linear(_POOLS + _PREDICTORS, _FIRST, bias=False)
        self.kind_bias = nn.Parameter(torch.zeros(KINDS, _FIRST))
        self.level_bias = nn.Parameter(torch.zeros(LEVELS + 1, _FIRST))
        self.channel_bias = nn.Parameter(torch.zeros(3, _FIRST))
        self.second = nn.Linear(_FIRST, _SECOND)
        self.last = nn.Linear(_SECOND, 1 + _PREDICTORS)
        self.last.weight.data *= 0.1
        self.last.bias.data[0] = -4.0
        self.last.bias.data[1] = 1.0  # one predictor starts as the one that is always on
        self.predictors.data[:, 0] = 0
        self.shape = nn.Parameter(torch.tensor([[-2.0, 0.0], [0.8, 0.0]]))
        # The logarithms rise and fall together; learning is faster with most of their mean taken out.
        self.centring = torch.eye(_POOLS + _PREDICTORS) - 0.8 / (_POOLS + _PREDICTORS)

    def tap_weights(self) -> tuple[Tensor, Tensor]:
        return (_POOL_GAIN * self.pools).exp(), _PREDICTOR_GAIN * self.predictors @ self.whitening

    def forward(self, rows: Tensor) -> tuple[Tensor, Tensor]:
        """Means and log2 scales, each (KINDS, N), for (KINDS, N, TAPS + 5) examples."""
        taps, level, channel = rows[..., :TAPS], rows[..., TAPS + 1].long(), rows[..., TAPS + 2].long()
        pools, predictors = self.tap_weights()
        predictions = taps @ predictors.mT
        sizes = torch.cat([taps.abs() @ pools.mT, predictions.abs()], dim=2)
        logs = torch.log2(1 + sizes * 2 ** (exact.TAP_WEIGHT_BITS + TAP_BITS - exact.LOG_FLOOR_BITS)) - _LOG_SHORTFALL
        place = torch.cat([torch.eye(LEVELS + 1)[level], torch.eye(3)[channel]], dim=2)
        bias = self.kind_bias[:, None] + place @ torch.cat([self.level_bias, self.channel_bias])
        top = exact.ACTIVATION_LIMIT / 2**exact.ACTIVATION_BITS
        hidden = nn.functional.hardtanh(logs @ (self.first.weight @ self.centring).T + bias, 0, top)
        outputs = self.last(nn.functional.hardtanh(self.second(hidden), 0, top))
        gate_limit = exact.GATE_LIMIT / 2**exact.OUTPUT_BITS
        gates = nn.functional.hardtanh(outputs[..., 1:], -gate_limit, gate_limit)
        return (gates * predictions).sum(dim=2) + rows[..., TAPS + 3], outputs[..., 0] + logs[..., 0]

    def probability(self, distance: Tensor, log_scale: Tensor) -> Tensor:
        """Of the unit interval whose middle lies `distance` from the mean."""
        trend = torch.tanh(log_scale / 2)
        share, widening = (base + slope * trend for base, slope in self.shape)
        total = torch.zeros(())
        for weight, scale in ((torch.sigmoid(-share), log_scale), (torch.sigmoid(share), log_scale + widening)):
            inverse = torch.exp2(-scale)
            upper, lower = (0.5 - distance.abs()) * inverse, (-0.5 - distance.abs()) * inverse
            total = total + weight * torch.sigmoid(upper) * torch.sigmoid(-lower) * -torch.expm1(-inverse)
        return total


def _whitening(rows: np.ndarray) -> Tensor:
    """(TAPS, TAPS): decorrelates the taps, without which the predictors learn very slowly."""
    taps = torch.from_numpy(rows[:, :TAPS])
    taps = taps / (taps.square().mean(dim=1, keepdim=True) + 0.1).sqrt()
    variances, axes = torch.linalg.eigh(taps.T @ taps / len(taps))
    return axes * (variances / variances.mean() + _WHITENING_FLOOR).rsqrt() @ axes.T * _WHITENING_FLOOR**0.25


def train(name: str, network: ContextNetwork, examples: list[np.ndarray], steps: int) -> None:
    kinds = [torch.from_numpy(rows) for rows in examples]
    counts = torch.tensor([len(rows) for rows in kinds])[:, None]
    unit = counts.sum() / sum(rows[:, -1].sum() for rows in kinds) * counts / counts.float().mean()

    def loss() -> Tensor:
        rows = torch.stack([rows.index_select(0, torch.randint(len(rows), (_BATCH,))) for rows in kinds])
        mean, log_scale = network(rows)
        probability = network.probability(rows[..., TAPS] - mean, log_scale.clamp(min=_SMALLEST_SCALE))
        return -(torch.log2(probability + 2.0**-30) * rows[..., -1] * unit).mean()

    minimise(name, loss, network, [network.first.weight, network.second.weight], steps=steps, rate=_RATE)


@torch.no_grad()
def export(network: ContextNetwork, examples: list[np.ndarray]) -> dict[str, np.ndarray]:
    """The arrays of a `Model`."""
    used = torch.from_numpy(np.array([rows[:, :TAPS].any(axis=0) for rows in examples]))[:, None]
    pools, predictors = (integers(weights * used, exact.TAP_WEIGHT_BITS) for weights in network.tap_weights())
    bias_bits = exact.LAYER_WEIGHT_BITS + exact.ACTIVATION_BITS
    half = 0.5 / 2**exact.ACTIVATION_BITS  # makes the decoder's shifts round to nearest
    last_bias = network.last.bias.clone()
    last_bias[0] -= _SMALLEST_SCALE - 0.5 / 2**exact.SCALE_BITS
    arrays = {
        "pools": pools,
        "predictors": predictors,
        "first": integers(network.first.weight @ network.centring, exact.LAYER_WEIGHT_BITS),
        "kind_bias": integers(network.kind_bias + half, bias_bits),
        "level_bias": integers(network.level_bias, bias_bits),
        "channel_bias": integers(network.channel_bias, bias_bits),
        "second": integers(network.second.weight, exact.LAYER_WEIGHT_BITS),
        "second_bias": integers(network.second.bias + half, bias_bits),
        "last": integers(network.last.weight, exact.LAYER_WEIGHT_BITS),
        "last_bias": integers(last_bias, bias_bits),
        "tables": _tables(network, examples),
    }
    first_bias = sum(np.abs(arrays[f"{name}_bias"].astype(int)).max(axis=0) for name in ("kind", "level", "channel"))
    for name, bias in (("first", first_bias), ("second", arrays["second_bias"]), ("last", arrays["last_bias"])):
        check_exact(arrays[name], np.asarray(bias), exact.ACTIVATION_LIMIT)
    return arrays


def _tables(network: ContextNetwork, examples: list[np.ndarray]) -> np.ndarray:
    """(TABLES, TOKENS) frequencies."""
    counts = _PRIOR_COUNT * _mixture_tables(network)
    unit = np.mean([rows[:, -1].mean() for rows in examples])
    chunk = 1 << 13
    for start in range(0, min(map(len, examples)) - chunk, chunk):
        rows = np.stack([rows[start : start + chunk] for rows in examples])
        mean, log_scale = (result.numpy().ravel() for result in network(torch.from_numpy(rows)))
        scale = np.rint((log_scale - _SMALLEST_SCALE) * 2**exact.SCALE_BITS).clip(0, exact.SCALES - 1)
        forecast = exact.choose_tables(np.rint(mean * 2**exact.MEAN_BITS).astype(np.int32), scale.astype(np.int32))
        tokens = symbols.tokens_of(forecast.ranks(rows[..., TAPS].ravel().astype(np.int32)))
        np.add.at(counts, (forecast.table, tokens), rows[..., -1].ravel() / unit)

    total = 1 << symbols.PROBABILITY_BITS
    frequencies = np.maximum(counts / counts.sum(axis=1, keepdims=True) * total, 1)
    grain = 2 ** np.maximum(np.floor(np.log2(frequencies)) + 1 - _FREQUENCY_DIGITS, 0)
    frequencies = (np.rint(frequencies / grain) * grain).astype(np.int32)
    frequencies[np.arange(len(frequencies)), frequencies.argmax(axis=1)] += total - frequencies.sum(axis=1)
    return frequencies


def _mixture_tables(network: ContextNetwork) -> np.ndarray:
    """(TABLES, TOKENS) probabilities under the fitted mixture, with a heavy tail for what it has never seen."""
    scale, fraction = np.mgrid[: exact.SCALES, : exact.FRACTIONS].reshape(2, -1)
    kept = (scale < exact.SKEWED_SCALES) | (fraction == 0)
    log_scale = _SMALLEST_SCALE + scale[kept, None] / 2**exact.SCALE_BITS
    width = 1 << symbols.RAW_BITS
    rank = symbols.FIRST_RANK + (width - 1) / 2
    value = np.where(width > 1, (rank + 0.5) / 2, np.where(rank % 2, (rank + 1) / 2, -rank / 2))
    distance = value - fraction[kept, None] / 2**exact.MEAN_BITS
    body = network.probability(torch.from_numpy(distance), torch.from_numpy(log_scale)).numpy()
    tail = 1e-3 / 2**log_scale / (1 + np.abs(distance) / 2**log_scale) ** 3 * np.minimum(2**log_scale, 1) ** 2
    probabilities = (body + tail) * width
    return probabilities / probabilities.sum(axis=1, keepdims=True)
