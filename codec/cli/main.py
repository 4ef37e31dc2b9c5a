"""The `mottle` command: gathers the subcommands and turns errors into one line."""

import argparse
import sys

from mottle import __version__
from mottle.bitstream.errors import MottleError
from mottle.cli import coding, measuring, textures


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="mottle")
    parser.add_argument("--version", action="version", version=f"mottle {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for group in (coding, textures, measuring):
        group.add_commands(commands)
    args = parser.parse_args(argv)
    try:
        return args.run(args) or 0
    except MottleError as error:
        print(f"mottle: {error}", file=sys.stderr)
        return 1
