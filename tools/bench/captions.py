"""What the report says beside its plots."""

import math

from mottle.tools.bench.results import ScoredPicture
from mottle.tools.metrics import METRICS
from mottle.tools.metrics.catalogue import LOCAL

# docs/measuring.md has the definitions.
MEANINGS = {
    "dists": "How unlike the original it looks to a neural network. Redrawn texture is allowed.",
    "lpips": "How unlike the original it looks to a neural network, place by place.",
    "distortion": "What mottle's own encoder minimises, so it favours mottle.",
    "psnr": "How close each pixel is to the original's. It counts redrawn texture as error, and prefers blur.",
    "psnr4": "PSNR after shrinking both four times: is it still the same scene?",
    "psnr_faces": "PSNR of the small faces that the run was given, or else that mottle's own detector finds.",
    "psnr_lettering": "PSNR of the lettering that the run was given, or else that mottle's own detector finds.",
    "psnr_boxes": "PSNR inside the boxes that the run was given, or else of the faces and lettering that are detected.",
    "ssim": "How well local brightness, contrast and pattern match. It counts redrawn texture as error.",
    "ms_ssim": "SSIM over five scales.",
    "structure_psnr": "PSNR of all but the noise-like texture.",
    "texture_sstsim": "SSTSIM of the noise-like texture alone.",
    "stsim": "How well the texture's strength and grain match, by scale and direction. Blind to a misplaced edge.",
    "sstsim": "How well the texture's strength matches, by scale and direction. Blind to a misplaced edge.",
    "magnitude_rmse": "How far the texture's strength is off, by scale and direction.",
    "log_spectral": "How far the local spectra are apart, in decibels.",
    "itakura": "How far the shapes of the local spectra are apart. Blind to contrast.",
    "transport": "How far the samples would have to move to give the original's colours and spectra.",
}


def why_empty(picture: ScoredPicture, name: str) -> str | None:
    """None if the metric has a score to plot."""
    points, metric = [point for curve in picture.curves.values() for point in curve], METRICS[name]
    if any(point.scores[name] is not None for point in points):
        return None
    if not points:
        return "No codec made a file of this picture."
    if min(picture.width, picture.height) < metric.min_side:
        return f"The picture is too small: this metric needs {metric.min_side} pixels a side."
    if name in LOCAL:
        return f"The picture has no {LOCAL[name]} to score, or every copy is perfect there."
    if metric.ideal == math.inf:
        return "Every copy is perfect by this metric, so its scores are infinite."
    if name == "texture_sstsim":
        return "The picture has no noise-like texture to score."
    return "This metric does not apply to the picture."
