"""The `mottle` command: gathers the subcommands, and turns errors and warnings into one line each."""

import argparse
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from mottle import __version__
from mottle.bitstream.errors import MottleError
from mottle.cli import coding, measuring, photographs, textures
from mottle.files.messages import MottleWarning, printable, silence_libraries

_FAILED, _MISUSED = 1, 2
_SIGNALLED = 128  # a shell's status for a signal is this plus its number
_BROKEN_PIPE = _SIGNALLED + 13


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_MISUSED, f"{self.prog}: {printable(message)} (see {self.prog} --help)\n")


def main(argv: list[str] | None = None) -> int:
    parser = _Parser(prog="mottle", description="An image codec that codes structure and redraws texture.")
    parser.add_argument("--version", action="version", version=f"mottle {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for group in (coding, textures, photographs, measuring):
        group.add_commands(commands)
    args = parser.parse_args(argv)
    if "run" not in args:
        parser.print_help(sys.stderr)
        return _MISUSED
    try:
        with _plain_warnings(), _unwinding_when_terminated():
            status = args.run(args) or 0
            sys.stdout.flush()
            return status
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        _discard_standard_output()
        return _BROKEN_PIPE
    except KeyboardInterrupt:
        _say("interrupted")
        return _SIGNALLED + signal.SIGINT
    except MemoryError:
        _say("out of memory")
    except (MottleError, OSError) as error:
        _say(error)
    return _FAILED


def _say(message: object) -> None:
    print(f"mottle: {printable(message)}", file=sys.stderr)


def _discard_standard_output() -> None:
    """Or Python would try to flush it again on its way out, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@contextmanager
def _plain_warnings() -> Iterator[None]:
    silence_libraries()
    with warnings.catch_warnings():
        warnings.simplefilter("always", MottleWarning)
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        yield


@contextmanager
def _unwinding_when_terminated() -> Iterator[None]:
    """SIGTERM raises an exception, as Ctrl-C does, so that a part-file is removed on the way out."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(_SIGNALLED + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
