"""What a job is to do with each file: convert it, copy it, or leave it."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from mottle.bitstream.errors import MottleError
from mottle.files import planning
from mottle.folders.judging import Judge, in_place
from mottle.folders.listing import Listed
from mottle.folders.naming import with_names
from mottle.folders.outcome import HIDDEN, Outcome, failure
from mottle.folders.record import Records
from mottle.folders.tasks import Rules, Task

# The task for a file that the job converts; or else why it does not. It may raise OSError.
Choice = Callable[[Listed], Task | str]


def sorted_out(files: Iterable[Listed], choose: Choice, rules: Rules) -> Iterator[Task | Outcome]:
    """A first look, at each file's name and first bytes."""
    for file in files:
        try:
            if step := _step(file, choose, rules):
                yield step
        except (MottleError, OSError) as error:
            yield failure(file.path, None, error)


def decided(tasks: list[Task], records: Records, rules: Rules) -> Iterator[Task | Outcome]:
    """A close look, at the outputs that exist. The tasks that it gives are ready to be carried out."""
    by_folder: defaultdict[Path, list[Task]] = defaultdict(list)
    for task in tasks:
        by_folder[task.place.parent].append(task)
    subfolders: defaultdict[Path, set[Path]] = defaultdict(set)
    for folder in by_folder:
        for each in (folder, *folder.parents):
            subfolders[each.parent].add(each)
    judge, claims = Judge(rules), _Claims(task.source for task in tasks if task.action != "link")
    for folder, group in by_folder.items():
        try:
            record = records.of(folder)
        except OSError as error:
            yield from (failure(task.source, None, error) for task in group)
            continue
        for task in with_names(group, record, subfolders[folder]):
            try:
                if step := claims.claim(task) or judge.decide(task, record):
                    yield step
            except (MottleError, OSError) as error:
                yield failure(task.source, task.target, error)
    yield from judge.decide_the_rest()


def _step(file: Listed, choose: Choice, rules: Rules) -> Task | Outcome | None:
    path, place = file.path, file.place
    if file.hidden and not rules.copy_rest:
        return None if _is_folder(path) else Outcome(path, None, "ignored", reason=HIDDEN)
    if _is_folder(path):
        os.listdir(path)  # says why it could not be entered
        return Task(path, place, "folder", reason="an empty folder") if rules.copy_rest else None
    if path.is_symlink() and not path.is_file() and rules.copy_rest:
        warning = "only the link is copied, not what it leads to"
        return Task(path, place, "link", reason="a link", warnings=(warning,))
    if path.exists() and not path.is_file():
        return Outcome(path, None, "ignored", reason="a link to a folder" if path.is_dir() else "a pipe or a device")
    choice = HIDDEN if file.hidden else choose(file)
    if isinstance(choice, Task):
        return choice
    return (
        Task(path, place, "copy", reason=choice) if rules.copy_rest else Outcome(path, None, "ignored", reason=choice)
    )


def _is_folder(path: Path) -> bool:
    return path.is_dir() and not path.is_symlink()


class _Claims:
    """Sees to it that no output is an input, or the output of two files."""

    def __init__(self, inputs: Iterable[Path]) -> None:
        self._inputs = set(map(os.path.realpath, inputs))
        self._owners: dict[object, Path] = {}

    def claim(self, task: Task) -> Outcome | None:
        if isinstance(task.action, str) and (outcome := in_place(task)):
            return outcome
        if task.action == "link":
            return None
        output = Path(os.path.realpath(task.target))
        if str(output) in self._inputs:
            raise MottleError(f"{task.target} is an input, which is never overwritten")
        # Where letter case does not count, A.mottle and a.mottle are one file.
        identity = (planning.folded(output), output.stat().st_ino) if os.path.exists(output) else output
        if (first := self._owners.setdefault(identity, task.source)) != task.source:
            raise MottleError(f"{task.target} is the output of {first}, which has the same name")
        return None
