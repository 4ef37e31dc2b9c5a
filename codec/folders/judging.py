"""Whether an output that exists is done, is to be made again, or stands in the way."""

import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from mottle.bitstream.errors import FormatError, MottleError
from mottle.files import planning
from mottle.files.messages import collecting_warnings, printable
from mottle.folders import origins
from mottle.folders.entries import RecordEntry, file_digest, picture_digest
from mottle.folders.outcome import Outcome, failure
from mottle.folders.record import Condition, Record
from mottle.folders.tasks import Conversion, Rules, Task

# Why a file is skipped.
DONE, ON_TRUST, IN_PLACE = "already done", "has no record", "is in its place"
_OR_FORCE = "move it away, or use --force to replace it"


class Judge:
    """Gives for each task either its outcome, or the task as it is to be carried out. It reads, and writes nothing."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._provenance = origins.Provenance()
        self._changed: list[tuple[Task, RecordEntry, Condition]] = []

    def decide(self, task: Task, record: Record) -> Task | Outcome | None:
        """None if the source has changed: `decide_the_rest` does those, once all others have been seen."""
        if task.action in ("link", "folder"):
            return self._of_link_or_folder(task)
        entry = task.previous
        if entry is None or (condition := record.condition(entry.name)) == "missing":
            task = replace(task, previous=None)
            return self._without_entry(task, record) if os.path.lexists(task.target) else task
        if self._rules.force:
            return replace(task, overwrite=os.path.lexists(task.target))
        if condition == "replaced":
            raise MottleError(f"{_path(task, entry)} has been replaced by another picture: {_OR_FORCE}")
        if not origins.has_bytes_of(task.source, entry.source):
            self._provenance.note_change(task.source, entry.source, copied=entry.kind == "copied")
            self._changed.append((task, entry, condition))
            return None
        self._follow(task, entry, record)
        if condition == "damaged":
            return self._again(task, entry, condition, "is damaged, or has been changed")
        if differences := self._other_options(task, entry):
            return self._again(task, entry, condition, f"was made with other options ({differences})")
        return Outcome(task.source, _path(task, entry), "skipped", reason=DONE)

    def decide_the_rest(self) -> Iterator[Task | Outcome]:
        for task, entry, condition in self._changed:
            try:
                if not self._provenance.is_own(task.source, entry.source, task.place.parent):
                    raise MottleError(_from_another_file(task, entry))
                yield self._again(task, entry, condition, "was made before its source changed")
            except MottleError as error:
                yield failure(task.source, task.target, error)

    def _again(self, task: Task, entry: RecordEntry, condition: Condition, why: str) -> Task:
        path = _path(task, entry)
        if condition == "edited":
            raise MottleError(f"{path} {why}, but has had its metadata edited since: {_OR_FORCE}")
        if not self._rules.update:
            raise MottleError(f"{path} {why}: --update makes it again")
        return replace(task, overwrite=path == task.target, reason=f"its output {why}")

    def _other_options(self, task: Task, entry: RecordEntry) -> str:
        if entry.kind == "coded" and entry.drawback and self._rules.copy_rest:
            return f"without --copy-rest, which copies what {entry.drawback.partition(':')[0]}"
        if task.action == "copy":
            return "" if entry.kind == "copied" else "without --copy-rest, which copies such a file"
        names = sorted({*task.options, *entry.options})
        return ", ".join(
            f"{name}: {_shown(entry.options, name)}, now {_shown(task.options, name)}"
            for name in names
            if task.options.get(name) != entry.options.get(name)
        )

    def _follow(self, task: Task, entry: RecordEntry, record: Record) -> None:
        """Keeps up with a source that has been moved or renamed."""
        source = entry.source
        folder, route = origins.whereabouts(task.source, record.folder)
        if (folder, route, task.source.name) == (source.folder, source.route, source.name):
            return
        if folder == source.folder or route == source.route or origins.has_left(source):
            if entry.kind != "copied":  # a camera puts the same small files on every card
                self._provenance.note_move(source, folder)
            record.amend(replace(entry, source=replace(source, name=task.source.name, folder=folder, route=route)))

    def _without_entry(self, task: Task, record: Record) -> Task | Outcome:
        output, rules = task.target, self._rules
        if rules.force:
            return replace(task, overwrite=True)
        if not isinstance(task.action, Conversion):
            return adopted_copy(task, record)
        if planning.sniff_file(output) is None:
            raise MottleError(f"{output} exists and is not a picture: {_OR_FORCE}")
        if task.action.kind == "coded" and not picture_digest(output.read_bytes()):
            if not planning.is_meant_as_mottle(output):
                raise MottleError(f"{output} exists and is not a whole mottle file: {_OR_FORCE}")
            if not rules.update:
                raise MottleError(f"{output} is damaged: --update makes it again")
            return replace(task, overwrite=True, reason="its output is damaged")
        if record.incomplete or rules.restoring:
            return replace(task, compare=True)
        if task.action.kind == "decoded":
            _check_picture(output)
        stale = task.source.stat().st_mtime > output.stat().st_mtime
        warnings = (f"it is newer than {printable(output)}, which was kept: --force replaces it",) if stale else ()
        return Outcome(task.source, output, "skipped", warnings=warnings, reason=ON_TRUST)

    def _of_link_or_folder(self, task: Task) -> Task | Outcome:
        output = task.target
        if not os.path.lexists(output):
            return task
        is_link = task.action == "link" and output.is_symlink()
        if (is_link and output.readlink() == task.source.readlink()) or (task.action == "folder" and output.is_dir()):
            return Outcome(task.source, output, "skipped", reason=DONE)
        if is_link and (self._rules.force or self._rules.update):
            return replace(task, overwrite=True)
        raise MottleError(f"{output} exists and is something else: move it away")


def in_place(task: Task) -> Outcome | None:
    """The outcome of a file that would be copied onto itself."""
    if os.path.realpath(task.source.parent) == os.path.realpath(task.place.parent):
        return Outcome(task.source, task.place, "skipped", reason=IN_PLACE)
    return None


def adopted_copy(task: Task, record: Record, drawback: str = "") -> Outcome:
    """For a copy whose place is taken by a file without an entry. That is done if it has the same bytes."""
    source, place = task.source, task.place
    found = replace(origins.head_of(source), size=source.stat().st_size, digest=file_digest(source))
    if not (place.is_file() and origins.has_bytes_of(place, found)):
        raise differs(place)
    origin = origins.located(found, source, record.folder)
    record.amend(RecordEntry(place.name, found.size, found.digest, "copied", origin, task.options, drawback))
    return Outcome(source, place, "skipped", reason=DONE)


def differs(output: Path) -> MottleError:
    return MottleError(f"{output} exists, has no record, and is not what this file would give: {_OR_FORCE}")


def _check_picture(path: Path) -> None:
    """It may be somebody's original, so only --force replaces it."""
    from mottle.picture import read_data

    try:
        with collecting_warnings():
            read_data(path.read_bytes(), frame=0)
    except FormatError as error:
        raise MottleError(f"{path} exists and cannot be read ({error}): {_OR_FORCE}") from error
    except MottleError:  # such as too many pixels
        return


def _from_another_file(task: Task, entry: RecordEntry) -> str:
    other = entry.source
    return (
        f"{_path(task, entry)} was made from another file, then at {os.path.join(other.folder, other.name)}: "
        "rename this one, or give it another output folder (--force would replace that output)"
    )


def _path(task: Task, entry: RecordEntry) -> Path:
    return task.place.with_name(entry.name)


def _shown(options: dict[str, Any], name: str) -> str:
    return str(options.get(name, "the default"))
