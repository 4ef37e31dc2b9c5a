"""Telling the user that a Gaussian model will not look like the sample, and which method will."""

from mottle.fields.shapes import measure_shapes
from mottle.files.messages import warn
from mottle.models.sample import Sample

# The limits divide 48 samples, each model-labelled beside its ADSN; the measures are those of `fields.shapes`. Wood,
# fur, asphalt, sand and cloth have a sparseness under 0.08; stony soil 0.10; gravel and grass 0.14; brick over 0.4.
# scripts/measure_textures.py prints them for any sample.
_MOST_SPARSENESS = 0.09
FAINTEST = 0.5 / 255  # half an 8-bit level: a plain wall is far from Gaussian, but by less than anyone sees
_LEAST_SPECK_SKEWNESS = 0.75
_MOST_SPECK_LINES = 0.42
_MOST_UNEVENNESS = 2.2


def warn_if_unsuited(sample: Sample, method: str) -> None:
    """Warns if `method`, which is adsn, rpn or spot, will draw the sample badly."""
    shapes = measure_shapes(sample.values, sample.mask, faintest=FAINTEST)
    if shapes.sparseness <= _MOST_SPARSENESS:
        return
    if shapes.unevenness > _MOST_UNEVENNESS:
        lost = "it changes from place to place"
        advice = "`mottle synth --method local` redraws it in place, and `--method patches` keeps its shapes"
    elif abs(sample.gaussianity.skewness) >= _LEAST_SPECK_SKEWNESS and shapes.lines <= _MOST_SPECK_LINES:
        if method == "spot":
            return
        lost = "its specks will turn into clouds"
        advice = "`mottle synth --method spot` draws them as dots, and `--method patches` keeps their shapes"
    else:
        lost, advice = "its shapes will be lost", "`mottle synth --method patches` on the sample keeps them"
    warn(f"the sample is not Gaussian enough to look right, as {lost}: {advice}")
