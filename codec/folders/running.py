"""A folder job from start to end. All files are read and written in the calling thread."""

import errno
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

from mottle.bitstream.errors import MottleError
from mottle.files.messages import printable, warn
from mottle.folders import origins, storing
from mottle.folders.entries import Origin
from mottle.folders.executing import Call, as_completed, check_pending
from mottle.folders.judging import IN_PLACE, ON_TRUST
from mottle.folders.outcome import NOT_TRIED, Outcome, Progress, failure
from mottle.folders.planning import decided
from mottle.folders.record import Records
from mottle.folders.tasks import Conversion, Converted, Rules, Task

_MOST_FULL_DISKS = 5  # failures in a row. After one large file, smaller ones may still fit


def run(
    steps: Iterable[Task | Outcome],
    rules: Rules,
    executor: Executor | None = None,
    pending: int | None = None,
    progress: Progress | None = None,
) -> list[Outcome]:
    """Carries out the tasks that are not done yet. A task that names its `output` keeps that name."""
    check_pending(pending)
    steps = list(steps)
    outcomes: list[Outcome] = []
    records, tasks = Records(), []

    def report(outcome: Outcome) -> None:
        outcomes.append(outcome)
        if progress:
            progress(outcome, len(steps))

    for step in steps:
        if isinstance(step, Outcome):
            report(step)
    try:
        for step in decided([step for step in steps if isinstance(step, Task)], records, rules):
            if isinstance(step, Task) and not rules.dry_run:
                tasks.append(step)
            else:
                report(_foreseen(step, rules) if isinstance(step, Task) else step)
        _carry_out(tasks, records, rules, executor, pending, report)
        _conclude(outcomes, records, rules)
    finally:
        for record in () if rules.dry_run else records:
            record.tidy()
    return sorted(outcomes, key=lambda outcome: outcome.source.parts)


def _foreseen(task: Task, rules: Rules) -> Outcome:
    if task.compare:
        return Outcome(task.source, task.target, "skipped", reason="exists, and would be compared")
    if not isinstance(task.action, Conversion):
        return Outcome(task.source, task.target, "copied", warnings=task.warnings, reason=task.reason)
    may_be_copied = rules.copy_rest and task.action.kind == "coded"  # only coding it tells
    reason = task.reason or ("unless a copy turns out better" if may_be_copied else "")
    return Outcome(task.source, task.target, "written", warnings=task.warnings, reason=reason)


def _carry_out(
    tasks: list[Task],
    records: Records,
    rules: Rules,
    executor: Executor | None,
    pending: int | None,
    report: Callable[[Outcome], None],
) -> None:
    full_disks = 0

    def check_room() -> None:
        if full_disks >= _MOST_FULL_DISKS:
            raise MottleError(NOT_TRIED)

    def call_for(task: Task) -> Call:
        assert isinstance(task.action, Conversion)
        check_room()
        return _convert, task.action.convert, task.source.read_bytes()

    def copy(task: Task) -> Outcome:
        check_room()
        return storing.store_copy(task, records.of(task.place.parent))

    def store(task: Task, result: Callable[[], tuple[Converted, Origin]]) -> Outcome:
        return storing.store_converted(task, *result(), records.of(task.place.parent), rules)

    def finish(task: Task, work: Callable[[], Outcome]) -> None:
        nonlocal full_disks
        try:
            outcome, full_disks = work(), 0
        except Exception as error:  # whatever one file does, the others go on
            full_disks += getattr(error.__cause__ or error, "errno", None) in (errno.ENOSPC, errno.EDQUOT)
            outcome = failure(task.source, task.target, error)
        report(replace(outcome, warnings=task.warnings + outcome.warnings) if not outcome.error else outcome)

    conversions = (task for task in tasks if isinstance(task.action, Conversion))
    for task, future in as_completed(conversions, call_for, executor, pending):
        finish(task, partial(store, task, future.result))
    for task in tasks:
        if not isinstance(task.action, Conversion):
            finish(task, partial(copy, task))


def _convert(convert: Callable[[bytes], Converted], data: bytes) -> tuple[Converted, Origin]:
    """In the worker, so that the record describes the very bytes that were converted."""
    return convert(data), origins.origin_of(data)


def _conclude(outcomes: list[Outcome], records: Records, rules: Rules) -> None:
    """The warnings of the whole job, and the entries that it no longer needs."""
    for record in records:
        if record.damaged:
            warn(f"{printable(record.path)} is damaged: outputs that it has lost are made again and compared")
    if trusted := sum(outcome.reason == ON_TRUST for outcome in outcomes):
        warn(
            f"{trusted:,} of the skipped outputs {'has' if trusted == 1 else 'have'} no record, as those of earlier "
            "releases, and may come from other files: `mottle verify --against` checks them, --force replaces them"
        )
    if rules.dry_run:
        return
    for record in records if rules.update else ():
        for name in record.missing():
            warn(f"{printable(record.folder / name)} is gone, and was taken out of the record")
            record.forget(name)
    if rules.restoring and not any(outcome.error for outcome in outcomes):
        for output in filter(None, (outcome.destination for outcome in outcomes if outcome.reason != IN_PLACE)):
            if output.name in (record := records.of(output.parent)).entries:
                record.forget(output.name)
