"""The record of one folder: which source and which options made each of its files.

It is a hidden text file among the outputs, so it moves with them. A line is added, and is on the disk, before its
output gets its name: wherever a job is killed, no output is without its line. So a name may have several lines, and
the one that fits the file counts. The others are cleared away when a job ends.
"""

import os
import sys
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Self

from mottle.bitstream.errors import MottleError
from mottle.files import atomic
from mottle.folders.entries import (
    Kind,
    Origin,
    RecordEntry,
    as_line,
    digest_of,
    file_digest,
    from_line,
    new_digest,
    picture_digest,
)

RECORD_NAME = ".mottle-record"

# "edited": another program has changed a mottle file's metadata. "replaced": another whole mottle file has its name.
Condition = Literal["intact", "edited", "replaced", "damaged", "missing"]

_LOST_LINES = b'{"lost": "some lines of this record were damaged"}'
_PIECE_BYTES = 1 << 20


def is_bookkeeping(path: Path) -> bool:
    """Whether it is a record, or what a killed job left of an output."""
    return path.name == RECORD_NAME or (path.name.startswith(".") and path.match(atomic.PART_PATTERN))


class Record:
    """Reading it changes nothing. Whoever writes should do so inside `with`, which tidies up at the end."""

    def __init__(self, folder: Path) -> None:
        """The folder need not exist yet. Raises OSError if there is a record and it cannot be read."""
        self.folder = folder
        self.path = folder / RECORD_NAME
        self.entries: dict[str, RecordEntry] = {}  # by the output's name; the file may be missing
        self.damaged = False  # it has lines that cannot be read
        self.incomplete = False  # it has or once had such lines, so a file without an entry may have lost it
        self._untidy = False
        self._amended: dict[tuple[str, str], RecordEntry | None] = {}  # by name and digest; None is forgotten
        self._read()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.tidy()

    def tidy(self) -> None:
        """Stores what was amended or forgotten, and clears away old lines."""
        with suppress(OSError, MottleError), _locked(self.folder) as alone:  # an untidy record is as good
            if alone:
                for part in self.folder.glob(atomic.PART_PATTERN):  # of a job that was killed
                    part.unlink()
            if self._untidy:
                self._rewrite()

    def missing(self) -> list[str]:
        """The names that have an entry and no file."""
        return [name for name in self.entries if not os.path.lexists(self.folder / name)]

    def condition(self, name: str) -> Condition:
        """Of an output that has an entry. Reads the whole file."""
        entry, path = self.entries[name], self.folder / name
        if not path.is_file():
            return "missing"
        if _fits(entry, path):
            return "intact"
        if entry.kind != "coded" or not (picture := picture_digest(path.read_bytes())):
            return "damaged"
        return "edited" if picture == entry.picture else "replaced"

    def write(
        self,
        name: str,
        data: bytes,
        source: Origin,
        options: dict[str, Any],
        *,
        kind: Kind = "coded",
        drawback: str = "",
        force: bool = False,
        traits: atomic.Traits | None = None,
    ) -> None:
        """Writes an output atomically, with its entry. The folder must exist, and `options` be fit for JSON."""
        picture = picture_digest(data) if kind == "coded" else ""
        entry = RecordEntry(name, len(data), digest_of(data), kind, source, options, drawback, picture)
        self._write(name, [data], lambda: entry, force, traits)

    def copy(
        self, name: str, path: Path, source: Origin, options: dict[str, Any], *, drawback: str, force: bool
    ) -> None:
        """The same for a copy of a file of any size, with its dates. The entry gets the digest of what was read."""
        digest, sizes = new_digest(), []

        def pieces() -> Iterator[bytes]:
            with path.open("rb") as file:
                while piece := file.read(_PIECE_BYTES):
                    digest.update(piece)
                    sizes.append(len(piece))
                    yield piece

        def entry() -> RecordEntry:
            read = replace(source, size=sum(sizes), digest=digest.hexdigest())
            return RecordEntry(name, read.size, read.digest, "copied", read, options, drawback)

        traits = atomic.traits_of(path, dates=True, executable=True)
        path.open("rb").close()  # or a source that cannot be read would be reported as an output that cannot be written
        self._write(name, pieces(), entry, force, traits)

    def amend(self, entry: RecordEntry) -> None:
        """Adds or corrects the entry of a file that is there already. `tidy` stores it."""
        self.entries[entry.name] = self._amended[entry.name, entry.digest] = entry
        self._untidy = True

    def forget(self, name: str) -> None:
        """Drops an entry, and leaves the file. A record without entries is deleted."""
        self._amended[name, self.entries.pop(name).digest] = None
        self._untidy = True

    def remove(self, name: str) -> None:
        """Deletes an output that has an entry."""
        (self.folder / name).unlink(missing_ok=True)
        self.forget(name)

    def _read(self) -> None:
        try:
            text = self.path.read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            return
        lines = [line for line in map(bytes.strip, text.splitlines()) if line]
        parsed = [from_line(line) for line in lines if line != _LOST_LINES]
        self.damaged = not lines or None in parsed
        self.incomplete = self.damaged or _LOST_LINES in lines
        self.entries = _under_present_names(_fitting(filter(None, parsed), self.folder), self.folder)
        self._untidy |= self.damaged or len(parsed) > len(self.entries)

    def _write(
        self,
        name: str,
        pieces: Iterable[bytes],
        entry: Callable[[], RecordEntry],
        force: bool,
        traits: atomic.Traits | None,
    ) -> None:
        path, added = self.folder / name, []

        def add() -> None:
            self._append(as_line(made := entry()))
            added.append(made)

        self._untidy |= name in self.entries
        try:
            with _locked(self.folder):
                atomic.write_pieces(path, pieces, force=force, traits=traits, before_naming=add)
        except BaseException:
            if added and name not in self.entries and not _fits(added[0], path):
                self._amended[name, added[0].digest], self._untidy = None, True
            raise
        for made in added:
            self.entries[name] = made
            self._amended.pop((name, made.digest), None)

    def _append(self, line: bytes) -> None:
        with self.path.open("a+b") as file:
            if end := file.seek(0, os.SEEK_END):
                file.seek(end - 1)
                line = line if file.read(1) == b"\n" else b"\n" + line
            try:
                while line:
                    line = line[os.write(file.fileno(), line) :]
                os.fsync(file.fileno())
            except BaseException:  # a full disk must not leave half a line, or an empty record
                with suppress(OSError):
                    os.truncate(self.path, end) if end else self.path.unlink()
                raise

    def _rewrite(self) -> None:
        """From the file as it is now, since another job may have added to it."""
        now = Record(self.folder)
        entries = {name: self._amended.get((name, entry.digest), entry) for name, entry in now.entries.items()}
        entries = {entry.name: entry for entry in self._amended.values() if entry} | entries
        lines = [as_line(entry) for entry in entries.values() if entry]
        if now.incomplete and _unlisted(self.folder, entries):
            lines.append(_LOST_LINES + b"\n")
        if lines:
            atomic.write_bytes(self.path, b"".join(lines), force=True)
        else:
            self.path.unlink(missing_ok=True)


class Records:
    """The records of many folders, each read once."""

    def __init__(self) -> None:
        self._found: dict[Path, Record] = {}

    def __iter__(self) -> Iterator[Record]:
        return iter(self._found.values())

    def of(self, folder: Path) -> Record:
        if folder not in self._found:
            self._found[folder] = Record(folder)
        return self._found[folder]


def _fits(entry: RecordEntry, path: Path) -> bool:
    return os.path.isfile(path) and path.stat().st_size == entry.size and file_digest(path) == entry.digest


def _fitting(entries: Iterable[RecordEntry], folder: Path) -> dict[str, RecordEntry]:
    """For each name its last entry, or an earlier one if only that fits the file."""
    found: dict[str, RecordEntry] = {}
    for entry in entries:
        earlier, path = found.get(entry.name), folder / entry.name
        with suppress(OSError):  # whoever asks for the file's condition will hear why it cannot be read
            if earlier and earlier.digest != entry.digest and _fits(earlier, path):
                continue
        found[entry.name] = entry
    return found


def _under_present_names(entries: dict[str, RecordEntry], folder: Path) -> dict[str, RecordEntry]:
    """Follows the files that were renamed: by their owner, or by a file system that spells accents another way."""
    gone: defaultdict[int, dict[str, str]] = defaultdict(dict)  # size -> digest -> name
    for name in entries.keys() - set(os.listdir(folder)):
        gone[entries[name].size][entries[name].digest] = name
    for path in _unlisted(folder, entries) if gone else ():
        with suppress(OSError):
            if (same_size := gone.get(path.stat().st_size)) and (name := same_size.pop(file_digest(path), "")):
                entries[path.name] = replace(entries.pop(name), name=path.name)
    return entries


def _unlisted(folder: Path, names: Container[str]) -> list[Path]:
    paths = (folder / name for name in sorted(os.listdir(folder)) if name not in names)
    return [path for path in paths if os.path.isfile(path) and not is_bookkeeping(path)]


@contextmanager
def _locked(folder: Path) -> Iterator[bool]:
    """Makes other jobs wait. Yields False where folders cannot be locked: on Windows, and on some network disks."""
    with ExitStack() as stack:
        held = False
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
                fcntl.flock(descriptor, fcntl.LOCK_EX)
                stack.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)  # a forked worker may share the descriptor
                held = True
        yield held
