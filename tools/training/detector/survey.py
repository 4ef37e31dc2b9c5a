"""Runs the detector over whole pictures: to collect its false alarms, to calibrate it, and to measure it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from PIL import Image
from scipy import ndimage, optimize, special

from mottle.mends.find.detector import CELL, spread
from mottle.texture import grids
from mottle.tools.training.detector import network
from mottle.tools.training.detector.crops import Place, Random, any_scale
from mottle.tools.training.detector.labels import Labels
from mottle.tools.training.detector.network import Weights
from mottle.tools.training.pictures import KINDS, TrainingPicture

_COARSEST = 16  # pixels along the network's largest cell
_ALARMS_PER_KIND = 4  # in one picture, so that no picture's wrong labels take over
_ALARM_FROM = -1.5  # log odds
_SCALES = 1, 0.6  # at which pictures are measured: the second makes more of their faces small
# Faces are the rarer kind and the worse to miss. With their odds raised so, one threshold suits both kinds.
_STAKES = 4, 1
THRESHOLDS = 0.025, 0.05, 0.1, 0.2, 0.35, 0.5


@dataclass(frozen=True)
class Scan:
    """Each is (2, rows, columns): for each kind and block."""

    logits: np.ndarray
    yes: np.ndarray  # the weights of `Labels`
    no: np.ndarray


@torch.no_grad()
def scan(weights: Weights, picture: TrainingPicture, scale: float) -> Scan:
    width, height = (max(int(length * scale) // _COARSEST, 1) * _COARSEST for length in picture.image.size)
    part = 0, 0, min(width / scale, picture.image.width), min(height / scale, picture.image.height)
    pixels = np.asarray(picture.image.resize((width, height), Image.Resampling.BICUBIC, part))
    labels = Labels.of(picture.boxes, (width, height), np.eye(2) * scale, np.zeros(2))
    return Scan(network.logits(weights, pixels[None])[0].numpy(), *labels.blocks())


def false_alarms(weights: Weights, pictures: Sequence[TrainingPicture], count: int, random: Random) -> list[Place]:
    """The worst few places in each of `count` pictures."""
    places = []
    for index in random.permutation(len(pictures))[:count].tolist():
        scale = any_scale(random)
        found = scan(weights, pictures[index], scale)
        for logits, no in zip(found.logits, found.no, strict=True):
            wrong = np.where(ndimage.minimum_filter(no, 5) > 0, logits, -np.inf)  # well away from any box
            peaks = np.argwhere((wrong == ndimage.maximum_filter(wrong, 9)) & (wrong > _ALARM_FROM))
            worst = peaks[np.argsort(-wrong[tuple(peaks.T)])[:_ALARMS_PER_KIND]]
            places += [Place(index, (peak[::-1] + 0.5) * CELL / scale, scale) for peak in worst]
    return places


def calibrated(weights: Weights, pictures: Sequence[TrainingPicture]) -> Weights:
    """With the odds fitted to these pictures (Platt, 1999), since crops hold far more boxes; then times the stakes."""
    scans = [scan(weights, picture, scale) for picture in pictures for scale in _SCALES]
    result = {name: tensor.detach().clone() for name, tensor in weights.items()}
    for kind in range(len(KINDS)):
        logits, inside, outside = _blocks(scans, kind)
        if inside.any():
            slope, shift = _logistic_fit(logits[inside | outside], inside[inside | outside])
            result["8.out"][kind] *= slope
            result["8.out.bias"][kind] = result["8.out.bias"][kind] * slope + shift + np.log(_STAKES[kind])
    return result


def report(weights: Weights, pictures: Sequence[TrainingPicture]) -> str:
    """At each threshold: the share of the boxes' blocks that is marked, and of the pictures that have no such box."""
    scans = [scan(weights, picture, scale) for picture in pictures for scale in _SCALES]
    scans = [replace(each, logits=special.logit(spread(grids, each.logits))) for each in scans]
    lines = [f"{'found / marked elsewhere, from':30}" + "".join(f"{threshold:>16}" for threshold in THRESHOLDS)]
    for kind, name in enumerate(KINDS):
        logits, inside, _ = _blocks(scans, kind)
        others = [each.logits[kind].ravel() for each in scans if each.no[kind].min() == 1]
        if inside.any() and others:
            shares = [
                f"{np.mean(logits[inside] > limit):.0%} / {np.mean(np.concatenate(others) > limit):.2%}"
                for limit in special.logit(THRESHOLDS)
            ]
            lines.append(f"{name:30}" + "".join(f"{share:>16}" for share in shares))
    return "\n".join(lines)


def _blocks(scans: Sequence[Scan], kind: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All blocks' log odds; which lie mostly in a box that is to be found; and which lie mostly outside any."""
    logits, yes, no = (
        np.concatenate([getattr(each, name)[kind].ravel() for each in scans]) for name in ("logits", "yes", "no")
    )
    outside = no > np.concatenate([np.full(each.no[kind].size, each.no[kind].max() / 2) for each in scans])
    return logits, (yes > 0) & ~outside, outside


def _logistic_fit(logits: np.ndarray, truth: np.ndarray) -> tuple[float, float]:
    def loss(line: np.ndarray) -> tuple[float, np.ndarray]:
        odds = line[0] * logits + line[1]
        errors = special.expit(odds) - truth
        return np.sum(np.logaddexp(0, odds) - truth * odds), np.array([errors @ logits, errors.sum()])

    slope, shift = optimize.minimize(loss, [1.0, 0.0], jac=True, bounds=[(0.25, 4), (-10, 10)]).x
    return float(slope), float(shift)
