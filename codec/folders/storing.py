"""Putting one file's output in its place, with its entry in the record."""

import os
import stat
from dataclasses import replace
from pathlib import Path

from mottle.bitstream.errors import MottleError
from mottle.files import atomic
from mottle.folders import origins
from mottle.folders.entries import Origin, RecordEntry, digest_of, picture_digest
from mottle.folders.judging import DONE, adopted_copy, differs, in_place
from mottle.folders.outcome import Outcome
from mottle.folders.record import Record
from mottle.folders.tasks import CANNOT_BE_CODED, Conversion, Converted, Rules, Task


def store_converted(task: Task, converted: Converted, read: Origin, record: Record, rules: Rules) -> Outcome:
    assert isinstance(task.action, Conversion)
    if (data := converted.data) is None:
        return _copy_instead(task, converted, record, rules)
    output, kind = task.target, task.action.kind
    origin = origins.located(read, task.source, record.folder)
    if task.compare:
        if output.read_bytes() != data:
            raise differs(output)
        picture = picture_digest(data)
        record.amend(
            RecordEntry(
                output.name, len(data), digest_of(data), kind, origin, task.options, converted.drawback, picture
            )
        )
        return Outcome(task.source, output, "skipped", reason=DONE)
    traits = atomic.traits_of(task.source, dates=rules.keep_dates)
    if task.modified is not None:
        traits = replace(traits, times=(task.modified, task.modified))
    make_folder(record.folder, task.source.parent)
    atomic.check_output(output, force=task.overwrite, inputs=[task.source])
    record.write(
        output.name,
        data,
        origin,
        task.options,
        kind=kind,
        drawback=converted.drawback,
        force=task.overwrite,
        traits=traits,
    )
    _remove_twin(task, output, record)
    return Outcome(task.source, output, "written", None, converted.warnings, read.size, len(data), task.reason)


def store_copy(task: Task, record: Record, drawback: str = "") -> Outcome:
    source, place = task.source, task.place
    if task.action == "folder":
        make_folder(place, source)
        return Outcome(source, place, "copied", reason=task.reason)
    make_folder(record.folder, source.parent)
    if task.overwrite and place.is_symlink():  # or the file that it leads to would be replaced
        place.unlink()
    if task.action == "link":
        place.symlink_to(source.readlink(), source.is_dir())
        return Outcome(source, place, "copied", reason=task.reason)
    atomic.check_output(place, force=task.overwrite, inputs=[source])
    origin = origins.located(origins.head_of(source), source, record.folder)
    record.copy(place.name, source, origin, task.options, drawback=drawback, force=task.overwrite)
    _remove_twin(task, place, record)
    size = record.entries[place.name].size
    return Outcome(source, place, "copied", source_size=size, size=size, reason=drawback or task.reason)


def _copy_instead(task: Task, converted: Converted, record: Record, rules: Rules) -> Outcome:
    """For a picture that has turned out to be better copied than coded."""
    before, place = task.previous, task.place
    if before and before.kind == "coded" and converted.drawback.startswith(CANNOT_BE_CODED) and not rules.force:
        raise MottleError(f"it {converted.drawback}; {place.with_name(before.name)}, which was made from it, is kept")
    if outcome := in_place(task):
        return outcome
    if (other := record.entries.get(place.name)) and other.source.name != place.name and os.path.lexists(place):
        raise MottleError(f"{place}, where it would be copied, is the output of {other.source.name}")
    own = rules.force or (before is not None and before.name == place.name)
    if os.path.lexists(place) and not own:
        outcome = adopted_copy(task, record, converted.drawback)
        _remove_twin(task, place, record)
    else:
        outcome = store_copy(replace(task, overwrite=os.path.lexists(place)), record, converted.drawback)
    return replace(outcome, warnings=converted.warnings)


def _remove_twin(task: Task, output: Path, record: Record) -> None:
    """A picture that was copied is now coded, or the reverse."""
    if task.previous and task.previous.name != output.name and task.previous.source.name == task.source.name:
        record.remove(task.previous.name)


def make_folder(folder: Path, like: Path | None) -> None:
    """It is as private as the folder `like`, and so is each new folder above it that has a counterpart."""
    if folder.is_dir():
        return
    make_folder(folder.parent, like.parent if like and like.name == folder.name else None)
    if like is None:
        folder.mkdir(exist_ok=True)
        return
    status = like.stat()
    folder.mkdir(stat.S_IRWXU | status.st_mode & (stat.S_IRWXG | stat.S_IRWXO), exist_ok=True)
    atomic.keep_to_group(folder, status.st_gid)
