"""`mottle info`."""

import argparse
import json
import sys
from typing import Any

from mottle.bitstream.container import Tag
from mottle.bitstream.errors import MottleError
from mottle.cli import arguments, describing
from mottle.files import atomic
from mottle.files.messages import printable


def add_commands(commands: argparse._SubParsersAction) -> None:
    parser = arguments.add_command(commands, "info", "show what files hold, without decoding them")
    parser.add_argument("input", nargs="+", metavar="FILE", help="a file that mottle wrote, or -")
    parser.add_argument("--json", action="store_true", help="print JSON: an object, or for several files a list")
    parser.set_defaults(run=_info)


def _info(args: argparse.Namespace) -> int:
    """Of several files, one that cannot be read is named, and makes the exit status 1."""
    if len(args.input) == 1:
        fields, text = _described(args.input[0], None)
        print(json.dumps(fields, indent=2) if args.json else text)
        return 0
    found: list[dict[str, Any]] = []
    for path in args.input:
        try:
            fields, text = _described(path, path)
        except MottleError as error:
            print(f"mottle: {printable(error)}", file=sys.stderr)
            continue
        if not args.json:
            print(f"\n{text}" if found else text)
        found.append({"file": path} | fields)
    if args.json:
        print(json.dumps(found, indent=2))
    return int(len(found) < len(args.input))


def _described(path: str, heading: str | None) -> tuple[dict[str, Any], str]:
    """For JSON, and as text."""
    from mottle.chunks import chunks_of
    from mottle.inspection import info
    from mottle.models.header import describe

    with atomic.contents(path) as data:
        chunks = chunks_of(data)
        if Tag.MODEL in chunks and Tag.HEADER not in chunks:  # a file of `mottle fit`, not a picture
            model = describe(chunks[Tag.MODEL])
            return model, describing.model_text(model, heading)
        found = info(data)
        return describing.as_json(found), describing.as_text(found, heading)
