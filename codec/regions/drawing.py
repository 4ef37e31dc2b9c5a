"""Draws regions: each a sample of its field, given the coarse bands in the structure and given its border."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from mottle.fields.noise import GAUSSIAN, Impulses, white_noise
from mottle.parallel import in_parallel
from mottle.regions import bands, borders
from mottle.regions.chunk import Regions
from mottle.regions.model import EDGE_UNIT
from mottle.regions.windows import Kernels, Window, by_pixel, lowest_touching, spread, touching, windows_over
from mottle.splitmix import mix

_STREAM = 1  # of the noise planes; chunk R has stream 0


def draw(
    coarse: np.ndarray,
    regions: Regions,
    around: np.ndarray | None,
    texture: float = 1,
    seed: int = 0,
    is_mean: bool = False,
) -> np.ndarray:
    """The picture `around`, with its regions drawn on the bands that `coarse` has there. All are (H, W, C).

    With None for `around`, it is `coarse` with the regions' mean, and no noise.
    A `texture` under 1 fades all that is drawn; over 1 it raises the noise.
    If `coarse` already `is_mean`, only the noise is added. That differs from a decoder's picture by its rounding.
    """
    drawing, noisy, around = _Drawing(regions, seed), around is not None, coarse if around is None else around
    result = around.copy()

    def work(window: Window) -> None:
        within = window.within(*coarse.shape[:2])
        inside = spread(window.of_blocks(regions.map) > 0) & within
        if is_mean:
            change = window.planes(coarse) - window.planes(around)
        else:
            wide = window.wide_planes(coarse)
            change = window.narrowed(wide) - window.planes(around) + min(texture, 1) * drawing.kriged(window, wide)
        if noisy:
            change += texture * drawing.noise(window, len(change))
        if (within & ~inside).any():
            change += borders.carried_inwards(-change * within, inside, *drawing.neighbour_weights(window))
        window.add(change * inside, result)

    in_parallel(work, windows_over(regions.map > 0))
    return result


def corner_gains(regions: Regions, kinds: np.ndarray) -> np.ndarray:
    """The strength of the noise at each corner, whose `kinds` are given."""
    inside = touching(regions.map > 0)
    gains = (touching(regions.gains) * inside).sum(0) / np.maximum(inside.sum(0), 1)
    clear = inside.all(0)
    ramp = (clear.astype(np.float32) + ndimage.minimum_filter(clear, 3, mode="nearest")) / 2
    edges = np.array([0, *(regions.models[kind.region].edge / EDGE_UNIT for kind in regions.kinds)])[kinds]
    return gains * (edges + (1 - edges) * ramp)


def noise_kernels(regions: Regions, number: int) -> Kernels:
    """Those of the fields of a kind, which is numbered from 1."""
    depth, region = regions.kinds[number - 1]
    return Kernels(np.sqrt([bands.drawn_power(spectrum, depth) for spectrum in regions.models[region].spectra]))


@dataclass(frozen=True)
class _Drawing:
    """What all windows share."""

    regions: Regions
    seed: int

    def kriged(self, window: Window, wide: np.ndarray) -> np.ndarray:
        """What the field's mean adds to the structure."""
        return window.filtered_by_depth(wide, self._depths, self._kriging)

    def noise(self, window: Window, planes: int) -> np.ndarray:
        kinds, gains = (window.of_blocks(grid, corners=True) for grid in (self._kinds, self._gains))
        total = np.zeros((planes, *window.shape), np.float32)
        whites: dict[tuple[int, Impulses], np.ndarray] = {}

        def white(field: int, law: Impulses) -> np.ndarray:
            """All regions filter the same noise, so where two are blended they do not cancel."""
            if (field, law) not in whites:
                plane = int(mix(np.array([self.seed], np.uint64))[0]) + field
                values = white_noise(window.wide_shape, seed=plane, stream=_STREAM, origin=window.wide_origin, law=law)
                whites[field, law] = window.transformed(values)
            return whites[field, law]

        for number in np.unique(kinds[kinds > 0]).tolist():
            model = self.regions.models[self.regions.kinds[number - 1].region]
            laws = (model.impulses, GAUSSIAN, GAUSSIAN)[: len(model.spectra)]
            fields = window.filtered(np.array([white(*each) for each in enumerate(laws)]), self._noise[number - 1])
            total += np.tensordot(model.mixing, fields * by_pixel(gains * (kinds == number)), 1)
        return total

    def neighbour_weights(self, window: Window) -> tuple[np.ndarray, np.ndarray]:
        down, across = self._neighbour_weights.T[:, window.of_blocks(self.regions.map)]
        return spread(down), spread(across)

    @cached_property
    def _kinds(self) -> np.ndarray:
        return lowest_touching(self.regions.map)

    @cached_property
    def _depths(self) -> np.ndarray:
        return self.regions.depths_of(self._kinds)

    @cached_property
    def _gains(self) -> np.ndarray:
        return corner_gains(self.regions, self._kinds)

    @cached_property
    def _kriging(self) -> dict[int, Kernels]:
        response = bands.trusted if self.regions.restored else bands.kriging
        return {depth: Kernels(response(depth)[None] - 1) for depth in {kind.depth for kind in self.regions.kinds}}

    @cached_property
    def _noise(self) -> list[Kernels]:
        return [noise_kernels(self.regions, number + 1) for number in range(len(self.regions.kinds))]

    @cached_property
    def _neighbour_weights(self) -> np.ndarray:
        models = self.regions.models
        powers = (bands.drawn_power(models[region].spectra[0], depth) for depth, region in self.regions.kinds)
        return np.array([(0, 0), *map(borders.neighbour_weights, powers)], np.float32)
