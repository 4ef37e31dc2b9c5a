"""The marker segments of a JPEG file (ITU-T T.81, annex B), and where its picture ends."""

import re
import struct
from dataclasses import dataclass

from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.errors import FormatError

START, END = b"\xff\xd8", b"\xff\xd9"
APP0, COMMENT = 0xE0, 0xFE
MAX_BODY = 0xFFFF - 2

_SCAN, _RESTART_INTERVAL = 0xDA, 0xDD
_FRAMES = {*range(0xC0, 0xD0)} - {0xC4, 0xC8, 0xCC}
_PROGRESSIVE = (0xC2, 0xCA)
_AFTER_LAST_SCAN = {0xC4, 0xDB, 0xDC, _RESTART_INTERVAL, _SCAN, COMMENT, *range(APP0, APP0 + 16)}
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")  # not a stuffed byte, a restart or a fill byte
_RESTART = re.compile(rb"\xff[\xd0-\xd7]")
_COEFFICIENTS = 64


@dataclass(frozen=True)
class Segment:
    marker: int
    start: int  # where the body starts in the file
    body: bytes
    coded: memoryview  # of a scan: the entropy-coded data behind the body

    @property
    def is_metadata(self) -> bool:
        return self.marker == COMMENT or APP0 <= self.marker < APP0 + 16

    @property
    def end(self) -> int:
        return self.start + len(self.body) + len(self.coded)


@dataclass(frozen=True)
class JpegLayout:
    segments: list[Segment]
    end: int  # where the picture ends, and any trailer starts
    closed: bool  # by its end marker. If not, all scans are there, but the last may be cut short

    @property
    def frame(self) -> bytes:
        """The body of the frame header."""
        return _frame(self.segments)


def pack(marker: int, body: bytes) -> bytes:
    return bytes([0xFF, marker]) + (len(body) + 2).to_bytes(2) + body


def layout_of(data: bytes) -> JpegLayout:
    segments: list[Segment] = []
    missing: set[tuple[int, int]] = set()  # (component, coefficient) that no scan has given its last bit yet
    progressive, whole = False, 0  # and how many segments it took to complete the picture
    position = len(START)
    while match := _MARKER.search(data, position):
        marker, start = match[0][1], match.end() + 2
        if whole and data[position : match.start()].strip(b"\xff"):
            break
        if match[0] == END:
            return JpegLayout(segments, match.end(), closed=True)
        position = start - 2 + int.from_bytes(data[start - 2 : start])
        if not start <= position <= len(data) or (whole and marker not in _AFTER_LAST_SCAN):
            break
        body, coded = data[start:position], position
        if marker in _FRAMES:
            progressive = marker in _PROGRESSIVE
            missing = {(component, index) for component in body[6::3] for index in range(_COEFFICIENTS)}
        elif marker == _SCAN:
            position = following.start() if (following := _MARKER.search(data, position)) else len(data)
        segments.append(Segment(marker, start, body, memoryview(data)[coded:position]))
        if marker == _SCAN and missing:
            missing -= _completed(body, progressive)
            whole = 0 if missing else len(segments)
    if not whole or not _has_every_restart(segments[:whole]):
        raise FormatError("truncated JPEG file")
    return JpegLayout(segments[:whole], segments[whole - 1].end, closed=False)


def _frame(segments: list[Segment]) -> bytes:
    for segment in segments:
        if segment.marker in _FRAMES:
            return segment.body
    raise FormatError("damaged JPEG file: it holds no picture")


def _completed(scan: bytes, progressive: bool) -> set[tuple[int, int]]:
    first, last, bits = scan[-3:] if progressive else (0, _COEFFICIENTS - 1, 0)
    indices = () if bits & 0x0F else range(first, last + 1)
    return {(component, index) for component in scan[1:-3:2] for index in indices}


def _has_every_restart(segments: list[Segment]) -> bool:
    """Whether the last scan reaches its last restart interval. libjpeg would paint the missing ones grey."""
    intervals = [int.from_bytes(segment.body) for segment in segments if segment.marker == _RESTART_INTERVAL]
    if not intervals or not intervals[-1]:
        return True
    frame, scan = _frame(segments), segments[-1]
    height, width = struct.unpack_from(">HH", frame, 1)
    sampling = {component: divmod(factors, 16) for component, factors in zip(frame[6::3], frame[7::3], strict=True)}
    across, down = (max(factors) for factors in zip(*sampling.values(), strict=True))
    own_across, own_down = sampling[scan.body[1]] if scan.body[0] == 1 else (1, 1)
    units = ceil_div(width * own_across, 8 * across) * ceil_div(height * own_down, 8 * down)
    return len(_RESTART.findall(scan.coded)) >= (units - 1) // intervals[-1]
