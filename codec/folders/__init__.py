"""Many files: encoding them, decoding them and verifying them.

A job lists its files (`listing`), sorts them into tasks (`planning`, with `encoding` or `decoding`), gives each output
a name (`naming`), looks at the outputs that exist (`judging`), and does the rest (`running`, `storing`). What it has
made is in each folder's `record`.
"""

from concurrent.futures import Executor
from functools import partial
from typing import Unpack

from mottle.files.atomic import AnyPath
from mottle.folders import decoding, encoding
from mottle.folders.listing import Sources, check_folders, listed
from mottle.folders.options import DecodeOptions, EncodeOptions
from mottle.folders.outcome import Outcome, Progress
from mottle.folders.planning import sorted_out
from mottle.folders.running import run
from mottle.folders.tasks import Rules

__all__ = ["Outcome", "Progress", "Sources", "decode_folder", "encode_folder"]


def encode_folder(
    source: Sources,
    destination: AnyPath | None,
    *,
    executor: Executor | None = None,
    pending: int | None = None,
    force: bool = False,
    update: bool = False,
    dry_run: bool = False,
    copy_rest: bool = False,
    keep_dates: bool = False,
    progress: Progress | None = None,
    **options: Unpack[EncodeOptions],
) -> list[Outcome]:
    """Encodes each picture under `source` to the same place under `destination`, with `mottle.encode`'s options.

    `source` may also be a list of files and folders. Without a `destination`, each output goes beside its source.
    A file that fails stops no other. One is skipped if its output is whole and came from the same bytes and options;
    any other output that is in the way makes it fail.

    update: make those outputs again whose own source or options have changed, or which are damaged.
    force: replace every output. dry_run: only say what would happen.
    copy_rest: copy whatever mottle cannot code, would lose a part of, or would make larger.
    keep_dates: give each output its source's date.
    pending: how many files are with the `executor` at a time (default: twice this machine's cores).
    """
    conversion = encoding.encoding(dict(options), copy_rest=copy_rest)
    check_folders(source, destination)
    rules = Rules(force, update, dry_run, copy_rest, keep_dates)
    choose = partial(encoding.choose, conversion=conversion, copy_rest=copy_rest)
    return run(sorted_out(listed(source, destination), choose, rules), rules, executor, pending, progress)


def decode_folder(
    source: Sources,
    destination: AnyPath | None,
    *,
    format: str = "png",
    quality: int | None = None,
    executor: Executor | None = None,
    pending: int | None = None,
    force: bool = False,
    update: bool = False,
    dry_run: bool = False,
    copy_rest: bool = False,
    keep_dates: bool = False,
    progress: Progress | None = None,
    **options: Unpack[DecodeOptions],
) -> list[Outcome]:
    """The reverse of `encode_folder`, with `mottle.decode`'s options.

    format: the outputs' extension, or "original" for each picture's own name, format and date.
    quality: of JPEG files, 1 to 100. copy_rest: copy the files that are not mottle's.
    """
    choose = decoding.Chooser(format, quality, dict(options), copy_rest=copy_rest)
    check_folders(source, destination)
    rules = Rules(force, update, dry_run, copy_rest, keep_dates, restoring=format == decoding.ORIGINAL)
    outcomes = run(sorted_out(listed(source, destination), choose, rules), rules, executor, pending, progress)
    choose.warn_of_gaps()
    return outcomes
