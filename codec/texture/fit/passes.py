"""Runs the encoder's two networks over a whole picture: one before the structure coder, one after."""

from dataclasses import dataclass
from types import ModuleType

import numpy as np

from mottle.texture.draw.evaluation import Cells, Changed, Input, Pixels, evaluate
from mottle.texture.fade import fade_by_pixel, fade_grid
from mottle.texture.fit import analysis_network, takeout_network
from mottle.texture.fit.guide import guide
from mottle.texture.geometry import BLOCK, SUPERBLOCK, blocks
from mottle.texture.model import FINE, SHIFTS
from mottle.texture.network import WAVELET_FLAG, Array, trained
from mottle.texture.parameters import COARSE_LIMIT, FINE_LIMIT, coarse_channels, settings_grid

WEIGHTS_ID = 3  # of the model that the two networks were trained with
# Chosen on the training pictures.
DEAD_ZONE = 0.3  # steps by which fine parameters lean towards zero, which is far cheaper to code


@dataclass(frozen=True)
class Original:
    """A picture, and what is known of it at any quality."""

    pixels: np.ndarray  # (H, W, 1 or 3)
    kurtosis: np.ndarray  # (2, SCALES, rows, columns)
    plain: np.ndarray  # (1, rows, columns) of bool

    def hints(self, rate_index: int, fidelity: int) -> list[Cells]:
        """What both networks are told, beside the pixels: the settings and the kurtosis guide."""
        return [Cells(settings_grid(rate_index, fidelity), BLOCK), Cells(guide(self.kurtosis), BLOCK)]


def stated_fidelity(fidelity: float, wavelet: bool) -> int:
    """What the networks and the chunk are told of the structure."""
    return round(fidelity) + WAVELET_FLAG * wavelet


def take_out(original: Original, rate_index: int, fidelity: int, amount: float) -> np.ndarray:
    """The (H, W, C) pixels that the structure coder is given."""
    result = np.empty(original.pixels.shape, original.pixels.dtype)
    fade = Cells(fade_grid(amount * ~original.plain), BLOCK)
    evaluate(_change, [Pixels(original.pixels), *original.hints(rate_index, fidelity), fade], [Changed(result)])
    return result


def drift_between(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """(3, rows, columns): by how much the mean of each plane has fallen in each superblock."""
    height, width = before.shape[:2]
    drift = np.empty((SHIFTS, *blocks(height, width, SUPERBLOCK)), np.float32)
    evaluate(_drift, [Pixels(before), Pixels(after)], [Cells(drift, SUPERBLOCK)])
    return drift


def fit_parameters(
    original: Original, structure: np.ndarray, rate_index: int, fidelity: int, intended_drift: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """The coarse and fine parameters for a decoded structure. They undo its drift, except `intended_drift`."""
    height, width = structure.shape[:2]
    coarse = np.empty((coarse_channels(WEIGHTS_ID), *blocks(height, width, SUPERBLOCK)), np.float32)
    fine = np.empty((FINE, *blocks(height, width)), np.float32)
    inputs: list[Input] = [Pixels(original.pixels), Pixels(structure), *original.hints(rate_index, fidelity)]
    inputs.append(Cells(np.zeros((SHIFTS, 1, 1), np.float32) if intended_drift is None else intended_drift, SUPERBLOCK))
    evaluate(_parameters, inputs, [Cells(coarse, SUPERBLOCK), Cells(fine, BLOCK)])
    return coarse.astype(np.int16), fine.astype(np.int16) * ~original.plain


def _change(ops: ModuleType, original: Array, settings: Array, hints: Array, fade: Array) -> list[Array]:
    removed = takeout_network.removed(trained(f"takeout-{WEIGHTS_ID}", ops), original, settings, hints)
    return [removed * (fade_by_pixel(ops, fade) * -1)]


def _drift(ops: ModuleType, before: Array, after: Array) -> list[Array]:
    return [analysis_network.drift(ops, before, after)]


def _parameters(
    ops: ModuleType, original: Array, structure: Array, settings: Array, hints: Array, intended_drift: Array
) -> list[Array]:
    def quantise(values: Array, limit: int = COARSE_LIMIT) -> Array:
        return ops.clip(ops.rint(values), -limit, limit)

    net = trained(f"analysis-{WEIGHTS_ID}", ops)
    measured = analysis_network.measurements(net, original, structure)
    drifted = analysis_network.drift(ops, original, structure) - intended_drift
    coarse, fine = analysis_network.parameters(net, measured, drifted, settings, hints, quantise)
    return [quantise(coarse), quantise(fine - ops.clip(fine, -DEAD_ZONE, DEAD_ZONE), FINE_LIMIT)]
