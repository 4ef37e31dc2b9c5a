"""Chunk T, from docs/format/texture.md, texture-2.md and texture-3.md."""

from importlib.resources import files

import numpy as np
from slow_streams import Fields, Stream

WEIGHTS_FILES = {1: "model.npz", 2: "model-2.npz", 3: "model-3.npz"}
WEIGHTS = {}  # of the file under test
OPPONENT = np.array([[1, 1, 1], [1, 0, -1], [-1, 2, -1]]) / np.sqrt([[9], [6], [18]])
Y, X = np.indices((8, 8)).reshape(2, -1)
WINDOW = np.sin(np.pi * (Y + 0.5) / 8) * np.sin(np.pi * (X + 0.5) / 8)
G = 0x9E3779B97F4A7C15


def up(x, ratio, kernel=lambda d: np.maximum(1 - d, 0)):
    for axis in (-1, -2):
        m, j = min(ratio, 1), np.arange(-8, x.shape[axis] + 8)
        p = (np.arange(int(x.shape[axis] * ratio)) + 0.5) / ratio - 0.5
        x = np.moveaxis(
            np.moveaxis(x.take(j, axis, mode="clip"), axis, -1) @ (m * kernel(m * abs(p - j[:, None]))), -1, axis
        )
    return x


def between_corners(corners, side, y, x):
    """At pixels (y, x), bilinear between the corners of a grid of squares."""
    down, across = (y % side + 0.5) / side, (x % side + 0.5) / side
    return sum(
        corners[y // side + i, x // side + j] * (down if i else 1 - down) * (across if j else 1 - across)
        for i, j in np.ndindex(2, 2)
    )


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
    third = "block.extra" in WEIGHTS
    wavelet, fidelity = divmod(fidelity, 128) if third else (0, fidelity)
    a, b, ones = rate_index / 25 - 2, fidelity / 25 - 2, np.ones(fine[:1].shape)
    sent, shifts = np.split(np.exp(-0.45 * a) * up(coarse, 4), [10])
    h = layer("block.in", levels[2][-1], a * ones, b * ones, sent, np.exp(-0.45 * a) * fine)
    if third:
        rgb = times(3 * OPPONENT.T, 128 * levels[2][-1][54:57]).clip(0, 255)
        h += times(WEIGHTS["block.extra"], np.concatenate([wavelet * ones, np.log((rgb + 1) / (256 - rgb)) / 4]))
    h = h.clip(0)
    h = h + neighbours("block", h)
    context = blocks = h + layer("block.mix", h).clip(0)
    deltas, variances, second = {}, {}, "0.free" in WEIGHTS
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
        variances[n] = (s**2).sum((0, 1)) / 64
        d = g * c + s * gain * noise(n, (c.shape[0] * c.shape[1], *h.shape[1:])).reshape(c.shape)
        if n:
            d[1:] += np.tile(layer(f"{n}.follow", h), (2, 1, 1)) * tint[:, None] * c[0]
            context = up(layer(f"{n}.next", h), 2)
        patches = np.array([times(basis, each) for each in d])
        patches[0] += WINDOW[:, None, None] * times(WEIGHTS[f"{n}.to"], q * layer(f"{n}.gate", h) + free)
        deltas[n] = added_up(patches)
    offset = layer("offset", blocks)
    if third:
        offset += shifts / 2
    white = np.exp(layer("white", blocks).clip(max=5.5))
    if third and gain:
        sigma = np.sqrt(variances[0] + up(variances[1], 2) + up(variances[2] + (white**2).sum(0), 4) + 0.01)
        rgb = times(3 * OPPONENT.T, up(half, 0.5, cubic)).clip(0, 255)
        deltas[2] += times(OPPONENT, 1.25 * sigma * (np.exp(-2.7 * (255 - rgb) / sigma) - np.exp(-2.7 * rgb / sigma)))
    x = up(deltas[1] + up(deltas[2] + up(offset, 4), 2, cubic), 2, cubic)
    r = up(np.tanh(layer("colour", blocks)), 16)
    z = up(white, 16) * gain * noise(3, (2, *x.shape[1:]))
    y, red = x[0] + deltas[0][0], x[1] + z[0]
    return np.array([y, red + r[0] * y, x[2] + z[1] + r[1] * y + r[2] * red])


def to_planes(pixels):
    """Pixels are (1 or 3, rows, columns) of uint8 or uint16. Planes are three, in 8-bit levels."""
    levels = pixels / (np.iinfo(pixels.dtype).max / 255)
    return times(OPPONENT, np.broadcast_to(levels, (3, *pixels.shape[1:])))


def to_samples(planes, like):
    """In the units and channels of the pixels `like`, but not yet rounded."""
    levels = times(3 * OPPONENT.T, planes) if len(like) == 3 else planes[:1]
    return levels * (np.iinfo(like.dtype).max / 255)


def rounded(samples, dtype):
    return np.rint(samples).clip(0, np.iinfo(dtype).max).astype(dtype)


def plus(pixels, planes):
    return rounded(pixels + to_samples(planes, pixels), pixels.dtype)


def draw_texture(payload, structure, setting):
    """The picture and its mean, extended to whole superblocks; which pixels are not plain; and the strength s."""
    fields, (height, width) = Fields(payload), structure.shape[1:]
    weights_id = fields.byte()
    with np.load(str(files("mottle.texture") / WEIGHTS_FILES[weights_id])) as stored:
        WEIGHTS.clear()
        WEIGHTS.update(
            {key: np.ldexp(value.astype(float), stored.get(f"{key}.exponent", 0)) for key, value in stored.items()}
        )
    rate_index, fidelity, s = fields.byte(signed=True), fields.byte(), fields.byte() / 32 * setting
    stream = Stream(fields.read())
    blocks, superblocks = ((-(-height // n), -(-width // n)) for n in (16, 64))
    damping, coarse = (
        stream.grid((1, *blocks), 8, True),
        stream.grid((10 if weights_id < 3 else 13, *superblocks), 64, True),
    )
    grids = (1 + damping / 4).clip(0, 1), stream.grid((4, *blocks), 16, False)
    fade, fine = (np.pad(g, [(0, 0), (0, -blocks[0] % 4), (0, -blocks[1] % 4)], "edge") for g in grids)
    padded = np.pad(structure, [(0, 0), (0, -height % 64), (0, -width % 64)], "symmetric")
    drawn = np.kron(fade > 0, np.ones((16, 16)))
    weight = min(s, 1) * up(fade, 16) * (4 * up(1.0 * (fade > 0), 16) - 2).clip(0, 1) * drawn
    picture, mean = (
        plus(padded, weight * detail(to_planes(padded), rate_index, fidelity, coarse, fine, gain))
        for gain in (max(s, 1), 0)
    )
    return picture, mean, drawn, s
