"""What a folder job is asked to do, and what that comes to for one file."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from mottle.folders.entries import Kind, RecordEntry

# Why a picture is better copied than coded.
CANNOT_BE_CODED, WOULD_LOSE, WOULD_GROW = "cannot be coded", "would lose a part", "would be larger"


@dataclass(frozen=True)
class Rules:
    force: bool = False
    update: bool = False
    dry_run: bool = False
    copy_rest: bool = False
    keep_dates: bool = False
    # The result is to be the original tree. No output is taken on trust, and a job that succeeds leaves no record.
    restoring: bool = False


@dataclass(frozen=True)
class Converted:
    """What a worker makes of a file's bytes."""

    data: bytes | None  # None: copy the source instead
    warnings: tuple[str, ...] = ()
    drawback: str = ""  # why a copy serves better, if it does


@dataclass(frozen=True)
class Conversion:
    kind: Kind
    extension: str
    convert: Callable[[bytes], Converted]  # must be fit to send to another process
    options: dict[str, Any] = field(default_factory=dict)  # those that decide the output's bytes, fit for JSON


@dataclass(frozen=True, slots=True)
class Task:
    source: Path
    place: Path  # where a copy would go. A converted file's name is made from this one
    action: Conversion | Literal["copy", "link", "folder"]
    output: Path | None = None  # None until the names are given out
    previous: RecordEntry | None = None  # of the output that it got before: this one, or its copy or coded twin
    overwrite: bool = False
    compare: bool = False  # the output is there without an entry: make it again, only to see whether it is the same
    modified: int | None = None  # the output's time of last change, in nanoseconds
    reason: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def target(self) -> Path:
        return self.output or self.place

    @property
    def options(self) -> dict[str, Any]:
        return self.action.options if isinstance(self.action, Conversion) else {}
