"""Where the work on many files runs: here, in processes, or on a Dask cluster."""

import argparse
import logging
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future, ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

from mottle.bitstream.errors import MottleError
from mottle.files.messages import printable, silence_libraries

_CONNECT_SECONDS = 10
_Workers = tuple[Executor | None, int]  # and how many files to keep with them


def workers(args: argparse.Namespace) -> AbstractContextManager[_Workers]:
    """One file more is pending than they work on at once, so that none idles while a result is written."""
    if getattr(args, "dry_run", False):
        return nullcontext((None, 1))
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
        yield client.get_executor(pure=False), threads + 1


@contextmanager
def _processes(count: int) -> Iterator[_Workers]:
    others = set(multiprocessing.active_children())
    with _RestartingPool(count) as pool:
        try:
            yield pool, count + 1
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
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A job that is killed outright cannot stop its workers, and they would wait for work for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
