"""Chunk N, from docs/format/mends.md."""

from collections import defaultdict

import numpy as np
from slow_streams import Batches, Fields, Stream
from slow_texture import between_corners, rounded, to_samples

DECAYS = 3, 4, 7, 11, 16, 21, 27, 33, 39, 46
THRESHOLDS = 1, 8, 16, 28, 44, 68, 104, 160, 256
FREQUENCIES = sorted(np.ndindex(8, 8), key=lambda vu: (sum(vu), vu[0]))
COSINES = np.array([[np.cos(np.pi * (x + 0.5) * u / 8) / (2 if u else 8**0.5) for x in range(8)] for u in range(8)])


def step_of(code):
    return 2 ** (code / 16 - 7)


def read_coefficients(stream, coded, diagonals):
    """{(cell, p, v, u): coefficient}, where a cell is (row, column)."""
    found, recent = defaultdict(int), dict.fromkeys(coded, 0)

    def m(*index):
        return min(abs(found.get(index, 0)), 8)

    def context(cell, p, v, u):
        near = m(cell, p, v - 1, u) + m(cell, p, v, u - 1) + m(cell, p - 1, v, u)
        far = m(cell, p, v - 2, u) + m(cell, p, v, u - 2) + m(cell, p, v - 1, u - 1)
        beside = [(cell[0] + down, cell[1] + across) for down, across in ((-1, 0), (1, 0), (0, -1), (0, 1))]
        around = 4 * recent[cell] + sum(recent.get(other, 0) for other in beside)
        activity = 12 * near + 6 * far + (around >> 5)
        return sum(threshold <= activity for threshold in THRESHOLDS)

    for p, limit in enumerate(diagonals):
        batches = Batches(stream, True, 16, DECAYS)
        for v, u in (vu for vu in FREQUENCIES if sum(vu) < limit):
            for cell, number in zip(coded, batches.read([context(cell, p, v, u) for cell in coded]), strict=True):
                found[cell, p, v, u] = number
                recent[cell] += 32 * m(cell, p, v, u) - (recent[cell] >> 3)
    return found


def read_points(stream, count, planes, columns):
    """Each point's row, column, shape and values."""
    sorts = [(False, 26, [58]), (False, 5, [40]), (True, 10, [48]), (True, 10, [16]), (True, 10, [16])]
    sorts = [Batches(stream, *sort) for sort in sorts[: 2 + planes]]
    cell = 0
    for first in range(0, count, 16):
        group = [sort.read([0] * min(count - first, 16)) for sort in sorts]
        for gap, shape, *values in zip(*group, strict=True):
            cell += gap
            y, x = divmod(stream.raw(6), 8)
            yield 8 * (cell // columns) + y, 8 * (cell % columns) + x, shape, values


def spot(shape, dy, dx):
    if shape == 0:
        return (dy == 0) & (dx == 0)
    w = (0.6, 0.85, 1.2, 1.7)[shape - 1]
    return np.exp(-(dy**2 + dx**2) / (2 * w**2)) * (abs(dy) <= 4) * (abs(dx) <= 4)


def share(of_cells, y, x):
    """For each pixel, from the cells' `mean` or `noise`."""
    corners = np.zeros(np.add(of_cells.shape, 1))
    for row, column in np.ndindex(corners.shape):
        corners[row, column] = of_cells[max(row - 1, 0) : row + 1, max(column - 1, 0) : column + 1].min() / 4
    return between_corners(corners, 8, y, x)


def draw_mends(payload, structure, mean, drawn, t):
    planes, height, width = structure.shape
    cells = -(-height // 8), -(-width // 8)
    fields = Fields(payload)
    count = fields.byte()
    kinds = np.array([(4, 4, 0)] + [(*divmod(fields.byte(), 16), fields.byte()) for _ in range(count)])
    values = Stream(fields.sized()).grid((1, *cells), count // 2 * 2 + 2, False)[0] if count else np.zeros(cells, int)
    means, noises, steps = kinds[np.where(values >= 0, 2 * values, -2 * values - 1)].transpose(2, 0, 1)
    diagonals = fields.read(planes) if kinds[:, 2].any() else ()
    point_count = fields.varint()
    point_step = step_of(fields.byte()) if point_count else None
    stream = Stream(fields.read())

    correction = np.zeros((3, cells[0], 8, cells[1], 8))
    coded = [cell for cell in np.ndindex(cells) if steps[cell]]
    for (cell, p, v, u), number in read_coefficients(stream, coded, diagonals).items():
        correction[p, cell[0], :, cell[1]] += step_of(steps[cell]) * number * np.outer(COSINES[v], COSINES[u])
    correction = correction.reshape(3, 8 * cells[0], -1)[:, :height, :width]

    points, (y, x) = np.zeros((3, height, width)), np.indices((height, width))
    for row, column, shape, point_values in read_points(stream, point_count, planes, cells[1]):
        for p, a in enumerate(point_values):
            points[p] += point_step * a * (abs(a) + 3) / 4 * spot(shape, y - row, x - column)

    added = (1 - means[y // 8, x // 8] / 4 * (1 - t)) * correction + t * points
    s, m, d = (each.astype(float) for each in (structure, mean, drawn))
    result = s + share(means, y, x) * (m - s) + share(noises, y, x) * (d - m) + to_samples(added, structure)
    return rounded(result, structure.dtype)
