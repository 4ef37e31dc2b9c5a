"""A slow decoder for chunks W, L and A that follows docs/format/ and shares no code with the codec."""

import io
import lzma
import zlib
from functools import partial
from importlib.resources import files
from itertools import product

import numpy as np

PASSES = [(0, 0), (1, 1), (0, 1), (1, 0)]
CDF = {"F": 8, "gains": (14593904, 19287161), "steps": {0: 7440810, 1: 14812790, 2: -888859, 3: -26610918}}
INTERPOLATING = {"F": 2, "gains": (2**24, 2**24), "steps": {1: -(2**23)}}


def decode_w(payload, shape, depth, n=0):
    file = io.BytesIO(payload)
    identifier, step = file.read(1)[0], varint(file)
    matrix = np.frombuffer(file.read(9), np.int8).reshape(3, 3).astype(int) if shape[2] == 3 else np.array([[128]])
    levels = pyramid(file.read(), shape, CDF, weights(identifier, "lossy"), n)
    if n == 0:
        restore(levels, weights(identifier, "restorer"))
    planes = np.dstack([merge(bands, CDF) for bands in levels])
    for level, side in product(range(n), shape[:2]):
        if -(-side // 2**level) > 1:
            planes = mul(planes, 11863283)
    return np.clip((step * planes @ matrix.T + 2 ** (depth + 22) + 2**22) >> 23, 0, 2**depth - 1)


def decode_l(payload, shape, depth):
    file = io.BytesIO(payload)
    table, coding = divmod(file.read(1)[0], 2)
    bits, body_shape = depth, (*shape[:2], 1 if table == 2 else shape[2])
    if table:
        count = varint(file)
        entries = block(file.read(varint(file)), (1, count, shape[2] if table == 2 else 1), depth)[0]
        bits = min(b for b in (1, 2, 4, 8, 16) if count <= 2**b)
    if table and count == 1:
        samples = np.zeros(body_shape, int)
    elif coding == 0:
        samples = block(file.read(), body_shape, bits)
    else:
        model = weights(file.read(1)[0], "lossless")
        planes = [
            merge(bands, INTERPOLATING) >> 2 for bands in pyramid(file.read(), body_shape, INTERPOLATING, model, 0)
        ]
        if len(planes) == 3:
            planes = [planes[1] + planes[0], planes[0], planes[2] + planes[0]]
        samples = np.dstack(planes).clip(0, 2 ** max(bits, 8) - 1)
    return entries[np.minimum(samples, count - 1)].reshape(shape) if table else samples


def block(data, shape, bits):
    (method, filters), data = divmod(data[0], 16), data[1:]
    if method == 1:
        data = zlib.decompress(data, -15)
    if method == 2:
        data = lzma.decompress(data, lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2, "dict_size": 2**24}])
    rows = np.frombuffer(data, ">u2" if bits == 16 else "u1").astype(int).reshape(shape[0], -1)
    if filters & 8:
        rows = np.array([[b >> (8 - bits * (i + 1)) for b in row for i in range(8 // bits)] for row in rows])
    samples = rows[:, : shape[1] * shape[2]].reshape(shape)
    if filters & 4:
        samples = samples.cumsum(axis=0)
    if filters & 2:
        samples = samples.cumsum(axis=1)
    if filters & 1:
        samples = samples + samples[..., 1:2] * [1, 0, 1]
    return samples % 2**bits


def pyramid(stream, shape, wavelet, model, finest):
    """For each channel, the low band and the detail bands of level `finest`, in fixed point."""
    coder, unit, channels = RangeDecoder(stream), 2 ** (wavelet["F"] - 2), range(shape[2])
    sizes = [(-(-shape[0] // 2**n), -(-shape[1] // 2**n)) for n in range(7)]
    bands, lows = {}, []
    for c in channels:
        sums = read_band(coder, model, bands, (6, c, 0), np.zeros(sizes[6], int), None).copy()
        sums[:, 0] = sums[:, 0].cumsum()
        lows.append(clip(sums.cumsum(axis=1) * unit, 2**30))
    for n in range(5, finest - 1, -1):
        (h, w), (low_h, low_w) = sizes[n : n + 2]
        levels = []
        for c in channels:
            guide = clip(lows[c] // unit, 2**23)
            shapes = [(low_h, w - low_w), (h - low_h, low_w), (h - low_h, w - low_w)]
            level = [lows[c], *(np.zeros(size, int) for size in shapes)]
            for o in range(3):
                known = remainders(level, o) if wavelet is INTERPOLATING else np.zeros(shapes[o], int)
                level[1 + o] = unit * read_band(coder, model, bands, (n, c, o), known, guide)
            levels.append(level)
        lows = [merge(level, wavelet) for level in levels]
    return levels


def remainders(level, orientation):
    def across(plane):
        return lambda y, x: (plane(y, x) + plane(y, x + 1)) >> 1

    def down(plane):
        return lambda y, x: (plane(y, x) + plane(y + 1, x)) >> 1

    low, q0, q1 = (partial(nearest, band) for band in level[:3])
    known = np.zeros_like(level[1 + orientation])
    for y, x in np.ndindex(known.shape):
        if orientation < 2:
            known[y, x] = (across, down)[orientation](low)(y, x)
        else:
            known[y, x] = across(q1)(y, x) + down(lambda i, j: q0(i, j) + across(low)(i, j))(y, x)
    return -known % 4


def read_band(coder, model, bands, key, known, guide):
    values, size = known.copy(), known.shape
    occupied = values.size and coder.raw(1)
    bands[key] = values, coder.raw(6) - 32 if occupied and coder.raw(1) else 0
    for phase, (row, column) in enumerate(PASSES if occupied else []):
        places = list(product(range(row, size[0], 2), range(column, size[1], 2)))
        forecasts = {
            p: forecast(model, taps(bands, key, guide, phase, *p), key, phase, bands[key][1] - known[p]) for p in places
        }
        tokens = {
            p: coder.symbol(model["tables"][forecasts[p][2]]) for p in sorted(places, key=lambda p: forecasts[p][2])
        }
        for place in places:
            (centre, lean, _), token = forecasts[place], tokens[place]
            n = (token >> 2) - 2
            rank = token if token < 16 else (4 + token % 4) * 2**n + coder.raw(n)
            values[place] += 4 * clip(centre + lean * ((rank + 1) // 2 if rank % 2 else -rank // 2), 2**21)
    return values


def taps(bands, key, guide, phase, y, x):
    level, channel, orientation = key

    def around(*span):
        return list(product([y + d for d in span], [x + d for d in span]))

    def tap(key, place):
        return inside(bands[key][0], *place) - bands[key][1]

    own = [(i, j) for i, j in around(-2, -1, 0, 1, 2) if (i - y) % 2 or (j - x) % 2]
    t = [tap(key, (i, j)) if (i % 2, j % 2) in PASSES[:phase] else 0 for i, j in own]
    t += [tap((level, channel, o), p) if o < orientation else 0 for o in (0, 1) for p in around(-1, 0, 1)]
    t += [tap((level, c, orientation), p) if c < channel else 0 for c in (0, 1) for p in around(-1, 0, 1)]
    parent = bands[level + 1, channel, orientation][0] if level < 5 else np.zeros(0)
    t += [nearest(parent, i >> 1, j >> 1) if parent.size else 0 for i, j in around(-1, 1)]
    others = [p for p in around(-1, 0, 1, 2) if p != (y, x)]
    return np.array(t + [nearest(guide, *p) - nearest(guide, y, x) if level < 6 else 0 for p in others])


def forecast(m, t, key, phase, offset):
    level, channel, orientation = key
    kind = 4 * orientation + phase
    p = m["predictors"][kind] @ t
    s = [int(v) + 128 for v in (*m["pools"][kind] @ abs(t), *abs(p))]
    logs = np.array([64 * (v.bit_length() - 9) + (v >> (v.bit_length() - 7)) for v in s])
    a = (m["first"] @ logs + m["kind_bias"][kind] + m["level_bias"][level] + m["channel_bias"][channel]) >> 8
    b = (m["second"] @ a.clip(0, 2047) + m["second_bias"]) >> 8
    o = (m["last"] @ b.clip(0, 2047) + m["last_bias"]) >> 4
    scale = min(max((o[0] + 16 * logs[0]) >> 8, 0), 79)
    mean = clip((clip(o[1:], 4096) @ p + 2**15) >> 16, 2**25) + 4 * offset
    centre = (mean + 8) >> 4
    fraction = mean - 16 * centre
    return centre, -1 if fraction < 0 else 1, 9 * scale + abs(fraction) if scale < 24 else scale + 192


def restore(levels, network):
    height, width = levels[0][0].shape
    planes = np.zeros((15, height + 10, width + 10), int)
    for (c, (low, *details)), y, x in product(enumerate(levels), range(-5, height + 5), range(-5, width + 5)):
        slopes = [(nearest(low, *place) >> 2) - (nearest(low, y, x) >> 2) for place in ((y, x + 1), (y + 1, x))]
        planes[5 * c : 5 * c + 5, y + 5, x + 5] = slopes + [inside(band, y, x) // 4 for band in details]
    planes = clip(planes, 2047)
    for n in range(5):
        windows = np.lib.stride_tricks.sliding_window_view(planes, (3, 3), axis=(1, 2))
        planes = (
            np.einsum("oiab,iyxab->oyx", network[f"kernel{n}"], windows) + network[f"bias{n}"][:, None, None]
        ) >> 8
        planes = planes.clip(0, 2047) if n < 4 else planes
    for c, bands in enumerate(levels):
        bands[:] = [band + planes[4 * c + i, : band.shape[0], : band.shape[1]] for i, band in enumerate(bands)]


def merge(bands, wavelet):
    upper, lower = (merge_lines(low.T, high.T, wavelet).T for low, high in (bands[:2], bands[2:]))
    return merge_lines(upper, lower, wavelet)


def merge_lines(low, high, wavelet):
    if len(high) == 0:
        return low
    x = np.zeros((len(low) + len(high), low.shape[1]), int)
    x[0::2], x[1::2] = mul(low, wavelet["gains"][0]), mul(high, wavelet["gains"][1])
    for step, factor in wavelet["steps"].items():
        for i in range(step % 2, len(x), 2):
            x[i] -= mul(x[abs(i - 1)] + x[i + 1 if i + 1 < len(x) else i - 1], factor)
    return clip(x, 2**30)


class RangeDecoder:
    def __init__(self, stream):
        self.words = iter(np.frombuffer(stream, "<u4").tolist())
        self.range, self.point = 2**64 - 1, next(self.words, 0) * 2**32 + next(self.words, 0)

    def symbol(self, frequencies):
        i = int(np.searchsorted(frequencies.cumsum(), self.quantile(), side="right"))
        self.narrow(int(frequencies[:i].sum()), int(frequencies[i]))
        return i

    def raw(self, n):
        i = self.quantile() >> (24 - n)
        self.narrow(i << (24 - n), 1 << (24 - n))
        return i

    def quantile(self):
        q = self.point // (self.range >> 24)
        if q >= 2**24:
            raise ValueError("invalid stream")
        return q

    def narrow(self, below, frequency):
        unit = self.range >> 24
        self.point, self.range = self.point - unit * below, unit * frequency
        if self.range < 2**32:
            self.point, self.range = self.point * 2**32 + next(self.words, 0), self.range * 2**32


def weights(identifier, part):
    with np.load(files("mottle.structure.wavelet") / f"weights-{identifier}.npz") as archive:
        return {name.split(".")[1]: archive[name].astype(int) for name in archive if name.startswith(f"{part}.")}


def varint(file):
    byte = file.read(1)[0]
    return byte if byte < 128 else byte - 128 + 128 * varint(file)


def inside(plane, y, x):
    return plane[y, x] if 0 <= y < plane.shape[0] and 0 <= x < plane.shape[1] else 0


def nearest(plane, y, x):
    return plane[min(max(y, 0), plane.shape[0] - 1), min(max(x, 0), plane.shape[1] - 1)]


def clip(a, n):
    return np.clip(a, -n, n)


def mul(a, factor):
    return (a * factor + 2**23) >> 24
