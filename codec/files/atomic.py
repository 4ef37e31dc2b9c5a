"""Whole files in and out. An output appears complete or not at all, and `-` is standard input or output."""

import os
import stat
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from mottle.bitstream.errors import MottleError
from mottle.files.messages import naming, printable

AnyPath = str | os.PathLike[str]
Readable = bytes | bytearray | memoryview | AnyPath | IO[bytes]

PART_PATTERN = ".mottle-*.part"  # the name of an output until it is complete
_READ_AND_WRITE, _ALL_RIGHTS = 0o666, 0o777


@dataclass(frozen=True)
class Traits:
    """What an output takes over from its source."""

    mode: int = _READ_AND_WRITE  # the most that it allows. The umask applies too, as for `cp`
    group: int | None = None  # that the mode's rights for a group are meant for
    times: tuple[int, int] | None = None  # of last use and last change, in nanoseconds


def traits_of(source: AnyPath, *, dates: bool = False, executable: bool = False) -> Traits:
    """Those that keep an output as private as `source`. A pipe or a device has none to pass on."""
    if is_standard_stream(source) or not stat.S_ISREG((status := os.stat(source)).st_mode):
        return Traits()
    mode = status.st_mode & (_ALL_RIGHTS if executable else _READ_AND_WRITE)
    if os.name == "nt":  # where a read-only file can be neither replaced nor removed
        mode |= stat.S_IWUSR
    return Traits(mode, status.st_gid, (status.st_atime_ns, status.st_mtime_ns) if dates else None)


def is_standard_stream(path: AnyPath) -> bool:
    return os.fspath(path) == "-"


def read_bytes(path: AnyPath) -> bytes:
    try:
        return sys.stdin.buffer.read() if is_standard_stream(path) else Path(path).read_bytes()
    except (OSError, ValueError) as error:  # the second for a name with a null character
        raise MottleError(f"cannot read {printable(os.fspath(path))}: {_reason(error)}") from error


@contextmanager
def contents(file: Readable) -> Iterator[bytes]:
    """A file's bytes, from themselves, its path, or the rest of the open file. Errors inside name the path."""
    if isinstance(file, str | os.PathLike):
        data = read_bytes(file)
        with naming(file):
            yield data
        return
    try:
        found = file.read() if hasattr(file, "read") else file
    except UnicodeDecodeError:
        found = ""
    except (OSError, ValueError) as error:  # closed, or open for writing
        raise MottleError(f"cannot read the open file: {printable(_reason(error))}") from error
    if isinstance(found, str):
        raise MottleError("the file is open as text: open it with mode 'rb'")
    if not isinstance(found, bytes | bytearray | memoryview):
        raise MottleError(f"expected a file's bytes, its path or the open file, not {type(file).__name__}")
    yield bytes(found)


def check_output(path: AnyPath, *, force: bool = False, inputs: Iterable[AnyPath] = ()) -> None:
    """Refuses, before any work is done, an output that cannot or must not be written."""
    if is_standard_stream(path):
        if sys.stdout is None:
            raise MottleError("standard output is closed: name a file with -o")
        if sys.stdout.isatty() and not force:
            raise MottleError("standard output is a terminal: redirect it, or name a file with -o")
        return
    name = printable(os.fspath(path))
    if any(_is_same_file(path, source) for source in inputs):
        raise MottleError(f"{name} is the input, which is never overwritten: name another file with -o")
    if os.path.isdir(path) or os.fspath(path).endswith(os.sep):
        raise MottleError(f"{name} is a folder: name a file with -o")
    if not os.path.isdir(Path(path).parent):
        raise MottleError(f"cannot write {name}: its folder does not exist")
    if os.path.lexists(path) and not force and not _is_device_or_pipe(path):
        raise _already_exists(path)


def write_bytes(path: AnyPath, data: bytes, *, force: bool = False, traits: Traits | None = None) -> None:
    """Writes `data` under a temporary name, and gives it its own once all of it is on the disk."""
    write_pieces(path, [data], force=force, traits=traits)


def write_pieces(
    path: AnyPath,
    pieces: Iterable[bytes],
    *,
    force: bool = False,
    traits: Traits | None = None,
    before_naming: Callable[[], object] = lambda: None,
) -> None:
    """The same for a file of any size. `before_naming` is called between the last byte and the renaming."""
    check_output(path, force=force)
    try:
        if is_standard_stream(path):
            _write_standard_output(b"".join(pieces))
        elif _is_device_or_pipe(path):
            Path(path).write_bytes(b"".join(pieces))
        else:
            _write_then_rename(Path(os.path.realpath(path)), pieces, force, traits or Traits(), before_naming)
    except BrokenPipeError:
        raise
    except FileExistsError:
        raise _already_exists(path) from None
    except OSError as error:
        name = "to standard output" if is_standard_stream(path) else printable(os.fspath(path))
        raise MottleError(f"cannot write {name}: {error.strerror or error}") from error


def _write_standard_output(data: bytes) -> None:
    rest = memoryview(data)
    while rest:  # under PYTHONUNBUFFERED a write may take only a part
        rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.buffer.flush()


def _write_then_rename(
    path: Path, pieces: Iterable[bytes], force: bool, traits: Traits, before_naming: Callable[[], object]
) -> None:
    part = path.with_name(PART_PATTERN.replace("*", os.urandom(8).hex()))
    try:
        with open(part, "xb", opener=lambda name, flags: os.open(name, flags, traits.mode)) as file:
            with suppress(OSError):  # a file that is replaced keeps its mode, as far as the source's allows
                part.chmod(path.stat().st_mode & traits.mode)
            keep_to_group(part, traits.group)
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        if traits.times:
            os.utime(part, ns=traits.times)
        before_naming()
        if force:
            part.replace(path)
        else:
            _rename_unless_taken(part, path)
    finally:
        with suppress(OSError):
            part.unlink()


def keep_to_group(path: Path, group: int | None) -> None:
    """What one group alone may read must not open to another: it joins that group, or its own loses the right."""
    status = path.stat()
    if group is None or group == status.st_gid or status.st_mode & (stat.S_IRGRP | stat.S_IROTH) != stat.S_IRGRP:
        return
    try:
        os.chown(path, -1, group)
    except OSError:
        with suppress(OSError):  # a camera's card has no modes
            path.chmod(stat.S_IMODE(status.st_mode) & ~stat.S_IRWXG)


def make_folder_for(folder: Path, sources: Iterable[Path]) -> None:
    """For a report on `sources`. If any of them is not open to everyone, a new folder is its owner's alone."""
    private = any(os.path.exists(source) and not source.stat().st_mode & stat.S_IROTH for source in sources)
    folder.mkdir(stat.S_IRWXU if private else _ALL_RIGHTS, parents=True, exist_ok=True)


def _rename_unless_taken(part: Path, path: Path) -> None:
    """A hard link fails if another program has taken the name meanwhile; a rename would overwrite its file."""
    try:
        os.link(part, path)
    except OSError:  # taken, or a file system without links, such as a camera's card
        if os.path.lexists(path):
            raise FileExistsError from None
        part.replace(path)


def _is_device_or_pipe(path: AnyPath) -> bool:
    return Path(path).is_char_device() or Path(path).is_fifo() if os.path.exists(path) else False


def _is_same_file(path: AnyPath, source: AnyPath) -> bool:
    try:
        status = os.fstat(sys.stdin.fileno()) if is_standard_stream(source) else os.stat(source)
        return os.path.isfile(path) and os.path.samestat(os.stat(path), status)
    except OSError:
        return False


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)


def _already_exists(path: AnyPath) -> MottleError:
    return MottleError(f"{printable(os.fspath(path))} exists: use --force to replace it")
