"""What a folder job reports of each file."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from mottle.bitstream.errors import MottleError
from mottle.files.messages import printable

HIDDEN = "hidden"  # the reason for ignoring a file whose name, or whose folder's, starts with a dot
NOT_TRIED = "not tried, since the disk is full"  # an error


@dataclass(frozen=True)
class Outcome:
    """What became of one file; or in a dry run, what would."""

    source: Path
    destination: Path | None
    status: Literal["written", "copied", "skipped", "ignored", "failed"]
    error: str | None = None
    warnings: tuple[str, ...] = ()
    source_size: int = 0  # bytes, of a file that was written or copied
    size: int = 0
    reason: str = ""  # why it was copied, skipped, ignored or written again. Any details follow a colon


Progress = Callable[[Outcome, int], object]  # gets each outcome as it is known, and the number of files in all


def failure(source: Path, destination: Path | None, error: Exception) -> Outcome:
    return Outcome(source, destination, "failed", explained(error))


def explained(error: Exception) -> str:
    """One line."""
    if isinstance(error, MemoryError | CancelledError):
        return "out of memory" if isinstance(error, MemoryError) else "cancelled"
    if isinstance(error, OSError) and error.strerror:
        return printable(error.strerror + (f": {error.filename}" if error.filename else ""))
    return printable(error if isinstance(error, MottleError | OSError) else f"{type(error).__name__}: {error}")
