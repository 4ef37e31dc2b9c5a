"""Leclaire's bi-level textures: a Gaussian field gives the layout, and the sample's own pixels give the detail.

The field is drawn from the blurred sample. Then each pass replaces every pixel by the middle of the sample's patch
that is nearest to the patch round it.
"""

import numpy as np
from scipy import ndimage

from mottle import progress
from mottle.fields._checks import centred, check_shape
from mottle.fields._patches import Matches, PatchLibrary, check_room, whole_patches
from mottle.fields.fourier import Shape
from mottle.fields.synthesis import adsn
from mottle.fields.textons import fade_edges, luminance_texton, spot

__all__ = ["bilevel"]

_BLUR = 2.0  # pixels, as published
# The side of the patches, the spacing of their pixels, and how often the pass is made. The sides are as published.
# The first pass searches the blurred sample, where every second pixel is enough: a patch then spans a brick, and
# four such passes cost as much as one.
_PASSES = (17, 2, 4), (17, 1, 1), (9, 1, 1), (5, 1, 1), (3, 1, 1)
_JUMPS = 1, 4, 2, 1  # of each search: see `PatchLibrary.search`
_LANDMARK_STEP = 2  # one pixel in four looks for a fresh match, and its neighbours take it over if it is good
_LEAST_PATCHES = 64  # to choose from; in a small sample the patches shrink until there are as many
_MARGIN = 34  # the widest patch. The field wraps round, so unless it is to tile it is drawn larger by this, and cropped
_LEAST_DRAWN = 128  # pixels a side, so that the contrast of the patches can be measured

Places = tuple[np.ndarray, np.ndarray]  # for each pixel of the result, its row and its column in the sample


def bilevel(
    sample: np.ndarray,
    shape: Shape,
    mask: np.ndarray | None = None,
    *,
    seed: int = 0,
    tile: bool = False,
) -> np.ndarray:
    """(H, W, C) float32 in which every pixel is one of the sample's."""
    check_shape(shape)
    field, mean, mask = centred(sample, mask)
    check_room(mask)
    field = field.astype(np.float32)
    blurred = ndimage.gaussian_filter(field, (_BLUR, _BLUR, 0))
    height, width = shape if tile else (max(side + _MARGIN, _LEAST_DRAWN) for side in shape)
    drawn = adsn(fade_edges(luminance_texton(spot(blurred, mask))), (height, width), seed=seed, tile=True)

    random = np.random.default_rng(seed)
    places, report = None, progress.counter(len(_PASSES))
    for number, (side, spacing, repeats) in enumerate(_PASSES):
        searched, known = (blurred if number == 0 else field), mask[::spacing, ::spacing]
        while side > 3 and whole_patches(known, side).sum() < _LEAST_PATCHES:
            side -= 2
        library = PatchLibrary(searched[::spacing, ::spacing], known, side, random)
        for _ in range(repeats):
            places = _replaced(library, drawn if places is None else searched[places], places, spacing)
        report(number + 1)
    return field[places][: shape[0], : shape[1]] + mean.astype(np.float32)


def _replaced(library: PatchLibrary, drawn: np.ndarray, places: Places | None, spacing: int) -> Places:
    """One pass over every `spacing`-th pixel, starting from where the pixels come from now."""
    grid, reach = drawn[::spacing, ::spacing], library.side // 2
    shape = grid.shape[0], grid.shape[1]
    if places is None:
        sources = np.full(shape, library.usable[0])
    else:
        sources = library.number(*(place[::spacing, ::spacing] // spacing - reach for place in places))
    matches = Matches(shape, np.arange(shape[0]), np.arange(shape[1]), sources)
    queries = library.describe(np.roll(grid, reach, (0, 1)), matches.rows, matches.columns)  # centred on the pixels
    library.search(queries, matches, _JUMPS, landmark_step=_LANDMARK_STEP)
    y, x = np.ogrid[: drawn.shape[0], : drawn.shape[1]]
    top, left = library.place(sources[y // spacing, x // spacing])
    return spacing * (top + reach) + y % spacing, spacing * (left + reach) + x % spacing
