"""Which files a job encodes, and what a worker does with one."""

import math
from dataclasses import fields
from functools import partial
from inspect import signature
from numbers import Integral
from typing import Any

from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import MAX_PIXELS
from mottle.files import formats, planning
from mottle.files.messages import collecting_warnings, warn_if_larger
from mottle.folders.listing import Listed
from mottle.folders.options import recorded
from mottle.folders.tasks import CANNOT_BE_CODED, WOULD_GROW, WOULD_LOSE, Conversion, Converted, Task
from mottle.options import FORMATS, Options, check_number

_REMOVING = ("strip", "resize", "crop")  # options that take something out, which a copy still has


def encoding(options: dict[str, Any], *, copy_rest: bool = False) -> Conversion:
    from mottle.encoder import encode

    deciding = recorded(encode, options)
    if (format := options.get("format", "mottle")) not in FORMATS:
        raise MottleError(f"format must be 'mottle' or 'avif', not {format!r}")
    if copy_rest:  # or a wrong option would have every picture copied
        check_options(options)
    return Conversion("coded", format, partial(_encode, options=options, copy_rest=copy_rest), deciding)


def choose(file: Listed, conversion: Conversion, *, copy_rest: bool = False) -> Task | str:
    if not planning.is_picture(file.path):
        return "a mottle file" if planning.is_coded(file.path) else "not a picture"
    if copy_rest and formats.extension(file.path) not in planning.PLAIN_EXTENSIONS:
        return "a raw file or a sidecar"
    return Task(file.path, file.place, conversion)


def drawback(losses: list[str], size: int, source_size: int) -> str:
    """`losses` are the warnings that reading the source gave."""
    if losses:
        return f"{WOULD_LOSE}: {'; '.join(losses)}"
    return WOULD_GROW if size > source_size else ""


def check_options(options: dict[str, Any]) -> None:
    """Raises the error that `encode` would raise for any picture."""
    from mottle.encoder import encode

    given = {name: parameter.default for name, parameter in signature(encode).parameters.items()} | options
    given["has_regions"] = given["regions"] is not None
    Options(**{each.name: given[each.name] for each in fields(Options) if each.name in given})
    check_number("the pixel limit", given["max_pixels"], 1, math.inf)
    if given["threads"] is not None:
        check_number("threads", given["threads"], 1, math.inf, Integral)


def _encode(data: bytes, options: dict[str, Any], copy_rest: bool) -> Converted:
    from mottle.encoder import encode
    from mottle.picture import read_data

    options = dict(options)
    frame = options.pop("frame", None)
    with collecting_warnings() as warnings:
        try:
            picture = read_data(data, frame=frame, max_pixels=options.get("max_pixels", MAX_PIXELS))
        except MottleError as error:
            return _copy_or_fail(error, options, copy_rest)
        losses = list(warnings)
        if copy_rest:
            _check_places(picture.size, options)
        try:
            coded = b"" if losses and copy_rest else encode(picture, **options)
        except MottleError as error:
            return _copy_or_fail(error, options, copy_rest)
        if (why := drawback(losses, len(coded), len(data))) and copy_rest:
            return _copy(why, options)
        warn_if_larger(len(coded), len(data), lossless=options.get("lossless", False))
        return Converted(coded, tuple(warnings), why)


def _check_places(size: tuple[int, int], options: dict[str, Any]) -> None:
    """A crop, box, mask or labels that do not fit the picture are the user's mistake, and no reason to copy it."""
    from mottle.encoder.keeping import kept_pixels
    from mottle.encoder.labelling import block_labels
    from mottle.files.framing import Framing

    framing = Framing.of(size, options.get("crop"))
    kept_pixels(options.get("keep"), framing)
    with collecting_warnings():  # `encode` gives them
        block_labels(options.get("regions"), framing)


def _copy_or_fail(error: MottleError, options: dict[str, Any], copy_rest: bool) -> Converted:
    if not copy_rest:
        raise error
    return _copy(f"{CANNOT_BE_CODED}: {error}", options, f"it was copied, as it {CANNOT_BE_CODED}: {error}")


def _copy(why: str, options: dict[str, Any], *warnings: str) -> Converted:
    if unheeded := [f"--{name}" for name in _REMOVING if options.get(name)]:
        warnings += (f"it was copied as it is, without {' or '.join(unheeded)}",)
    return Converted(None, warnings, why)
