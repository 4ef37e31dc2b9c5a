"""Chunk S: from the samples that the lossy layers code to the picture's own. docs/format/samples.md specifies it."""

from dataclasses import dataclass

import numpy as np

from mottle.bitstream.binary import Reader, varint
from mottle.bitstream.errors import FormatError

KNOT_TOP = 0xFFFF  # a knot's value for the largest sample, at either depth


@dataclass(frozen=True)
class SampleMap:
    """A curve of straight segments, and the few samples that lie outside it."""

    knots: np.ndarray  # (segments + 1,) integers of 0..KNOT_TOP: the curve at evenly spaced coded values
    places: np.ndarray  # (N,) rising indices into the flattened (H, W, C) colour samples
    values: np.ndarray  # (N,) the samples there

    def pack(self) -> bytes:
        skipped = np.diff(self.places, prepend=-1) - 1
        outliers = np.column_stack([skipped, self.values]).ravel()
        head = bytes([len(self.knots) - 1]) + self.knots.astype("<u2").tobytes()
        return head + b"".join(map(varint, outliers.tolist()))

    @classmethod
    def unpack(cls, payload: bytes, samples: int, depth: int) -> "SampleMap":
        """For a picture of this many colour samples."""
        reader = Reader(payload)
        if not (segments := reader.byte()):
            raise FormatError("damaged file: the sample curve is empty")
        knots = np.frombuffer(reader.take(2 * (segments + 1)), "<u2").astype(np.int64)
        places, values, place = [], [], -1
        while reader.remaining:
            place += 1 + reader.varint()
            value = reader.varint()
            if place >= samples or value >> depth:
                raise FormatError("damaged file: a listed sample does not fit the picture")
            places.append(place)
            values.append(value)
        return cls(knots, np.array(places, np.int64), np.array(values, np.int64))

    def table(self, dtype: np.dtype) -> np.ndarray:
        """The picture's sample for each coded one. In integers, so that every decoder gets the same."""
        top, segments = int(np.iinfo(dtype).max), len(self.knots) - 1
        position = np.arange(top + 1, dtype=np.int64) * segments
        segment = np.minimum(position // top, segments - 1)
        along = position - segment * top
        total = self.knots[segment] * (top - along) + self.knots[segment + 1] * along
        return ((total + KNOT_TOP // 2) // KNOT_TOP).astype(dtype)

    def restore(self, coded: np.ndarray, *, preview: bool) -> np.ndarray:
        """The picture's (H, W, C) samples. A preview has no place for the outliers."""
        pixels = np.ascontiguousarray(self.table(coded.dtype)[coded])
        if not preview:
            pixels.reshape(-1)[self.places] = self.values
        return pixels
