"""Which files there are to verify, and which original belongs to each."""

import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mottle.files import formats, planning
from mottle.folders.entries import RecordEntry, file_digest
from mottle.folders.listing import Listed, listed
from mottle.folders.outcome import explained
from mottle.folders.record import RECORD_NAME, Record, Records, is_bookkeeping
from mottle.folders.verifying.verdict import Verdict


@dataclass(slots=True)
class Held:
    """A file to verify."""

    file: Listed  # its place is among the originals
    named: bool  # by the user, and not found in a folder
    record: Record | None = None
    entry: RecordEntry | None = None
    original: Path | None = None


def paired(paths: list[Path], against: Path | None, apart: list[Path]) -> tuple[list[Held], list[Verdict]]:
    """The files, and the verdicts that need no file to be read: on the records, and on originals without a copy."""
    held, verdicts = _held(paths, against, apart)
    if against is None:
        return held, verdicts
    folders = [path for path in paths if path.is_dir()]
    found = listed(against if against.is_dir() else [against], None, *folders, *apart)
    originals = {_identity(file.path): file for file in found if not _is_empty_folder(file.path)}

    # Where outputs lie among their originals, each file is the one or the other.
    held = [each for each in held if _identity(each.file.path) not in originals or each.entry or _is_coded(each)]
    for each in held:
        originals.pop(_identity(each.file.path), None)
    files = [file.path for file in originals.values()]
    if len(held) == 1 and held[0].named and not against.is_dir():
        held[0].original = next(iter(files), None)
    else:
        _pair_by_record([each for each in held if each.entry], files)
        _pair_by_name(held, files)

    taken = {each.original for each in held}
    for file in originals.values() if folders else ():
        if file.path not in taken:
            verdicts.append(Verdict(None, file.path, "ignored") if file.hidden else _missing(file.path))
    return held, verdicts


def _held(paths: list[Path], against: Path | None, apart: list[Path]) -> tuple[list[Held], list[Verdict]]:
    held, verdicts, records, seen = [], [], Records(), set()
    for root in paths:
        for file in _files(root, against, apart, among_several=len(paths) > 1):
            if (identity := _identity(file.path)) in seen or _is_empty_folder(file.path):
                continue
            seen.add(identity)
            record = None
            try:
                record = records.of(file.path.parent)
            except OSError as error:
                if file.path.name == RECORD_NAME:
                    verdicts.append(Verdict(file.path, None, "failed", explained(error)))
            if not is_bookkeeping(file.path):
                entry = record.entries.get(file.path.name) if record else None
                held.append(Held(file, file.path == root, record, entry))
            elif record and file.path.name == RECORD_NAME:
                verdicts += _of_record(record)
    return held, verdicts


def _files(root: Path, against: Path | None, apart: list[Path], *, among_several: bool) -> Iterator[Listed]:
    """One of several folders keeps its name among the originals, as it does when they are encoded."""
    if not root.is_dir():
        return listed([root], against)
    if against and among_several and (against / root.name).is_dir():
        against = against / root.name
    return listed(root, against, *apart, bookkeeping=True)


def _of_record(record: Record) -> Iterator[Verdict]:
    if record.damaged:
        yield Verdict(record.path, None, "failed", "the record is damaged: the job that made this folder mends it")
    for name in record.missing():
        yield Verdict(record.folder / name, None, "failed", "it is in the record, and is gone")


def _pair_by_record(held: list[Held], originals: list[Path]) -> None:
    """By the recorded name in the same folder; or else by the recorded bytes, wherever they have been moved."""
    sizes = {path: _size(path) for path in originals}
    unsure: defaultdict[tuple[int, str], list[Held]] = defaultdict(list)
    for each in held:
        assert each.entry
        source = each.entry.source
        if (path := each.file.place.with_name(source.name)) in sizes:
            each.original = path
        if sizes.get(path) != source.size:
            unsure[source.size, source.digest].append(each)
    wanted = {size for size, _ in unsure}
    taken = {
        each.original for each in held if each.entry and sizes.get(each.original or Path()) == each.entry.source.size
    }
    for path in originals:
        with suppress(OSError):  # it is then reported as having no copy
            if sizes[path] in wanted and path not in taken and (found := unsure[sizes[path], file_digest(path)]):
                found.pop(0).original = path


def _pair_by_name(held: list[Held], originals: list[Path]) -> None:
    """Those without an entry: a.jpg.mottle with a.jpg, and a.mottle with a picture of that stem that has no other."""
    present, taken = set(originals), {each.original for each in held}
    by_stem: defaultdict[str, list[Path]] = defaultdict(list)
    by_place: defaultdict[Path, list[Path]] = defaultdict(list)
    for path in originals:
        if formats.extension(path) in planning.PLAIN_EXTENSIONS:
            by_place[path.with_name(path.stem)].append(path)
            for stem in {path.stem, path.name}:
                by_stem[stem].append(path)
    rest = []
    for each in (each for each in held if not each.entry):
        place = each.file.place
        names = [place, place.with_name(place.stem)] if _is_coded(each) else [place]
        if original := next((name for name in names if name in present), None):
            each.original = original
            taken.add(original)
        elif len(names) > 1:
            rest.append(each)
    for each in rest:
        place = each.file.place
        found = by_place[place.with_name(place.stem)]
        if not found and each.named and len(by_stem[place.stem]) == 1:  # it came without its folder
            found = by_stem[place.stem]
        each.original = min(found, key=lambda path: path in taken, default=None)
        taken.add(each.original)


def _missing(original: Path) -> Verdict:
    try:
        planning.sniff_file(original)
    except OSError as error:
        return Verdict(None, original, "failed", explained(error))
    if not (original.is_file() or original.is_symlink()):  # a pipe or a device, which holds nothing to copy
        return Verdict(None, original, "ignored")
    return Verdict(None, original, "missing", "it has no copy", original_size=max(_size(original), 0))


def _is_coded(held: Held) -> bool:
    try:
        return not held.file.hidden and planning.is_meant_as_mottle(held.file.path)
    except OSError:  # checking it will say why
        return False


def _is_empty_folder(path: Path) -> bool:
    try:
        return path.is_dir() and not path.is_symlink() and not os.listdir(path)
    except OSError:
        return False


def _identity(path: Path) -> tuple[str, str]:
    return os.path.realpath(path.parent), path.name


def _size(path: Path) -> int:
    """-1 for what is not a regular file."""
    return os.path.getsize(path) if os.path.isfile(path) else -1
