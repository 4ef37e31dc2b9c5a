"""What mottle says to its user: warnings, and text that is safe to print."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mottle.bitstream.errors import MottleError


class MottleWarning(UserWarning):
    """The work was done, but something about the picture had to change or be left out."""


_collected: ContextVar[list[str] | None] = ContextVar("collected warnings", default=None)


def printable(text: object) -> str:
    """`text` on one line, with whatever could steer a terminal (escapes, bidirectional marks) spelled out."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def silence_libraries() -> None:
    """For the command line: the readers log remarks on a file's layout that a user cannot act on."""
    for library in ("imagecodecs", "tifffile", "PIL"):
        logging.getLogger(library).setLevel(logging.CRITICAL)


def warn(message: str) -> None:
    if (collected := _collected.get()) is None:
        warnings.warn(message, MottleWarning, stacklevel=2)
    else:
        collected.append(message)


def warn_if_larger(size: int, input_size: int, *, lossless: bool) -> None:
    if size > input_size:
        hint = "keep the input" if lossless else "keep the input, or try a lower quality"
        warn(f"the output is larger than the input, {size:,} bytes against {input_size:,}: {hint}")


@contextmanager
def collecting_warnings() -> Iterator[list[str]]:
    """Gathers this thread's `warn` calls in a list. `warnings.catch_warnings` would mix up threads."""
    collected: list[str] = []
    token = _collected.set(collected)
    try:
        yield collected
    finally:
        _collected.reset(token)


@contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    """Puts the file's name in front of any MottleError raised inside."""
    try:
        yield
    except MottleError as error:
        name = "standard input" if os.fspath(path) == "-" else printable(os.fspath(path))
        error.args = (f"{name}: {error}",)
        raise
