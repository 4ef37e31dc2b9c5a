"""The `mottle` command: gathers the subcommands, and turns errors and warnings into one line each."""

import argparse
import gc
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn

from mottle import __version__
from mottle.bitstream.errors import MottleError
from mottle.cli import coding, explaining, inspecting, measuring, photographs, textures, verifying, web
from mottle.files.messages import MottleWarning, printable, silence_libraries

_FAILED, _MISUSED = 1, 2
_SIGNALLED = 128  # a shell's status for a signal is this plus its number
_BROKEN_PIPE = _SIGNALLED + 13
_OBJECTS_BETWEEN_COLLECTIONS = 20_000
_STOPPING_SIGNALS = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGXCPU", "SIGALRM", "SIGUSR1", "SIGUSR2", "SIGBREAK")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_MISUSED, f"{self.prog}: {printable(message)} (see {self.prog} --help)\n")


def program() -> int:
    """`main` as a process of its own. It collects garbage rarely: that takes an eighth of a short run's time."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    status = main()
    gc.freeze()  # or Python collects once more on its way out
    return status


def main(argv: list[str] | None = None) -> int:
    _mend_standard_streams()
    parser = _Parser(prog="mottle", description="An image codec that codes structure and redraws texture.")
    parser.add_argument("--version", action="version", version=f"mottle {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for group in (coding, inspecting, verifying, web, textures, photographs, explaining, measuring):
        group.add_commands(commands)
    args = parser.parse_args(argv)
    if "run" not in args:
        parser.print_help(sys.stderr)
        return _MISUSED
    try:
        with _plain_warnings(), _unwinding_when_terminated():
            status = args.run(args) or 0
            if sys.stdout:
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
    with suppress(OSError):  # the terminal may be gone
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
    """A signal to stop raises an exception, as Ctrl-C does, so that a part-file is removed on the way out."""
    numbers = [getattr(signal, name) for name in _STOPPING_SIGNALS if hasattr(signal, name)]
    in_main = threading.current_thread() is threading.main_thread()
    # One that is ignored, as under nohup, or that a host program handles, stays so.
    ours = [number for number in numbers if in_main and signal.getsignal(number) == signal.SIG_DFL]

    def stop(number: int, _: object) -> None:
        for each in ours:  # a closing terminal sends two, and the second must not cut the tidying short
            signal.signal(each, signal.SIG_IGN)
        sys.exit(_SIGNALLED + number)

    for number in ours:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)


def _mend_standard_streams() -> None:
    """Python gives None for a stream that was closed before it started, and refuses text that a locale lacks."""
    for name, mode in (("stdin", "r"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115  (it lasts as long as the program)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
