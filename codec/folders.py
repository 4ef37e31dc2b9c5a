"""Many files. They are read and written here and only bytes go to the executor, so workers need no shared disk."""

import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import MAX_PIXELS
from mottle.files import atomic, formats, planning
from mottle.files.messages import collecting_warnings, printable, warn_if_larger

__all__ = ["Outcome", "decode_folder", "encode_folder"]


@dataclass(frozen=True)
class Outcome:
    """What became of one file."""

    source: Path
    destination: Path | None
    status: Literal["written", "skipped", "ignored", "failed"]
    error: str | None = None
    warnings: tuple[str, ...] = ()
    source_size: int = 0  # bytes, of a file that was written
    size: int = 0


Progress = Callable[[Outcome, int], object]  # gets each outcome as it is known, and the number of files in all
Sources = atomic.AnyPath | Sequence[atomic.AnyPath]  # one folder, or any number of files and folders
_Converted = tuple[bytes, tuple[str, ...]]  # the new file, and the warnings on the way to it


def encode_folder(
    source: Sources,
    destination: atomic.AnyPath | None,
    *,
    executor: Executor | None = None,
    pending: int | None = None,
    force: bool = False,
    keep_dates: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> list[Outcome]:
    """Encodes each picture under `source` to the same place under `destination`, with `mottle.encode`'s options.

    `source` may also be a list of files and folders. Without a `destination`, each output goes beside its source.
    `keep_dates` gives each output its source's date.
    A file that fails stops no other, and one whose output exists is skipped unless `force` is set. At most `pending`
    files are with the `executor` at a time (default: twice this machine's cores).
    """
    from mottle.encoder import encode

    inspect.signature(encode).bind(None, **options)
    if (format := options.get("format", "mottle")) not in ("mottle", "avif"):
        raise MottleError(f"format must be 'mottle' or 'avif', not {format!r}")
    convert = partial(_encode, frame=options.pop("frame", None), options=options)
    return convert_pictures(source, destination, format, convert, executor, pending, force, keep_dates, progress)


def convert_pictures(
    source: Sources,
    destination: atomic.AnyPath | None,
    extension: str,
    convert: Callable[[bytes], _Converted],
    executor: Executor | None,
    pending: int | None,
    force: bool,
    keep_dates: bool,
    progress: Progress | None,
) -> list[Outcome]:
    """`encode_folder`, with any function from a picture's file to a new file and its warnings."""
    plan = _plan(source, destination, planning.is_picture, extension, force)
    finish = partial(_finish, force=force, keep_dates=keep_dates)
    return _carry_out(plan, convert, finish, executor, pending, progress)


def decode_folder(
    source: Sources,
    destination: atomic.AnyPath | None,
    *,
    format: str = "png",
    executor: Executor | None = None,
    pending: int | None = None,
    force: bool = False,
    keep_dates: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> list[Outcome]:
    """The reverse of `encode_folder`, with `mottle.decode`'s options. `format` is the outputs' extension."""
    from mottle.decoder import decode

    inspect.signature(decode).bind(b"", **options)
    format = formats.output_format("", format)
    plan = _plan(source, destination, planning.is_coded, format, force)
    finish = partial(_finish, force=force, keep_dates=keep_dates)
    return _carry_out(plan, partial(_decode, format=format, options=options), finish, executor, pending, progress)


def _encode(data: bytes, frame: int | None, options: dict[str, Any]) -> _Converted:
    from mottle.encoder import encode
    from mottle.picture import read_data

    with collecting_warnings() as warnings:
        picture = read_data(data, frame=frame, max_pixels=options.get("max_pixels", MAX_PIXELS))
        coded = encode(picture, **options)
        warn_if_larger(len(coded), len(data), lossless=options.get("lossless", False))
        return coded, tuple(warnings)


def _decode(data: bytes, format: str, options: dict[str, Any]) -> _Converted:
    from mottle.files.writing import picture_bytes
    from mottle.picture import decode_picture

    with collecting_warnings() as warnings:
        return picture_bytes(decode_picture(data, **options), format), tuple(warnings)


def _plan(
    sources: Sources, destination: atomic.AnyPath | None, wanted: Callable[[Path], bool], extension: str, force: bool
) -> list[Outcome]:
    """The outcome that each file should have; those marked "written" are still to do."""
    plan, places = [], {}
    for path, place in _places(sources, destination):
        try:
            if wanted(path):
                places[path] = place
            else:
                plan.append(Outcome(path, None, "ignored"))
        except OSError as error:
            plan.append(_failed(Outcome(path, None, "failed"), error))
    inputs = {os.path.realpath(source) for source in places}
    taken: dict[str, Path] = {}
    for source, output in zip(places, planning.output_names(list(places.values()), extension), strict=True):
        job = Outcome(source, output, "written")
        try:
            if os.path.realpath(output) in inputs:
                raise MottleError(f"{output} is an input, which is never overwritten")
            if (first := taken.setdefault(os.path.realpath(output), source)) != source:
                raise MottleError(f"{output} is the output of {first}, which has the same name")
            plan.append(_already_there(job, output) if os.path.lexists(output) and not force else job)
        except (MottleError, OSError) as error:
            plan.append(_failed(job, error))
    return plan


def _places(sources: Sources, destination: atomic.AnyPath | None) -> Iterator[tuple[Path, Path]]:
    """Each file, and where its output goes, still under the file's own name."""
    into = None if destination is None else _spelled_out(destination)
    alone = isinstance(sources, str | os.PathLike)
    listed = [Path(each) for each in ([sources] if isinstance(sources, str | os.PathLike) else sources)]
    if alone and not listed[0].is_dir():
        raise MottleError(f"{printable(listed[0])} is not a folder")
    if into and into.exists() and not into.is_dir():
        raise MottleError(f"{printable(into)} is a file, and the output of several files is a folder")
    seen = set()
    for source in map(_spelled_out, listed):
        root = source if alone else source.parent
        for path in planning.walk(source, into or source) if os.path.isdir(source) else [source]:
            if (identity := (os.path.realpath(path.parent), path.name)) not in seen:  # patterns may overlap
                seen.add(identity)
                yield path, path if into is None else into / path.relative_to(root)


def _spelled_out(path: atomic.AnyPath) -> Path:
    """With a name of its own in place of "." or "..". A file "./-" would otherwise turn into "-", standard input."""
    path = Path(path)
    return path.resolve() if path.name in ("", "..") or str(path) == "-" else path


def _already_there(job: Outcome, output: Path) -> Outcome:
    if planning.sniff_file(output) is None:
        raise MottleError(f"{output} exists and is not a picture: use --force to replace it")
    stale = job.source.stat().st_mtime > output.stat().st_mtime
    warnings = (f"it is newer than {printable(output)}, which was kept: --force replaces it",) if stale else ()
    return replace(job, status="skipped", warnings=warnings)


def _carry_out(
    plan: list[Outcome],
    convert: Callable[[bytes], _Converted],
    finish: Callable[[Outcome, Callable[[], _Converted]], Outcome],
    executor: Executor | None,
    pending: int | None,
    progress: Progress | None,
) -> list[Outcome]:
    if pending is not None and pending < 1:
        raise MottleError(f"pending must be 1 or more, not {pending}")
    outcomes = []

    def record(outcome: Outcome) -> None:
        outcomes.append(outcome)
        if progress:
            progress(outcome, len(plan))

    for outcome in plan:
        if outcome.status != "written":
            record(outcome)
    jobs = [job for job in plan if job.status == "written"]
    if executor is None:
        for job in jobs:
            record(finish(job, partial(_convert_here, convert, job.source)))
    else:
        for job, future in _as_completed(jobs, convert, executor, pending or 2 * (os.cpu_count() or 1)):
            record(finish(job, future.result))
    return sorted(outcomes, key=lambda outcome: outcome.source)


def _convert_here(convert: Callable[[bytes], _Converted], source: Path) -> _Converted:
    return convert(source.read_bytes())


def _as_completed(
    jobs: Iterable[Outcome], convert: Callable[[bytes], _Converted], executor: Executor, pending: int
) -> Iterator[tuple[Outcome, Future[_Converted]]]:
    """Keeps `pending` jobs with the executor, so that a large folder is never in memory all at once."""
    running: dict[Future[_Converted], Outcome] = {}

    def until_at_most(count: int) -> Iterator[tuple[Outcome, Future[_Converted]]]:
        while len(running) > count:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future

    try:
        for job in jobs:
            try:
                future = executor.submit(convert, job.source.read_bytes())
            except Exception as error:  # an unreadable file, or an executor that has broken
                future = Future()
                future.set_exception(error)
            running[future] = job
            yield from until_at_most(pending - 1)
        yield from until_at_most(0)
    finally:
        for future in running:
            future.cancel()


def _finish(job: Outcome, result: Callable[[], _Converted], *, force: bool, keep_dates: bool) -> Outcome:
    assert job.destination is not None
    try:
        data, warnings = result()
        job.destination.parent.mkdir(parents=True, exist_ok=True)
        atomic.check_output(job.destination, force=force, inputs=[job.source])
        atomic.write_bytes(job.destination, data, force=force, dated_like=job.source if keep_dates else None)
        return replace(job, warnings=warnings, source_size=job.source.stat().st_size, size=len(data))
    except Exception as error:  # whatever one file does, the others go on
        return _failed(job, error)


def _failed(job: Outcome, error: Exception) -> Outcome:
    if isinstance(error, MemoryError | CancelledError):
        reason = "out of memory" if isinstance(error, MemoryError) else "cancelled"
    else:
        reason = str(error) if isinstance(error, MottleError | OSError) else f"{type(error).__name__}: {error}"
    return replace(job, status="failed", error=printable(reason))
