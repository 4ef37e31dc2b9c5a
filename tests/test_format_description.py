"""A second, naive decoder of the texture chunks, written from docs/format/, agrees with the real one.

It takes only the decoded structure and the files of weights from mottle.
"""

import io
from importlib.resources import files
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import signal, stats

import mottle

WEIGHTS = {}  # of the file under test
OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [-1, 2, -1]]) / np.sqrt([[9], [6], [18]])
Y, X = np.indices((8, 8)).reshape(2, -1)
WINDOW = np.sin(np.pi * (Y + 0.5) / 8) * np.sin(np.pi * (X + 0.5) / 8)
G = 0x9E3779B97F4A7C15


class Fields(io.BytesIO):
    def more(self):
        return self.tell() < len(self.getvalue())

    def byte(self, signed=False):
        return int.from_bytes(self.read(1), signed=signed)

    def varint(self):
        byte = self.byte()
        return byte if byte < 128 else byte - 128 + 128 * self.varint()

    def sized(self):
        return self.read(self.varint())


def each_in(data, read):
    fields, found = Fields(data), []
    while fields.more():
        found.append(read(fields))
    return found


def read_region(fields):
    fields.read(2)  # for information only
    density, balance = fields.byte(), fields.byte(signed=True) / 127
    octave, k = divmod(density - 1, 8)
    r0, r1, r2 = (fields.byte(signed=True) / 64 for _ in range(3))
    runs = each_in(fields.sized(), Fields.varint)
    return SimpleNamespace(
        law=(density and (8 + k) * 2.0 ** (octave - 15), balance),
        mixing=np.array([[1, 0, 0], [r0, 1, 0], [r1, r2, 1]]),
        superblocks=np.flatnonzero(np.repeat(np.arange(len(runs)) % 2, runs)),
        components=each_in(fields.sized(), lambda each: (each.byte(), each.byte(), each.sized())),
    )


class Stream:
    def __init__(self, data):
        self.words = iter(np.frombuffer(data + bytes(64 - len(data) % 4), ">u4").tolist())
        self.range, self.point = 2**64 - 1, next(self.words) * 2**32 + next(self.words)

    def symbol(self, frequencies):
        unit = self.range >> 24
        symbol = int(np.searchsorted(np.cumsum(frequencies), self.point // unit, "right"))
        self.point -= unit * sum(frequencies[:symbol])
        self.range = unit * frequencies[symbol]
        if self.range < 2**32:
            self.range, self.point = self.range << 32, self.point * 2**32 + next(self.words)
        return symbol

    def grid(self, shape, size, smooth):
        start = [
            [1 + 256 * k ** min(s, size - s) // 16 ** min(s, size - s) for s in range(size)]
            for k in (2, 5, 7, 9, 11, 13)
        ]
        counts = np.tile(np.array(start)[None, :, None], (shape[0], 1, 3, 1))
        values, sizes = np.zeros((2, *shape), int)
        for front in range(sum(shape)):
            seen = []
            for c, y, x in (cell for cell in np.ndindex(shape) if sum(cell) == front):
                near = ([(c, y, x - 1)] * (x > 0) + [(c, y - 1, x)] * (y > 0)) * (1 if x and y else 2)
                t, activity = sum(values[n] for n in near), sum(sizes[n] for n in near) + (c and sizes[c - 1, y, x])
                base, sign, lean = (t // 2, 1, t % 2) if smooth else (0, -1 if t < 0 else 1, min(abs(t), 2))
                kind = (0, 1, 2, 3, 3, 4, 4, 4, 4, 5)[min(activity, 9)]
                w = counts[c, kind, lean] * (2**24 - size) // counts[c, kind, lean].sum()
                w[0] += 2**24 - size - w.sum()
                s = self.symbol((w + 1).tolist())
                values[c, y, x], sizes[c, y, x] = (base + sign * s + size // 2) % size - size // 2, min(s, size - s)
                seen.append((c, kind, lean, s))
            for c, kind, lean, s in seen:
                counts[:, kind, lean, s] += 8
                counts[c, kind, lean, s] += 56
        return values


def up(x, ratio, kernel=lambda d: np.maximum(1 - d, 0)):
    for axis in (-1, -2):
        m, j = min(ratio, 1), np.arange(-8, x.shape[axis] + 8)
        p = (np.arange(int(x.shape[axis] * ratio)) + 0.5) / ratio - 0.5
        x = np.moveaxis(
            np.moveaxis(x.take(j, axis, mode="clip"), axis, -1) @ (m * kernel(m * abs(p - j[:, None]))), -1, axis
        )
    return x


def cubic(d):
    return np.select([d < 1, d < 2], [1.5 * d**3 - 2.5 * d**2 + 1, -0.5 * (d - 1) * (d - 2) ** 2])


def times(matrix, x):
    return np.tensordot(matrix, x, 1)


def layer(name, *inputs):
    return times(WEIGHTS[name], np.concatenate(inputs)) + WEIGHTS[name + ".bias"][..., None]


def neighbours(name, h):
    key = np.pad(layer(f"{name}.key", h), [(0, 0), (1, 1), (1, 1)], "edge")
    nine = [k[y : y + h.shape[1], x : x + h.shape[2]] for k in key for y, x in np.ndindex(3, 3)]
    return layer(f"{name}.around", nine).clip(0)


def patches_of(planes):
    padded = np.pad(planes, [(0, 0), (2, 2), (2, 2)], "edge")
    return np.stack(
        [padded[:, y : y + planes.shape[1] : 4, x : x + planes.shape[2] : 4] for y, x in zip(Y, X, strict=True)], 1
    )


def added_up(patches):
    count, _, rows, columns = patches.shape
    total = np.zeros((count, 4 * rows + 4, 4 * columns + 4))
    for y, x in zip(Y, X, strict=True):
        total[:, y : y + 4 * rows : 4, x : x + 4 * columns : 4] += patches[:, 8 * y + x]
    return total[:, 2:-2, 2:-2]


def mix(z):
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB
    return z ^ (z >> 31)


def noise(stream, shape):
    c, y, x = np.indices(shape, np.uint64)
    word = mix(((stream << 62) + (c << 55) + (y << 27) + x // 8 + 1) * G)
    return ((word >> (8 * (x % 8))) | 1).astype(np.uint8).view(np.int8) / np.sqrt(5461)


def noise_plane(seed, rows, columns, density=0, balance=0):
    """Stream 0, at rows and columns that may be negative."""
    key = mix(mix(np.array([seed], np.uint64) + G) + G)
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


def windows(planes, highest):
    bins = [
        (v, u) for v in range(5) for u in range(-3, 5) if not (u < 0 and v in (0, 4)) and 0 < np.hypot(v, u) <= highest
    ]
    scale = {(v, u): 1 / 8 if v in (0, 4) and u in (0, 4) else np.sqrt(2) / 8 for v, u in bins}
    basis = np.array(
        [scale[v, u] * WINDOW * f(np.pi * (v * Y + u * X) / 4) for f in (np.cos, np.sin) for v, u in bins]
    ).T
    patches = patches_of(planes)
    mean = np.average(patches, 1, WINDOW)
    c = np.array([times(basis.T, p - m) for p, m in zip(patches, mean, strict=True)])
    power = c[:, : len(bins)] ** 2 + c[:, len(bins) :] ** 2
    contrast, log = power[0].sum(0) + 4, np.log(np.concatenate(power) + 0.02) / 4
    tint = (c[1:] * c[0]).sum(1) / (contrast + power[1:].sum(1) / 4)
    return basis, c, log, contrast, tint, np.concatenate([log, mean / 128, 4 * tint])


def detail(planes, rate_index, fidelity, coarse, fine, gain):
    half = up(planes, 0.5, cubic)
    levels = [windows(planes[:1], 5), windows(half, 3.2), windows(up(half, 0.5, cubic), 3.2)]
    a, b, ones = rate_index / 25 - 2, fidelity / 25 - 2, np.ones(fine[:1].shape)
    h = layer(
        "block.in", levels[2][-1], a * ones, b * ones, np.exp(-0.45 * a) * np.concatenate([up(coarse, 4), fine])
    ).clip(0)
    h = h + neighbours("block", h)
    context = blocks = h + layer("block.mix", h).clip(0)
    deltas, second = {}, "0.free" in WEIGHTS
    for n in (2, 1, 0):
        basis, c, log, contrast, tint, features = levels[n]
        q = times(WEIGHTS[f"{n}.from"], c[0])
        parity = times(WEIGHTS[f"{n}.parity"], np.indices(q.shape[1:]) % 2 - 0.5) if second else 0
        h = (layer(f"{n}.in", features, 2 * q / np.sqrt(contrast)) + context + parity).clip(0)
        h = h + layer(f"{n}.mix", h).clip(0)
        if second and n:
            h = h + layer(f"{n}.look0.out", neighbours(f"{n}.look0", h))
        free = layer(f"{n}.free", h) * (np.sqrt(contrast) - 2) / 16 if second else 0
        g, s = (layer(f"{n}.{name}", h) + WEIGHTS[f"{n}.{name}.own"][..., None] * log for name in ("gain", "deviation"))
        g, s = (np.tile(v.reshape(len(c), -1, *h.shape[1:]), (1, 2, 1, 1)) for v in (g, np.exp(s.clip(max=5.5))))
        d = g * c + s * gain * noise(n, (c.shape[0] * c.shape[1], *h.shape[1:])).reshape(c.shape)
        if n:
            d[1:] += np.tile(layer(f"{n}.follow", h), (2, 1, 1)) * tint[:, None] * c[0]
            context = up(layer(f"{n}.next", h), 2)
        patches = np.array([times(basis, each) for each in d])
        patches[0] += WINDOW[:, None, None] * times(WEIGHTS[f"{n}.to"], q * layer(f"{n}.gate", h) + free)
        deltas[n] = added_up(patches)
    x = up(deltas[1] + up(deltas[2] + up(layer("offset", blocks), 4), 2, cubic), 2, cubic)
    r = up(np.tanh(layer("colour", blocks)), 16)
    z = up(np.exp(layer("white", blocks).clip(max=5.5)), 16) * gain * noise(3, (2, *x.shape[1:]))
    y, red = x[0] + deltas[0][0], x[1] + z[0]
    return np.array([y, red + r[0] * y, x[2] + z[1] + r[1] * y + r[2] * red])


def kernel_of(model, gain, spectrum):
    side, body = spectrum[0], spectrum[1:]
    if model == 1:
        amplitude = np.exp(Stream(body).grid((1, side, side // 2 + 1), 32, True)[0] / 2)
    else:
        offsets = [(y, x) for y in range(4) for x in range(-3, 4) if (y, x) > (0, 0) and np.hypot(y, x) <= side + 0.5]
        v, u = np.indices((64, 33))
        terms = zip(np.frombuffer(body, np.int8) / 64, offsets, strict=True)
        amplitude = 1 / abs(1 - sum(a * np.exp(-2j * np.pi * (v * y + u * x) / 64) for a, (y, x) in terms)).clip(0.01)
    amplitude[0, 0] = 0
    kernel = np.fft.fftshift(np.fft.irfft2(amplitude))
    return kernel * 2 ** ((gain - 128) / 16) / np.linalg.norm(kernel)


def region_change(regions, old):
    height, width = old.shape[1:]
    envelope = up(np.sqrt((old**2).reshape(3, height // 16, 16, -1, 16).mean((2, 4)) + 0.25), 16)
    labels, free, kernels = np.zeros(height * width // 4096, int), {0: old / envelope}, {}
    for n, region in enumerate(regions, 1):
        labels[region.superblocks] = n
        free[n], kernels[n] = np.zeros_like(old), [kernel_of(*component) for component in region.components]
        for c, kernel in enumerate(kernels[n]):
            reach = len(kernel) // 2
            rows, columns = (np.arange(1 - reach, length + reach) for length in (height, width))
            plane = noise_plane(3 * n + c, rows, columns, *(() if c else region.law))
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


@pytest.mark.parametrize(
    "name",
    [
        *("texture-colour", "texture-damped", "texture-strong", "texture-faded", "regions-touching"),
        *("texture2-colour", "texture2-strong", "texture2-faded", "texture2-region"),
    ],
)
def test_the_described_decoder_gives_the_same_picture(name):
    data = (Path(__file__).parent / "conformance" / f"{name}.mottle").read_bytes()
    chunks = dict(each_in(data[5:-4], lambda fields: (fields.read(1), fields.sized())))
    structure, texture = mottle.decode(data, texture=0), Fields(chunks[b"T"])
    height, width = structure.shape[:2]
    with np.load(str(files("mottle.texture") / {1: "model.npz", 2: "model-2.npz"}[texture.byte()])) as stored:
        WEIGHTS.clear()
        WEIGHTS.update({key: value.astype(float) for key, value in stored.items()})
    rate_index, fidelity, s = texture.byte(signed=True), texture.byte(), texture.byte() / 32
    stream = Stream(texture.read())
    blocks, superblocks = ((-(-height // n), -(-width // n)) for n in (16, 64))
    damping, coarse = stream.grid((1, *blocks), 8, True), stream.grid((10, *superblocks), 64, True)
    grids = (1 + damping / 4).clip(0, 1), stream.grid((4, *blocks), 16, False)
    fade, fine = (np.pad(g, [(0, 0), (0, -blocks[0] % 4), (0, -blocks[1] % 4)], "edge") for g in grids)
    padded = np.pad(structure, [(0, -height % 64), (0, -width % 64), (0, 0)], "symmetric").transpose(2, 0, 1)
    drawn = np.kron(fade > 0, np.ones((16, 16)))
    weight = min(s, 1) * up(fade, 16) * (4 * up(1.0 * (fade > 0), 16) - 2).clip(0, 1) * drawn

    def plus(pixels, planes):
        return np.rint(pixels + times(3 * OPPONENT.T, planes)).clip(0, 255)

    picture, mean = (
        plus(padded, weight * detail(times(OPPONENT, padded), rate_index, fidelity, coarse, fine, g))
        for g in (max(s, 1), 0)
    )
    if b"R" in chunks:
        regions = each_in(chunks[b"R"], read_region)
        picture = plus(picture, drawn * region_change(regions, times(OPPONENT, picture - mean)))
    difference = abs(picture.transpose(1, 2, 0)[:height, :width] - mottle.decode(data))
    assert difference.max() <= 1
    assert difference.mean() < 0.005
