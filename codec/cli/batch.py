"""A folder or several files on the command line: where the work runs, its progress bar and its summary."""

import argparse
import logging
import multiprocessing
import signal
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from tqdm import tqdm

from mottle.bitstream.errors import MottleError
from mottle.cli.describing import percent
from mottle.files.messages import printable, silence_libraries
from mottle.folders import Outcome

_CONNECT_SECONDS = 10
_Workers = tuple[Executor | None, int]  # and how many files they work on at once


def run(convert_folder: Callable[..., list[Outcome]], args: argparse.Namespace, options: dict[str, Any]) -> int:
    """The exit status is 1 if any file failed, or if there was none to convert."""
    sources = args.input[0] if len(args.input) == 1 else args.input
    hidden = args.quiet or not sys.stderr.isatty()
    with _workers(args) as (executor, count), tqdm(unit="file", leave=False, disable=hidden) as bar:

        def progress(outcome: Outcome, total: int) -> None:
            name = printable(outcome.source)
            for warning in outcome.warnings:
                bar.write(f"mottle: warning: {name}: {printable(warning)}", file=sys.stderr)
            if outcome.error:
                bar.write(f"mottle: {name}: {outcome.error}", file=sys.stderr)
            bar.total = total
            bar.update()

        pending = count + 1  # one waits, so that no worker idles while a result is written
        outcomes = convert_folder(
            sources, args.output, executor=executor, pending=pending, force=args.force, progress=progress, **options
        )
    if all(outcome.status == "ignored" for outcome in outcomes):
        where = f"{printable(sources)} holds" if len(args.input) == 1 else "the inputs hold"
        raise MottleError(f"{where} no file that this command converts")
    if not args.quiet:
        label = f"{printable(args.output)}: " if args.output else ""
        print(label + _summary(outcomes), file=sys.stderr)
    return int(any(outcome.status == "failed" for outcome in outcomes))


def _summary(outcomes: list[Outcome]) -> str:
    counts = Counter(outcome.status for outcome in outcomes)
    before, after = sum(outcome.source_size for outcome in outcomes), sum(outcome.size for outcome in outcomes)
    parts = [f"{counts['written']} written" + (f" ({_saving(before, after)})" if after else "")]
    parts += [f"{counts['skipped']} skipped (already done)"] if counts["skipped"] else []
    parts += [f"{counts['ignored']} ignored (other files)"] if counts["ignored"] else []
    return ", ".join([*parts, f"{counts['failed']} failed"])


def _saving(before: int, after: int) -> str:
    change = (
        f"saved {before - after:,}, {percent(before - after, before)}"
        if after <= before
        else f"{after - before:,} more"
    )
    return f"{before:,} to {after:,} bytes: {change}"


def _workers(args: argparse.Namespace) -> AbstractContextManager[_Workers]:
    if args.scheduler:
        return _cluster(args.scheduler)
    return _processes(args.jobs) if (args.jobs or 1) > 1 else nullcontext((None, 1))


@contextmanager
def _cluster(address: str) -> Iterator[_Workers]:
    try:
        from distributed import Client
    except ImportError:
        raise MottleError("--scheduler needs the dask extra: pip install 'mottle[dask]'") from None
    logging.getLogger("distributed").setLevel(logging.ERROR)
    warnings.filterwarnings("ignore", "Sending large graph")  # a picture, as meant
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise MottleError(f"cannot reach a Dask scheduler at {printable(address)}: {printable(error)}") from error
    with client:
        if not (threads := sum(client.nthreads().values())):
            warnings.warn("the Dask cluster has no workers yet: waiting for one", stacklevel=1)
            client.wait_for_workers(1)
            threads = sum(client.nthreads().values())
        yield client.get_executor(pure=False), threads


@contextmanager
def _processes(count: int) -> Iterator[_Workers]:
    others = set(multiprocessing.active_children())
    with _RestartingPool(count) as pool:
        try:
            yield pool, count
        except BaseException:  # workers write no files, so Ctrl-C need not wait for them
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


class _RestartingPool(Executor):
    """A process pool that outlives a worker's death, so that a picture too large for memory does not stop the rest."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = self._start()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        try:
            return self._pool.submit(function, *args, **kwargs)
        except BrokenExecutor:
            self._pool.shutdown()
            self._pool = self._start()
            return self._pool.submit(function, *args, **kwargs)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._pool.shutdown(wait, cancel_futures=cancel_futures)

    def _start(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(self._count, multiprocessing.get_context("spawn"), _prepare_worker)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent reports Ctrl-C, once
    silence_libraries()
