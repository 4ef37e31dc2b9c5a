"""A folder or several files on the command line: the progress bar, the messages and the summary."""

import argparse
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from mottle.bitstream.errors import MottleError
from mottle.cli.describing import percent
from mottle.cli.workers import workers
from mottle.files.messages import collecting_warnings, printable, warn
from mottle.folders.outcome import HIDDEN, NOT_TRIED, Outcome

_MOST_NAMED, _MOST_KINDS = 10, 6
_VERBS = {"written": "write", "copied": "copy", "skipped": "skip", "ignored": "ignore", "failed": "fail"}


def run(convert_folder: Callable[..., list[Outcome]], args: argparse.Namespace, options: dict[str, Any]) -> int:
    """The exit status is 1 if any file failed, or if there was none to convert."""
    sources, dry_run = one_or_several(args.input), options.get("dry_run", False)
    with workers(args) as (executor, pending), file_counter(quiet=args.quiet) as count:

        def progress(outcome: Outcome, total: int) -> None:
            count(outcome.source, outcome.warnings, None if outcome.error == NOT_TRIED else outcome.error, total)

        outcomes = convert_folder(
            sources, args.output, executor=executor, pending=pending, force=args.force, progress=progress, **options
        )
    for outcome in outcomes if dry_run else ():
        print(_foreseen(outcome))
    if all(outcome.status == "ignored" for outcome in outcomes):
        where = f"{printable(args.input[0])} holds" if len(args.input) == 1 else "the inputs hold"
        raise MottleError(f"{where} no file that this command converts")
    if untried := sum(outcome.error == NOT_TRIED for outcome in outcomes):
        print(f"mottle: {untried:,} more {NOT_TRIED}", file=sys.stderr)
    if not args.quiet:
        left = [outcome.source for outcome in outcomes if outcome.status == "ignored" and outcome.reason != HIDDEN]
        if left and not dry_run:
            hint = " (--copy-rest copies other files)" if options.get("copy_rest") is False else ""
            print(f"left behind: {some_of(left)}{hint}", file=sys.stderr)
        label = (f"{printable(args.output)}: " if args.output else "") + ("a dry run: " if dry_run else "")
        print(label + _summary(outcomes, "would be " if dry_run else ""), file=sys.stderr)
    return int(any(outcome.status == "failed" for outcome in outcomes))


def one_or_several(paths: list[str]) -> str | list[str]:
    """As the folder calls take them: a folder by itself, or a list."""
    return paths[0] if len(paths) == 1 and os.path.isdir(paths[0]) else paths


@contextmanager
def file_counter(*, quiet: bool) -> Iterator[Callable[[object, Iterable[str], str | None, int], None]]:
    """A progress bar, and a function that counts one file and prints its warnings and its error above the bar.

    Warnings about the whole job wait until the bar is gone.
    """

    def count(path: object, warnings: Iterable[str], error: str | None, total: int) -> None:
        for warning in warnings:
            bar.write(f"mottle: warning: {printable(path)}: {printable(warning)}", file=sys.stderr)
        if error:
            bar.write(f"mottle: {printable(path)}: {error}", file=sys.stderr)
        bar.total = total
        bar.update()

    hidden = quiet or not sys.stderr.isatty()
    with collecting_warnings() as general, tqdm(unit="file", leave=False, disable=hidden) as bar:
        yield count
    for message in general:
        warn(message)


def some_of(paths: list[Any]) -> str:
    """The first by name, and the rest by their extensions."""
    names = ", ".join(map(printable, paths[:_MOST_NAMED]))
    if not (rest := paths[_MOST_NAMED:]):
        return names
    kinds = Counter(printable(path.suffix.lower()) or "without an extension" for path in rest)
    counts = ", ".join(f"{count:,} {kind}" for kind, count in kinds.most_common(_MOST_KINDS))
    return f"{names}, and {len(rest):,} more: {counts}{', ...' if len(kinds) > _MOST_KINDS else ''}"


def _foreseen(outcome: Outcome) -> str:
    arrow = f" -> {outcome.destination}" if outcome.destination else ""
    reason = f" ({outcome.reason})" if outcome.reason else ""
    return printable(f"{_VERBS[outcome.status]:<8}{outcome.source}{arrow}{reason}")


def _summary(outcomes: list[Outcome], tense: str) -> str:
    """The counts add up to the number of files."""
    counts = Counter(HIDDEN if (each.status, each.reason) == ("ignored", HIDDEN) else each.status for each in outcomes)
    written = [outcome for outcome in outcomes if outcome.status == "written"]
    before, after = sum(outcome.source_size for outcome in written), sum(outcome.size for outcome in written)
    reasons = Counter(outcome.reason.partition(":")[0] for outcome in outcomes if outcome.status == "copied")
    copies = ", ".join(f"{reason}: {count:,}" for reason, count in reasons.most_common())
    parts = [f"{len(written)} {tense}written" + (f" ({_saving(before, after)})" if after else "")]
    parts += [f"{counts['copied']} {tense}copied ({copies})"] if counts["copied"] else []
    parts += [f"{counts['skipped']} skipped (already done)"] if counts["skipped"] else []
    parts += [f"{counts[HIDDEN]} hidden"] if counts[HIDDEN] else []
    parts += [f"{counts['ignored']} ignored (other files)"] if counts["ignored"] else []
    return ", ".join([*parts, f"{counts['failed']} failed"])


def _saving(before: int, after: int) -> str:
    change = (
        f"saved {before - after:,}, {percent(before - after, before)}"
        if after <= before
        else f"{after - before:,} more"
    )
    return f"{before:,} to {after:,} bytes: {change}"
