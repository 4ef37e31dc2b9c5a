"""Checking that files are whole, and that they are good copies of their originals."""

import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path

from mottle.bitstream.errors import MottleError
from mottle.bitstream.header import MAX_PIXELS
from mottle.files import planning
from mottle.files.atomic import AnyPath
from mottle.files.messages import printable
from mottle.folders.entries import digest_of, file_digest
from mottle.folders.executing import Call, as_completed, check_pending
from mottle.folders.listing import Sources, named, spelled_out
from mottle.folders.origins import has_bytes_of
from mottle.folders.outcome import explained
from mottle.folders.verifying.comparing import Examined, examined, examined_plain
from mottle.folders.verifying.pairing import Held, paired
from mottle.folders.verifying.report import Report
from mottle.folders.verifying.verdict import Verdict, worst_first

__all__ = ["Verdict", "verify"]

_CONDITIONS = {
    "damaged": "it is damaged, or has been changed, since mottle wrote it",
    "replaced": "it is whole, and is not the picture that mottle wrote under this name",
    "missing": "it is in the record, and is no file",
}


def verify(
    paths: Sources,
    against: AnyPath | None = None,
    *,
    report: AnyPath | None = None,
    force: bool = False,
    executor: Executor | None = None,
    pending: int | None = None,
    max_pixels: int = MAX_PIXELS,
    progress: Callable[[Verdict, int], object] | None = None,
) -> list[Verdict]:
    """A verdict on each file at `paths`, which is a file, a folder or a list of them. The worst comes first.

    against: the folder of the originals, or one original. Each file is compared with its own, and an original that
    has no copy gets a verdict too.
    report: a folder for a page that shows the worst places. `force` lets it replace another program's page.
    executor, pending and progress are as for `encode_folder`.
    """
    check_pending(pending)
    if against is not None and not os.path.exists(against):
        raise MottleError(f"the originals are not there: {printable(os.fspath(against))}")
    originals = None if against is None else spelled_out(against)
    roots = named(paths) + ([originals] if originals else [])
    page = None if report is None else Report(Path(report), roots, force=force)
    held, known = paired(named(paths), originals, [] if report is None else [Path(report)])
    verdicts: list[Verdict] = []

    def note(verdict: Verdict) -> None:
        verdicts.append(verdict)
        if progress:
            progress(verdict, len(held) + len(known))

    for verdict in known:
        note(verdict)
    to_decode: list[tuple[Held, Verdict]] = []
    for each in held:
        try:
            verdict, decode = _by_bytes(each)
        except (MottleError, OSError) as error:
            verdict, decode = Verdict(each.file.path, each.original, "failed", explained(error)), False
        if decode:
            to_decode.append((each, verdict))
        else:
            note(verdict)
    calls = as_completed(to_decode, lambda item: _call(item[0], max_pixels, page is not None), executor, pending)
    for (_, verdict), future in calls:
        try:
            found: Examined = future.result()
        except Exception as error:  # whatever one file does, the others go on
            found = Examined((explained(error),))
        note(verdict := _with_findings(verdict, found))
        if page and found.crops:
            page.offer(verdict, found.crops)
    verdicts = worst_first(verdicts)
    if page:
        page.write(verdicts, compared=against is not None)
    return verdicts


def _by_bytes(held: Held) -> tuple[Verdict, bool]:
    """The verdict so far, and whether the file is still to be decoded. Raises the error that makes it fail."""
    path, original, entry = held.file.path, held.original, held.entry
    format = planning.sniff_file(path)
    if not entry and not path.is_file():
        return _of_link(held), False
    sizes = path.stat().st_size, original.stat().st_size if original else 0
    verdict = Verdict(path, original, "ok", size=sizes[0], original_size=sizes[1])
    if entry and held.record:
        if (condition := held.record.condition(path.name)) in _CONDITIONS:
            raise MottleError(_CONDITIONS[condition])
        if (
            original
            and (entry.kind != "coded" or sizes[1] != entry.source.size)
            and not has_bytes_of(original, entry.source)
        ):
            raise _not_its_original(original)
        warnings = ("another program has edited its metadata",) if condition == "edited" else ()
        return replace(verdict, warnings=warnings), entry.kind == "coded"
    if planning.is_meant_as_mottle(path) and not held.file.hidden:
        return verdict, True
    if original:
        if sizes[0] != sizes[1] or file_digest(path) != file_digest(original):
            raise MottleError(f"it is not a copy of {original}: their bytes differ")
        return verdict, False
    if held.named:
        raise MottleError("not a mottle file")
    return (verdict, True) if format == "AVIF" and not held.file.hidden else (replace(verdict, status="ignored"), False)


def _of_link(held: Held) -> Verdict:
    """Or of a pipe or a device."""
    path, original = held.file.path, held.original
    if original and not (path.is_symlink() and original.is_symlink() and path.readlink() == original.readlink()):
        raise MottleError(f"it is not a copy of {original}")
    if not original and (held.named or planning.is_coded(path)):
        raise MottleError("it is not a file, or is a link that leads nowhere")
    return Verdict(path, original, "ok" if original else "ignored")


def _call(held: Held, max_pixels: int, crops: bool) -> Call:
    data, entry = held.file.path.read_bytes(), held.entry
    if not entry and not planning.is_meant_as_mottle(held.file.path):
        return examined_plain, data, max_pixels
    source = held.original.read_bytes() if held.original else None
    if entry and held.original and digest_of(source or b"") != entry.source.digest:
        raise _not_its_original(held.original)
    return examined, data, None if source == data else source, entry and entry.options, max_pixels, crops


def _with_findings(verdict: Verdict, found: Examined) -> Verdict:
    verdict = replace(verdict, warnings=verdict.warnings + found.warnings, distortion=found.measured)
    return replace(verdict, status="failed", error="; ".join(found.errors)) if found.errors else verdict


def _not_its_original(original: Path) -> MottleError:
    return MottleError(f"{original} has no copy: this was made from another file of that name, or before it changed")
