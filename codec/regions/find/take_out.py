"""Takes the regions' fine octaves out of a picture, before its structure is coded."""

import numpy as np

from mottle.parallel import in_parallel
from mottle.regions import bands
from mottle.regions.chunk import Regions
from mottle.regions.drawing import corner_gains
from mottle.regions.find import clipping
from mottle.regions.windows import Kernels, Window, by_pixel, lowest_touching, spread, windows_over


def take_out(original: np.ndarray, regions: Regions) -> np.ndarray:
    """An (H, W, C) picture with only the coarse bands left in its regions."""
    result, kinds = original.copy(), lowest_touching(regions.map)
    depths = regions.depths_of(kinds)
    filters = {depth: Kernels(bands.low_pass(depth)[None]) for depth in np.unique(depths[depths > 0]).tolist()}
    deviations = clipping.deviations(regions, original.shape[2])[:, kinds] * corner_gains(regions, kinds)

    def work(window: Window) -> None:
        kept = window.filtered_by_depth(window.wide_planes(original), depths, filters)
        inside = spread(window.of_blocks(regions.map) > 0)
        noise = np.array([by_pixel(window.of_blocks(each, corners=True)) for each in deviations])
        window.add((clipping.before(kept, noise * inside) - window.planes(original)) * inside, result)

    in_parallel(work, windows_over(regions.map > 0))
    return result
