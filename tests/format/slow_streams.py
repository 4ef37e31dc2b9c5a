"""Fields, chunks and entropy coding, from docs/format/container.md and entropy.md."""

import io
import zlib

import numpy as np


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


def chunks_in(file):
    return dict(each_in(file[5:-4], lambda fields: (fields.read(1).decode(), fields.sized())))


def varint(number):
    return bytes([number]) if number < 128 else bytes([128 + number % 128]) + varint(number // 128)


def file_of(chunks):
    body = b"\x8dMOT\x01" + b"".join(tag.encode() + varint(len(payload)) + payload for tag, payload in chunks.items())
    return body + zlib.crc32(body).to_bytes(4, "little")


class Stream:
    def __init__(self, data):
        self.words = iter(np.frombuffer(data + bytes(64 - len(data) % 4), ">u4").tolist())
        self.range, self.point = 2**64 - 1, next(self.words) * 2**32 + next(self.words)

    def narrow(self, below, frequency):
        unit = self.range >> 24
        self.point, self.range = self.point - unit * below, unit * frequency
        if self.range < 2**32:
            self.range, self.point = self.range << 32, self.point * 2**32 + next(self.words)

    def quantile(self):
        return self.point // (self.range >> 24)

    def counted(self, counts):
        """A symbol whose frequencies follow from counts."""
        w = counts * (2**24 - len(counts)) // counts.sum()
        w[0] += 2**24 - len(counts) - w.sum()
        frequencies = (w + 1).tolist()
        symbol = int(np.searchsorted(np.cumsum(frequencies), self.quantile(), "right"))
        self.narrow(sum(frequencies[:symbol]), frequencies[symbol])
        return symbol

    def raw(self, bits):
        if not bits:
            return 0
        frequency = 2 ** (24 - bits)
        symbol = self.quantile() // frequency
        self.narrow(symbol * frequency, frequency)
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
                s = self.counted(counts[c, kind, lean])
                values[c, y, x], sizes[c, y, x] = (base + sign * s + size // 2) % size - size // 2, min(s, size - s)
                seen.append((c, kind, lean, s))
            for c, kind, lean, s in seen:
                counts[:, kind, lean, s] += 8
                counts[c, kind, lean, s] += 56
        return values


class Batches:
    """One sort of number."""

    def __init__(self, stream, signed, tokens, decays):
        self.stream, self.signed = stream, signed
        self.fixed = np.array([[1 + 16 * (64 - k) * k**s // 64**s for s in range(tokens)] for k in decays])
        self.seen = np.zeros_like(self.fixed)

    def read(self, contexts):
        tokens = [self.stream.counted(self.fixed[context] + self.seen[context]) for context in contexts]
        numbers = []
        for s in tokens:
            has_sign = self.signed and s > 0
            r = self.stream.raw((s - 2 if s > 3 else 0) + has_sign)
            size = (2 ** (s - 2) if s > 3 else s) + (r >> has_sign)
            numbers.append(-size if has_sign and r % 2 else size)
        self.seen -= self.seen >> 2
        for context, s in zip(contexts, tokens, strict=True):
            self.seen[context, s] += 128
        return numbers
