"""From the files and folders that a user names to each file, and its place under another folder."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from mottle.bitstream.errors import MottleError
from mottle.files import atomic, planning
from mottle.files.messages import printable
from mottle.folders.record import is_bookkeeping

Sources = atomic.AnyPath | Sequence[atomic.AnyPath]  # one folder, or any number of files and folders


@dataclass(frozen=True, slots=True)
class Listed:
    """A file, a link, or a folder that is empty or cannot be entered."""

    path: Path
    place: Path  # under the other folder, still with its own name
    hidden: bool  # its name starts with a dot, or that of a folder on the way to it. One that was named is not


def listed(sources: Sources, other: atomic.AnyPath | None, *apart: Path, bookkeeping: bool = False) -> Iterator[Listed]:
    """One folder's contents lie directly under `other`; each of a list keeps its name there. None is in place.

    The folders `apart` are left out, and so are records and part-files unless `bookkeeping` is set.
    """
    into = None if other is None else spelled_out(other)
    alone = isinstance(sources, str | os.PathLike)
    seen = set()  # patterns may overlap
    for source in named(sources):
        root, depth = source if alone else source.parent, len(source.parts)
        paths = planning.walk(source, into or source, *apart, everything=True) if os.path.isdir(source) else [source]
        for path in paths:
            if not alone:
                if (identity := (os.path.realpath(path.parent), path.name)) in seen:
                    continue
                seen.add(identity)
            if bookkeeping or not is_bookkeeping(path):
                place = path if into is None else into.joinpath(*path.parts[len(root.parts) :])
                yield Listed(path, place, any(part.startswith(".") for part in path.parts[depth:]))


def named(sources: Sources) -> list[Path]:
    return [spelled_out(each) for each in ([sources] if isinstance(sources, str | os.PathLike) else sources)]


def check_folders(sources: Sources, destination: atomic.AnyPath | None) -> None:
    if isinstance(sources, str | os.PathLike) and not os.path.isdir(sources):
        raise MottleError(f"{printable(os.fspath(sources))} is not a folder")
    if destination is not None and os.path.exists(into := spelled_out(destination)) and not into.is_dir():
        raise MottleError(f"{printable(into)} is a file, and the output of several files is a folder")


def spelled_out(path: atomic.AnyPath) -> Path:
    """With a name of its own in place of "." or "..". A file "./-" would otherwise turn into "-", standard input."""
    path = Path(path)
    return path.resolve() if path.name in ("", "..") or str(path) == "-" else path
