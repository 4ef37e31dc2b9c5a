"""Describing a source for the record, and telling a source that has changed from another file of its name."""

import os
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from mottle.files import formats
from mottle.files.shot import shot_in
from mottle.folders.entries import Origin, digest_of, file_digest

_HEAD_BYTES = 1 << 20  # of a file that is only copied: a camera puts its EXIF near the start
_SHOT_DIGITS = 16


def origin_of(data: bytes) -> Origin:
    """What a file's bytes tell."""
    return Origin("", len(data), digest_of(data), format=formats.sniff(data) or "", shot=_shot(data))


def head_of(path: Path) -> Origin:
    """What its first bytes tell. The size and the digest are not those of the whole file."""
    with path.open("rb") as file:
        return origin_of(file.read(_HEAD_BYTES))


def located(origin: Origin, source: Path, outputs: Path) -> Origin:
    """With the file's name and date, and where it lies."""
    folder, route = whereabouts(source, outputs)
    return replace(origin, name=source.name, modified=source.stat().st_mtime_ns, folder=folder, route=route)


def whereabouts(source: Path, outputs: Path) -> tuple[str, str]:
    """An origin's `folder` and `route`."""
    folder = os.path.realpath(source.parent)
    try:
        return folder, os.path.relpath(folder, os.path.realpath(outputs))
    except ValueError:  # on another of Windows' drives
        return folder, folder


def has_bytes_of(path: Path, origin: Origin) -> bool:
    return path.stat().st_size == origin.size and file_digest(path) == origin.digest


def has_left(origin: Origin) -> bool:
    return not os.path.lexists(os.path.join(origin.folder, origin.name))


class Provenance:
    """What one job's files show of where its sources have come from. Tell it of all of them before asking."""

    def __init__(self) -> None:
        self._moves: set[tuple[Path, Path]] = set()
        self._other_cards: set[Path] = set()
        self._same_shot: dict[Path, bool] = {}

    def note_move(self, origin: Origin, folder: str) -> None:
        """A picture that lay in `origin.folder` is now in `folder`, with the same bytes."""
        self._moves.add(_without_common_end(origin.folder, folder))

    def note_change(self, source: Path, origin: Origin, *, copied: bool) -> None:
        """A file has the name of a recorded source, and other bytes."""
        if origin.shot and (shot := head_of(source).shot if copied else _shot(source.read_bytes())):
            self._same_shot[source] = shot == origin.shot
            if shot != origin.shot:
                self._other_cards.add(source.parent)

    def is_own(self, source: Path, origin: Origin, outputs: Path) -> bool:
        """Whether it is the recorded source after an edit. In doubt it is not, since its output would be replaced.

        The path cannot decide alone: a second card is mounted where the first was, and folders are moved.
        """
        same_shot = self._same_shot.get(source)
        if source.name != origin.name or same_shot is False or (not same_shot and source.parent in self._other_cards):
            return False
        folder, route = whereabouts(source, outputs)
        if folder == origin.folder or route == origin.route:
            return True
        return has_left(origin) and (bool(same_shot) or _without_common_end(origin.folder, folder) in self._moves)


def _shot(data: bytes) -> str:
    shot = shot_in(data)
    return digest_of(f"{shot.date[:19]} {shot.camera}".encode())[:_SHOT_DIGITS] if shot.date else ""


@lru_cache(64)
def _without_common_end(before: str, after: str) -> tuple[Path, Path]:
    """The folder that was moved, if these two lie at the same place within it."""
    old, new = Path(before), Path(after)
    while old.name and old.name == new.name:
        old, new = old.parent, new.parent
    return old, new
