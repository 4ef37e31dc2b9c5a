"""ICC profiles (ICC.1:2022): reading their tone curves, and making the simple ones of a matrix and a curve."""

import io
import struct
from collections.abc import Sequence

import numpy as np

from mottle.files.metadata.transfer import (
    BT709_PRIMARIES,
    CHROMATICITIES,
    SRGB_TRANSFER,
    Curve,
    from_srgb,
    power,
    to_srgb,
)
from mottle.metadata import PNG_UNIT

RGB, GREY = b"RGB ", b"GRAY"

_HEADER_BYTES = 128
_SPACE, _SIGNATURE = slice(16, 20), slice(36, 40)
_FIXED_ONE = 1 << 16  # of an s15Fixed16Number
_PARAMETER_COUNTS = (1, 3, 4, 5, 7)  # of each type of parametric curve
_CURVE_TAGS = {RGB: (b"rTRC", b"gTRC", b"bTRC"), GREY: (b"kTRC",)}
_COLOURANT_TAGS = (b"rXYZ", b"gXYZ", b"bXYZ")
_SAME = 0.002  # of a colourant: profiles of one colour space are rounded differently, by less than this
_ONE_LEVEL = 1 / 255
_NAME = "Made by mottle from the picture's colour description"
_TABLE_ENTRIES = 1024  # of a curve that is written; as in the common sRGB profile
_D50 = np.array([0.9642, 1, 0.8249])
_BRADFORD = np.array([[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]])


def space_of(profile: bytes | None) -> bytes:
    """RGB, GREY, b"CMYK" and so on."""
    return (profile or b"")[_SPACE]


def transfer_code(profile: bytes) -> int | None:
    """The H.273 transfer that an HDR profile names, since its curves only approximate it."""
    tag = _tags(profile).get(b"cicp", b"")
    return tag[9] if len(tag) >= 12 else None


def tone_curve(profile: bytes) -> Curve | None:
    """From samples to light, along the grey axis. None if the profile is damaged."""
    tags = _tags(profile)
    try:
        if b"A2B0" in tags:
            return _measured_curve(profile)
        return _curve(tags[b"kTRC" if space_of(profile) == GREY else b"gTRC"])
    except (KeyError, IndexError, ValueError, struct.error):
        return None


def primaries_code(profile: bytes) -> int | None:
    """The H.273 primaries that an RGB profile's matrix stands for, if it stands for any."""
    tags = _tags(profile)
    if space_of(profile) != RGB or any(len(tags.get(name, b"")) < 20 for name in _COLOURANT_TAGS):
        return None
    own = np.transpose([np.frombuffer(tags[name], ">i4", 3, 8) for name in _COLOURANT_TAGS]) / _FIXED_ONE
    known = (code for code, points in CHROMATICITIES.items() if np.abs(own - _colourants(points)).max() < _SAME)
    return next(known, None)


def is_srgb(profile: bytes) -> bool:
    """Whether it is one of the many profiles for sRGB, or one for grey with sRGB's curve."""
    tags, space = _tags(profile), space_of(profile)
    if b"A2B0" in tags or b"cicp" in tags:
        return _converts_like_srgb(profile) and transfer_code(profile) in (None, SRGB_TRANSFER)
    if space != GREY and primaries_code(profile) != BT709_PRIMARIES:
        return False
    greys = np.linspace(0, 1, 256)
    try:
        with np.errstate(all="ignore"):  # a profile may hold any numbers
            return all(
                np.abs(to_srgb(_curve(tags[name])(greys)) - greys).max() < _ONE_LEVEL for name in _CURVE_TAGS[space]
            )
    except (KeyError, IndexError, ValueError, struct.error):
        return False


def made(curve: Curve | float, chromaticities: Sequence[int] | None, name: str = _NAME) -> bytes | None:
    """A profile for RGB with PNG's `chromaticities`, or for grey without. None if they span no colour space.

    A number as `curve` is the exponent of a power.
    """
    if chromaticities is None:
        return _profile(GREY, curve, {}, name)
    colourants = _colourants(chromaticities)
    if not (np.abs(colourants) < 10).all():
        return None
    return _profile(RGB, curve, dict(zip(_COLOURANT_TAGS, map(_xyz, colourants.T), strict=True)), name)


def _colourants(chromaticities: Sequence[int]) -> np.ndarray:
    """The matrix from linear RGB to XYZ under D50. Not finite if there is none."""
    points = np.reshape(chromaticities, (4, 2)) / PNG_UNIT
    white, *primaries = np.column_stack([points, 1 - points.sum(1)])
    with np.errstate(all="ignore"):
        try:
            white, matrix = white / white[1], np.transpose(primaries)
            adaptation = np.linalg.solve(_BRADFORD, np.diag((_BRADFORD @ _D50) / (_BRADFORD @ white)) @ _BRADFORD)
            return adaptation @ (matrix * np.linalg.solve(matrix, white))
        except np.linalg.LinAlgError:
            return np.full((3, 3), np.nan)


def with_curve(profile: bytes, curve: Curve) -> bytes | None:
    """A profile of the same primaries and another curve. None unless it is one curve and, for RGB, a matrix."""
    tags, space = _tags(profile), space_of(profile)
    colourants = _COLOURANT_TAGS if space == RGB else ()
    if space not in _CURVE_TAGS or b"A2B0" in tags or not tags.keys() >= {*_CURVE_TAGS[space], *colourants}:
        return None
    if len({tags[name] for name in _CURVE_TAGS[space]}) > 1:
        return None
    return _profile(space, curve, {name: tags[name] for name in colourants})


def _tags(profile: bytes) -> dict[bytes, bytes]:
    """Those that say how samples become colours. Of the large table A2B0, only that it is there."""
    if profile[_SIGNATURE] != b"acsp":
        return {}
    count = int.from_bytes(profile[_HEADER_BYTES : _HEADER_BYTES + 4])
    table = profile[_HEADER_BYTES + 4 :][: 12 * count]
    places = {name: (start, size) for name, start, size in struct.iter_unpack(">4sII", table[: len(table) // 12 * 12])}
    wanted = (b"cicp", *_COLOURANT_TAGS, *_CURVE_TAGS[RGB], *_CURVE_TAGS[GREY])
    tags = {name: profile[start : start + size] for name, (start, size) in places.items() if name in wanted}
    return tags | ({b"A2B0": b""} if b"A2B0" in places else {})


def _curve(tag: bytes) -> Curve:
    if tag.startswith(b"curv"):
        table = np.frombuffer(tag, ">u2", int.from_bytes(tag[8:12]), 12)
        return _interpolated(table / 0xFFFF) if len(table) > 1 else power(table[0] / 256 if len(table) else 1)
    if not tag.startswith(b"para"):
        raise ValueError("not a curve")
    kind = int.from_bytes(tag[8:10])
    given = list(np.frombuffer(tag, ">i4", _PARAMETER_COUNTS[kind], 12) / _FIXED_ONE)
    # Each type is a case of the last: (a x + b)^g + e from x = d on, and c x + f below.
    g, a, b, c, d, e, f = given + [1, 1, 0, 0, 0, 0, 0][len(given) :]
    if kind == 2:
        c, e = 0, c
    return lambda x: np.where(x >= d, np.maximum(a * x + b, 0) ** g + e, c * x + f)


def _measured_curve(profile: bytes) -> Curve | None:
    """For a profile of tables: the light of what LittleCMS makes of a grey ramp."""
    shown = _in_srgb(profile, np.repeat(np.arange(256, dtype=np.uint8), 3).reshape(-1, 3))
    return None if shown is None else _interpolated(from_srgb(shown[:, 1] / 255))


def _converts_like_srgb(profile: bytes) -> bool:
    """For a profile of tables: whether LittleCMS leaves a lattice of colours as it is."""
    colours = (np.indices((6, 6, 6)).reshape(3, -1).T * 51).astype(np.uint8)
    shown = _in_srgb(profile, colours) if space_of(profile) == RGB else None
    return shown is not None and np.abs(shown - colours.astype(int)).max() <= 1


def _in_srgb(profile: bytes, colours: np.ndarray) -> np.ndarray | None:
    """(N, 3) uint8 colours, converted by LittleCMS. None if it is missing, or refuses the profile."""
    try:
        from PIL import Image, ImageCms
    except ImportError:
        return None
    row = Image.fromarray(np.ascontiguousarray(colours[None])).convert("L" if space_of(profile) == GREY else "RGB")
    try:
        shown = ImageCms.profileToProfile(row, io.BytesIO(profile), ImageCms.createProfile("sRGB"), outputMode="RGB")
    except ImageCms.PyCMSError:
        return None
    return np.asarray(shown)[0]


def _interpolated(light: np.ndarray) -> Curve:
    return lambda samples: np.interp(samples, np.linspace(0, 1, len(light)), light)


def _xyz(colour: np.ndarray) -> bytes:
    return b"XYZ " + bytes(4) + np.rint(colour * _FIXED_ONE).astype(">i4").tobytes()


def _profile(space: bytes, curve: Curve | float, colourants: dict[bytes, bytes], title: str = _NAME) -> bytes:
    """A version 2.1 display profile, which the most readers know."""
    name = title.encode() + b"\0"
    if callable(curve):
        entries = np.nan_to_num(curve(np.linspace(0, 1, _TABLE_ENTRIES))).clip(0, 1) * 0xFFFF
    else:
        entries = np.array([curve * 256])  # a single entry is an exponent
    table = b"curv" + struct.pack(">4xI", len(entries)) + np.rint(entries).astype(">u2").tobytes()
    tags = {
        b"desc": b"desc" + struct.pack(">4xI", len(name)) + name + bytes(78),  # no Unicode or Macintosh name
        b"cprt": b"text" + bytes(4) + b"No copyright\0",
        b"wtpt": _xyz(_D50),
        **colourants,
        **dict.fromkeys(_CURVE_TAGS[space], table),
    }
    start, body, places = _HEADER_BYTES + 4 + 12 * len(tags), b"", {}
    for tag in dict.fromkeys(tags.values()):  # the three curves are stored once
        places[tag] = start + len(body)
        body += tag + bytes(-len(tag) % 4)
    index = b"".join(struct.pack(">4sII", key, places[tag], len(tag)) for key, tag in tags.items())
    header = struct.pack(">I4xI4s4s4s", start + len(body), 0x02100000, b"mntr", space, b"XYZ ")
    header += struct.pack(">6H4s28x", 2000, 1, 1, 0, 0, 0, b"acsp") + _xyz(_D50)[8:]  # a fixed date
    return header.ljust(_HEADER_BYTES, b"\0") + len(tags).to_bytes(4) + index + body
