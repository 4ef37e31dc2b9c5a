"""`mottle verify`."""

import argparse
import json
import os
import sys
from dataclasses import asdict
from typing import TYPE_CHECKING

from mottle.bitstream.errors import MottleError
from mottle.cli import arguments
from mottle.files import atomic
from mottle.files.messages import printable

if TYPE_CHECKING:
    from mottle.folders.verifying import Verdict

_MOST_ON_A_TERMINAL = 20  # pictures: more would push the worst out of sight


def add_commands(commands: argparse._SubParsersAction) -> None:
    parser = arguments.add_command(
        commands, "verify", "check that files are whole, and compare them with the originals"
    )
    parser.add_argument("input", nargs="+", metavar="PATH", help="a file that mottle wrote, or a folder")
    parser.add_argument("--against", metavar="ORIGINALS", help="the folder of the originals, or one original")
    parser.add_argument("--report", metavar="DIR", help="write a page there that shows each picture's worst place")
    parser.add_argument("-f", "--force", action="store_true", help="let the report replace another program's page")
    parser.add_argument("--json", action="store_true", help="print JSON: a list with an object for each file")
    parser.add_argument("--quiet", action="store_true", help="print only warnings, errors and JSON")
    arguments.add_max_pixels(parser)
    arguments.add_workers(parser)
    parser.set_defaults(run=_verify)


def _verify(args: argparse.Namespace) -> int:
    """The exit status is 1 if any file failed or has no copy, or if there was none to check."""
    from mottle.cli.batch import file_counter
    from mottle.cli.workers import workers
    from mottle.folders.verifying import verify
    from mottle.folders.verifying.verdict import summary

    if any(map(atomic.is_standard_stream, args.input)):
        raise MottleError("verify checks files where they lie: name them in place of -")
    with workers(args) as (executor, pending), file_counter(quiet=args.quiet) as count:
        verdicts = verify(
            args.input,
            args.against,
            report=args.report,
            force=args.force,
            executor=executor,
            pending=pending,
            max_pixels=args.max_pixels,
            progress=lambda verdict, total: count(verdict.subject, verdict.warnings, verdict.error, total),
        )
    if args.json:
        print(json.dumps([asdict(verdict) for verdict in verdicts], indent=2, default=os.fspath))
    elif not args.quiet:
        _list_pictures([verdict for verdict in verdicts if verdict.distortion])
    if all(verdict.status == "ignored" for verdict in verdicts):
        raise MottleError("there is no file to check")
    if not args.quiet:
        if args.report:
            print(f"report: {printable(os.path.join(args.report, 'index.html'))}", file=sys.stderr)
        print(summary(verdicts, compared=args.against is not None), file=sys.stderr)
    return int(any(verdict.error for verdict in verdicts))


def _list_pictures(verdicts: list["Verdict"]) -> None:
    if not verdicts:
        return
    verdicts = sorted(verdicts, key=lambda verdict: -verdict.worst)
    shown = verdicts[:_MOST_ON_A_TERMINAL] if sys.stdout and sys.stdout.isatty() else verdicts
    lines = [f"{'worst':>7} {'mean':>7} {'size':>7}  {'worst place':<18} file"]
    for each in shown:
        assert each.distortion
        place, share = ",".join(map(str, each.distortion.worst_box)), each.size / each.original_size
        figures = f"{each.worst:7.3f} {each.distortion.mean:7.3f} {share:7.1%}"
        lines.append(f"{figures}  {place:<18} {printable(each.subject)}")
    if len(shown) < len(verdicts):
        lines.append(f"and {len(verdicts) - len(shown)} better ones: --json or a pipe gets them all")
    print("\n".join(lines), flush=True)
