"""Chunk F, from docs/format/fields.md."""

from types import SimpleNamespace

import numpy as np
from scipy import signal
from slow_regions import gmrf_amplitude, gmrf_offsets, law_of, noise_plane
from slow_streams import Batches, Fields, Stream
from slow_texture import between_corners, plus, times, to_planes

FREQUENCY = np.hypot(np.fft.fftfreq(64)[:, None], np.fft.rfftfreq(64))


def read_region(fields, planes):
    law = law_of(fields.byte(), fields.byte(signed=True))
    edge, count = divmod(fields.byte(), 16)
    r0, r1, r2 = (fields.byte(signed=True) / 64 if planes == 3 else 0 for _ in range(3))
    own = [
        SimpleNamespace(size=fields.byte(), gain=fields.byte(signed=True), floor=fields.byte()) for _ in range(count)
    ]
    return SimpleNamespace(law=law, edge=edge / 8, mixing=np.array([[1, 0, 0], [r0, 1, 0], [r1, r2, 1]]), fields=own)


def kinds_of(values):
    kinds = {}
    for (row, column), v in np.ndenumerate(values):
        left, above, diagonal = (kinds.get((row - dy, column - dx), 0) for dy, dx in ((0, 1), (1, 0), (1, 1)))
        index = 2 * v if v >= 0 else -2 * v - 1
        kinds[row, column] = ((above, left) if left == diagonal else (left, above))[index] if index < 2 else index - 2
    return np.reshape([*kinds.values()], values.shape)


def read_amplitude(size, grids, coefficients):
    if size <= 3:
        offsets = gmrf_offsets(size)
        numbers = coefficients.read([int(dy > 1 or abs(dx) > 1) for dy, dx in offsets])
        return gmrf_amplitude(np.divide(numbers, 128), offsets)
    texton = np.fft.fftshift(np.fft.irfft2(np.exp(grids.grid((1, size, size // 2 + 1), 64, True)[0] / 4)))
    return abs(np.fft.rfft2(texton, (64, 64)))


def read_chunk(payload, planes, blocks):
    """{kind: (depth, region)}, and each block's kind and gain."""
    fields = Fields(payload)
    region_count, kind_count = fields.read(2)
    regions = [read_region(fields, planes) for _ in range(region_count)]
    kinds = {kind: (fields.byte(), regions[fields.byte()]) for kind in range(1, kind_count + 1)}
    grids, coefficients = Stream(fields.sized()), Batches(Stream(fields.read()), True, 11, (56, 44))
    kind_map = kinds_of(grids.grid((1, *blocks), (kind_count + 4) // 2 * 2, False)[0])
    gains = 2 ** (grids.grid((1, *blocks), 64, True)[0] / 4)
    for field in (field for region in regions for field in region.fields):
        field.power = (2 ** (field.gain / 16) * read_amplitude(field.size, grids, coefficients)) ** 2
    return kinds, kind_map, gains


def kept(depth):
    return np.cos(np.pi / 2 * np.log2(np.clip(FREQUENCY * 2 ** (depth / 2 + 1), 1, 2))) ** 2


def restoring(depth):
    return 1.05 * kept(depth) / (kept(depth) ** 2 + 0.05)


def noise_power(field, depth):
    u, d = np.maximum(1 - restoring(depth) * kept(depth), 0), 2 ** ((field.floor - 128) / 4)
    lost = d / (kept(depth) ** 2 * field.power + d) * (1 - kept(8)) if field.floor else 0
    return field.power * (u + (1 - u) * lost)


def convolved(response, plane):
    """`plane` has 31 more samples before each axis, and 32 after."""
    return signal.fftconvolve(plane, np.fft.fftshift(np.fft.irfft2(response)), "valid")


def corners_of(kinds, kind_map, gains):
    """Each corner's kind and gain."""
    shape = np.add(kind_map.shape, 1)
    kind_map, gains = (np.pad(each, 1, "edge") for each in (kind_map, gains))
    touching = {corner: np.s_[corner[0] : corner[0] + 2, corner[1] : corner[1] + 2] for corner in np.ndindex(*shape)}
    clear = {corner: kind_map[blocks].all() for corner, blocks in touching.items()}
    corner_kinds, corner_gains = np.zeros(shape, int), np.zeros(shape)
    for (row, column), blocks in touching.items():
        if (has_kind := kind_map[blocks] > 0).any():
            kind = corner_kinds[row, column] = kind_map[blocks][has_kind].min()
            all_clear = all(clear.get((row + dy - 1, column + dx - 1), True) for dy, dx in np.ndindex(3, 3))
            ramp, e = 1 if all_clear else clear[row, column] / 2, kinds[kind][1].edge
            corner_gains[row, column] = gains[blocks][has_kind].mean() * (e + (1 - e) * ramp)
    return corner_kinds, corner_gains


def border_weights(depth, region):
    gamma = np.fft.irfft2(noise_power(region.fields[0], depth) + 1e-12)
    g, centre = gamma[1, 1] + gamma[1, -1], 1.01 * gamma[0, 0]
    weights = np.linalg.solve([[centre + gamma[2, 0], g], [g, centre + gamma[0, 2]]], [gamma[1, 0], gamma[0, 1]])
    return weights / max(2 * abs(weights).sum(), 1)


def draw_fields(payload, drawn, calm, s, has_texture):
    """The picture, and the same without noise."""
    planes, height, width = calm.shape
    kinds, kind_map, gains = read_chunk(payload, planes, (-(-height // 16), -(-width // 16)))
    corner_kinds, corner_gains = corners_of(kinds, kind_map, gains)
    y, x = np.indices((height, width))

    mean, noise = to_planes(calm), np.zeros((3, height, width))
    mirrored = np.pad(mean, [(0, 0), (31, 32), (31, 32)], "symmetric")
    for kind, (depth, region) in kinds.items():
        response = restoring(depth) * (kept(depth) if has_texture else 1) - 1
        share = between_corners(corner_kinds == kind, 16, y, x)
        mean += min(s, 1) * share * np.array([convolved(response, plane) for plane in mirrored])
        f = np.zeros_like(noise)
        for c, field in enumerate(region.fields):
            white = noise_plane(
                c, 1, np.arange(-31, height + 32), np.arange(-31, width + 32), *(() if c else region.law)
            )
            f[c] = convolved(np.sqrt(noise_power(field, depth)), white)
        noise += s * between_corners(corner_gains * (corner_kinds == kind), 16, y, x) * times(region.mixing, f)

    pixel_kinds = kind_map[y // 16, x // 16]
    inside = pixel_kinds > 0
    a, b = np.array([(0, 0), *(border_weights(*kind) for kind in kinds.values())])[pixel_kinds].transpose(2, 0, 1)

    def joined(pixels, free):
        m = np.where(inside, 0, to_planes(pixels) - free)
        for _ in range(8):
            n = np.pad(m, [(0, 0), (1, 1), (1, 1)])
            m = np.where(inside, a * (n[:, :-2, 1:-1] + n[:, 2:, 1:-1]) + b * (n[:, 1:-1, :-2] + n[:, 1:-1, 2:]), m)
        return plus(pixels, inside * (free + m - to_planes(pixels)))

    return joined(drawn, mean + noise), joined(calm, mean)
