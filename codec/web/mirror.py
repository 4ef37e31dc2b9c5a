"""The coded files of a site: where they lie, which are its own, and which of those are up to date.

Each folder's record says from which bytes and options a file was made. A file that it does not vouch for is the
user's, and is never removed.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from mottle.files import atomic, planning
from mottle.files.messages import printable, warn
from mottle.folders.entries import Origin, RecordEntry, digest_of, picture_digest
from mottle.folders.record import Record, Records
from mottle.web import page
from mottle.web.copies import FULL

PICTURES, WIDTHS = "pictures", "widths"
_SITE = "site"  # among an entry's options. Those that `mottle encode` leaves in the same folder lack it


class Mirror:
    """A picture's `name` is its path under pictures/. Its smaller copies have the same under widths/WIDTH/."""

    def __init__(self, folder: Path, options: dict[str, Any]) -> None:
        """`options` are those that decide the files' bytes."""
        self.folder, self._options, self._records = folder, options, Records()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.tidy()

    def path(self, name: Path, width: int) -> Path:
        return self.folder / PICTURES / name if width == FULL else self.folder / WIDTHS / str(width) / name

    def adopt(self, index: bytes) -> None:
        """Takes the files that the site's page shows as its own, and out of date, if they have no record.

        The first release kept none, and copying a site may lose it.
        """
        shown = set(re.findall(r'[^\s"]+', index.decode(errors="replace")))
        adopted, strangers = False, []
        for path in self._files():
            if path.name in (record := self._record(path)).entries or not planning.is_meant_as_mottle(path):
                continue
            if page.url(path.relative_to(self.folder).as_posix()) not in shown:
                strangers.append(path)
                continue
            data, unknown, adopted = path.read_bytes(), Origin(path.name, 0, ""), True
            options, picture = {_SITE: None}, picture_digest(data)
            record.amend(RecordEntry(path.name, len(data), digest_of(data), "coded", unknown, options, "", picture))
        self.tidy()
        for path in strangers if adopted else ():
            warn(f"{printable(path)} is not in the gallery and has no record, so it stays: delete it if it is old")

    def is_current(self, name: Path, width: int, source_digest: str) -> bool:
        path = self.path(name, width)
        entry = (record := self._record(path)).entries.get(path.name)
        return (
            entry is not None
            and (entry.source.digest, entry.options) == (source_digest, self._options_at(width))
            and record.condition(path.name) in ("intact", "edited")
        )

    def is_own(self, path: Path) -> bool:
        if not self._has_entry(path):
            return False
        condition = self._record(path).condition(path.name)
        return condition in ("intact", "edited") or (condition == "damaged" and planning.is_meant_as_mottle(path))

    def write(self, name: Path, width: int, data: bytes, source: Origin, traits: atomic.Traits) -> None:
        path = self.path(name, width)
        path.parent.mkdir(parents=True, exist_ok=True)
        self._record(path).write(path.name, data, source, self._options_at(width), force=True, traits=traits)

    def recorded_files(self) -> list[Path]:
        return [path for path in self._files() if self._has_entry(path)]

    def remove(self, path: Path) -> bool:
        """Whether it was the site's own. One that the user has replaced only loses its entry."""
        if is_own := self.is_own(path):
            self._record(path).remove(path.name)
        else:
            self._record(path).forget(path.name)
            warn(f"{printable(path)} has been replaced since `mottle web` wrote it, so it stays")
        return is_own

    def tidy(self) -> None:
        """Stores the records. The name of a picture or a folder that is gone is not published either."""
        for record in self._records:
            had_record = record.path.exists()
            for name in record.missing():
                if self._has_entry(record.folder / name):
                    record.forget(name)
            record.tidy()
            if had_record:
                self._remove_if_empty(record.folder)

    def _files(self) -> Iterator[Path]:
        for tree in (self.folder / PICTURES, self.folder / WIDTHS):
            for path in planning.walk(tree, everything=True) if tree.is_dir() else ():
                if path.is_file() and not path.is_symlink():
                    self._record(path)  # so that `tidy` sees a folder that holds nothing but its record
                    yield path

    def _record(self, path: Path) -> Record:
        return self._records.of(path.parent)

    def _options_at(self, width: int) -> dict[str, Any]:
        return self._options | {_SITE: width}

    def _has_entry(self, path: Path) -> bool:
        entry = self._record(path).entries.get(path.name)
        return entry is not None and _SITE in entry.options

    def _remove_if_empty(self, folder: Path) -> None:
        with suppress(OSError):
            while folder != self.folder:
                folder.rmdir()
                folder = folder.parent
