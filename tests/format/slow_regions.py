"""Chunk R, from docs/format/regions.md and noise.md."""

from types import SimpleNamespace

import numpy as np
from scipy import signal, stats
from slow_streams import Fields, Stream, each_in
from slow_texture import G, mix, plus, times, to_planes, up


def law_of(density, balance):
    octave, k = divmod(density - 1, 8)
    return density and (8 + k) * 2.0 ** (octave - 15), balance / 127


def read_region(fields):
    fields.read(2)  # for information only
    law = law_of(fields.byte(), fields.byte(signed=True))
    r0, r1, r2 = (fields.byte(signed=True) / 64 for _ in range(3))
    runs = each_in(fields.sized(), Fields.varint)
    return SimpleNamespace(
        law=law,
        mixing=np.array([[1, 0, 0], [r0, 1, 0], [r1, r2, 1]]),
        superblocks=np.flatnonzero(np.repeat(np.arange(len(runs)) % 2, runs)),
        components=each_in(fields.sized(), lambda each: (each.byte(), each.byte(), each.sized())),
    )


def noise_plane(seed, stream, rows, columns, density=0, balance=0):
    """At rows and columns that may be negative."""
    key = mix(mix(np.array([seed], np.uint64) + G) + (stream + 1) * G % 2**64)
    word = mix(key + (rows[:, None] * 2**32 + columns // 4).astype(np.uint64) * G)
    places = (np.arange(65536) + 0.5) / 65536
    if density:
        counts = np.arange(100)
        ups, downs = (stats.poisson.pmf(counts, density * (1 + sign * balance) / 2) for sign in (1, -1))
        quantiles = np.searchsorted(np.convolve(ups, downs[::-1]).cumsum(), places)
        quantiles = (quantiles - quantiles.mean()) / quantiles.std()
    else:
        quantiles = stats.norm.ppf(places)
    return quantiles[(word >> (16 * (columns % 4)).astype(np.uint64)) & 0xFFFF]


def gmrf_offsets(radius):
    return [(y, x) for y in range(4) for x in range(-3, 4) if (y, x) > (0, 0) and np.hypot(y, x) <= radius + 0.5]


def gmrf_amplitude(coefficients, offsets):
    v, u = np.indices((64, 33))
    terms = zip(coefficients, offsets, strict=True)
    return 1 / abs(1 - sum(a * np.exp(-2j * np.pi * (v * y + u * x) / 64) for a, (y, x) in terms)).clip(0.01)


def kernel_of(model, gain, spectrum):
    side, body = spectrum[0], spectrum[1:]
    if model == 1:
        amplitude = np.exp(Stream(body).grid((1, side, side // 2 + 1), 32, True)[0] / 2)
    else:
        amplitude = gmrf_amplitude(np.frombuffer(body, np.int8) / 64, gmrf_offsets(side))
    amplitude[0, 0] = 0
    kernel = np.fft.fftshift(np.fft.irfft2(amplitude))
    return kernel * 2 ** ((gain - 128) / 16) / np.linalg.norm(kernel)


def region_change(regions, old, s):
    height, width = old.shape[1:]
    envelope = up(np.sqrt((old**2).reshape(3, height // 16, 16, -1, 16).mean((2, 4)) + s**2 / 4), 16)
    labels, free, kernels = np.zeros(height * width // 4096, int), {0: old / envelope}, {}
    for n, region in enumerate(regions, 1):
        labels[region.superblocks] = n
        free[n], kernels[n] = np.zeros_like(old), [kernel_of(*component) for component in region.components]
        for c, kernel in enumerate(kernels[n]):
            reach = len(kernel) // 2
            rows, columns = (np.arange(1 - reach, length + reach) for length in (height, width))
            plane = noise_plane(3 * n + c, 0, rows, columns, *(() if c else region.law))
            free[n][c] = signal.fftconvolve(plane, kernel, "valid")
    labels, change, (y, x) = labels.reshape(height // 64, -1), np.zeros_like(old), np.indices((height, width))
    for (row, column), n in ((cell, n) for cell, n in np.ndenumerate(labels) if n):
        field, own = free[n].copy(), (y // 64 == row) & (x // 64 == column)
        auto = np.pad(signal.fftconvolve(kernels[n][0], kernels[n][0][::-1, ::-1]), 64 - len(kernels[n][0]))
        depths = {
            (-1, 0): y - 64 * row,
            (1, 0): 64 * row + 63 - y,
            (0, -1): x - 64 * column,
            (0, 1): 64 * column + 63 - x,
        }
        for (down, across), depth in depths.items():
            known, inner = (y // 64 == row + down) & (x // 64 == column + across) & (depth >= -2), own & (depth < 16)
            if known.any() and (other := labels[row + down, column + across]) < n:
                among, between = (auto[63 + y[m, None] - y[known], 63 + x[m, None] - x[known]] for m in (known, inner))
                solved = np.linalg.solve(among + 0.05 * auto[63, 63] * np.eye(128), (free[other] - free[n])[0, known])
                field[0, inner] += (1 - depth[inner] / 16) * (between @ solved)
        change[:, own] = (times(regions[n - 1].mixing, envelope * field) - old)[:, own]
    return change


def draw_regions(payload, picture, mean, drawn, s):
    change = region_change(each_in(payload, read_region), to_planes(picture) - to_planes(mean), s)
    return plus(picture, drawn * change)
