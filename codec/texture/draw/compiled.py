"""Draws a tile with the compiled kernel, which gives model.detail's result several times faster."""

from functools import cache, partial
from types import ModuleType

import numpy as np

from mottle import kernels
from mottle.bitstream.arithmetic import ceil_div
from mottle.texture import grids, model
from mottle.texture.geometry import BLOCK
from mottle.texture.network import trained
from mottle.texture.noise import UNIT
from mottle.texture.tiles import Tile
from mottle.texture.windows import HOP, LEVELS, MARGIN, WINDOW

_CHUNK = 48  # cells: the kernel wants rows padded to a multiple of this

kernel = partial(kernels.built, "mottle.texture.draw")


def draw(
    loops: ModuleType,
    tile: Tile,
    inputs: list[np.ndarray],
    gain: float,
    fade: np.ndarray,
    structure: np.ndarray,
    result: np.ndarray,
) -> None:
    """Stores the tile's pixels in `result`. `inputs` are those of model.detail, and `fade` is a grid of blocks."""
    net, (height, width) = trained("model"), inputs[0].shape[1:]
    pyramid = net.pyramid(inputs[0])
    blocks = model.block_context(net, pyramid, *inputs[1:])
    context, details = blocks, []
    for index in (2, 1, 0):
        detail, context = _level(loops, index, pyramid[index], context, tile, gain)
        details.append(detail)
    quarter, half = (d[:, MARGIN:-MARGIN, MARGIN : MARGIN + width // k] for d, k in zip(details, (4, 2), strict=False))
    lower = model.lowest(net, blocks, quarter)
    lower += half
    drawn = (fade > 0).astype(np.float32)
    maps = grids.across(np.concatenate([*model.colour(net, blocks), fade, drawn, drawn]), BLOCK)
    maps[-1] = drawn[0].repeat(BLOCK, 1)

    picture_height, picture_width, channels = structure.shape
    rows, columns = tile.rows, tile.columns
    own = rows.start, min(rows.stop, picture_height), columns.start, min(columns.stop, picture_width)
    sizes = channels, structure.itemsize, picture_width, height, width, details[2].shape[2]
    loops.finish(loops.lanes(), structure, result, lower, details[2], maps, *sizes, *tile.origin, *own, UNIT * gain)


def _level(
    loops: ModuleType, index: int, planes: np.ndarray, context: np.ndarray, tile: Tile, gain: float
) -> tuple[np.ndarray, np.ndarray]:
    """A level's detail, still padded, and the context for the next."""
    level, (weights, gates, next_width) = LEVELS[index], _packed(index)
    rows, columns = (side // HOP for side in planes.shape[1:])
    stride = ceil_div(columns, _CHUNK) * _CHUNK
    padded = np.pad(planes, [(0, 0), (MARGIN, MARGIN), (MARGIN, MARGIN + HOP * (stride - columns))], "edge")
    context = grids.across(context, columns // context.shape[2], stride=stride)
    detail, following = np.zeros(padded.shape, np.float32), np.empty((next_width, rows, stride), np.float32)
    sizes = level.channels, level.bins, len(context), gates, next_width, rows, context.shape[1], columns, stride
    top, left = (position // (HOP << index) for position in tile.origin)
    loops.level(loops.lanes(), padded, context, weights, detail, following, *sizes, index, top, left, UNIT * gain)
    return detail, following[..., :columns]


@cache
def _packed(index: int) -> tuple[np.ndarray, int, int]:
    """A level's weights in the order that the kernel uses them, and how many gates and context channels it gives."""
    level, weights = LEVELS[index], trained("model").weights
    own = {key.removeprefix(f"{index}."): value for key, value in weights.items() if key.startswith(f"{index}.")}

    def fours(table: np.ndarray) -> np.ndarray:
        table = np.pad(table, [(0, -len(table) % 4), (0, 0)])
        return table.reshape(-1, 4, table.shape[1]).swapaxes(1, 2).ravel()

    def matrix(values: np.ndarray) -> np.ndarray:
        return fours(np.pad(values, [(0, 0), (1, 0)]))

    def layers(*names: str) -> np.ndarray:
        return fours(np.vstack([np.hstack([own[name + ".bias"], own[name]]) for name in names]))

    parts = [matrix(level.analysis), matrix(own["from"]), layers("in"), layers("mix")]
    parts += [
        layers("gain", "deviation", "gate", *(["follow"] if index else [])),
        own["gain.own"].ravel(),
        own["deviation.own"].ravel(),
    ]
    parts += [layers("next")] if index else []
    parts += [matrix(np.hstack([level.synthesis, WINDOW * own["to"]])), matrix(level.synthesis)]
    return np.concatenate(parts, dtype=np.float32), len(own["from"]), len(own["next"]) if index else 0
