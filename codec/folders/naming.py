"""Giving each output its name. A source keeps the name that it got before, whatever has been added beside it."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mottle.files import formats, planning
from mottle.folders.entries import RecordEntry
from mottle.folders.origins import has_bytes_of
from mottle.folders.record import Record
from mottle.folders.tasks import Conversion, Task


def with_names(tasks: list[Task], record: Record, subfolders: Iterable[Path]) -> list[Task]:
    """The tasks of the record's folder, in their order, each with its output and with the entry of its last one."""
    by_source: defaultdict[str, list[RecordEntry]] = defaultdict(list)
    for entry in record.entries.values():
        by_source[entry.source.name].append(entry)
    sources = {task.source.name for task in tasks}
    tasks = [_as_before(task, record, by_source[task.source.name], sources) for task in tasks]

    taken = [*subfolders, *(record.folder / name for name in record.entries)]
    taken += [task.output for task in tasks if task.output]
    unnamed: defaultdict[str, list[int]] = defaultdict(list)
    for index, task in enumerate(tasks):
        if isinstance(task.action, Conversion) and not task.output:
            unnamed[task.action.extension].append(index)
    for extension, indices in unnamed.items():
        names = planning.output_names([tasks[index].place for index in indices], extension, taken)
        for index, name in zip(indices, names, strict=True):
            tasks[index] = replace(tasks[index], output=name)
    return [replace(task, previous=task.previous or record.entries.get(task.target.name)) for task in tasks]


def _as_before(task: Task, record: Record, own: list[RecordEntry], sources: set[str]) -> Task:
    if task.action == "copy":  # a job without --copy-rest may have coded it, as it does a video's thumbnail
        coded = (entry for entry in own if entry.kind == "coded" and (record.folder / entry.name).exists())
        return replace(task, output=task.target, previous=next(coded, None))
    if task.output or not isinstance(task.action, Conversion):
        return replace(task, output=task.target)
    extension = task.action.extension
    present = (entry for entry in own if entry.kind == "copied" and (record.folder / entry.name).exists())
    converted = (entry for entry in own if entry.kind != "copied" and formats.extension(entry.name) == extension)
    copy = next(present, None) if task.action.kind == "coded" else None
    names = planning.possible_names(task.place, extension)
    if entry := next(converted, None) or next(_of_renamed_source(task.source, names, record, sources), None):
        return replace(task, output=record.folder / entry.name, previous=copy or entry)
    if names[1].name not in record.entries and os.path.lexists(names[1]):  # an earlier release gave it the long name
        return replace(task, output=names[1], previous=copy)
    return replace(task, previous=copy)


def _of_renamed_source(
    source: Path, names: tuple[Path, Path], record: Record, sources: set[str]
) -> Iterator[RecordEntry]:
    """As when a.jpeg has become a.jpg."""
    for entry in (record.entries.get(name.name) for name in names):
        with suppress(OSError):  # reading the source will say why
            if entry and entry.source.name not in sources and has_bytes_of(source, entry.source):
                yield entry
