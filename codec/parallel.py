"""Work in threads, without disturbing the program that mottle is a guest in.

These are plain threads, since `concurrent.futures` refuses all work once the main thread has ended.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextvars import copy_context
from functools import cache
from typing import Any, Generic, TypeVar

from threadpoolctl import LibController, ThreadpoolController

from mottle import progress

_MAX_THREADS = 8  # each holds a tile's working memory

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`work` on each item, in this thread and one more for each further core. Advances the current progress stage.

    After an exception no more items are begun, and it is raised here once those under way have ended.
    """
    batch = _Batch(work, list(items))
    report = progress.counter(len(batch.results))
    helpers: list[threading.Thread] = []
    with _one_blas_thread:
        try:
            for _ in range(min(usable_cores(), _MAX_THREADS, len(batch.results)) - 1):
                helper = threading.Thread(target=copy_context().run, args=(batch.help,), name="mottle")
                try:
                    helper.start()
                except RuntimeError:  # Python is shutting down, or the system has no thread to spare
                    break
                helpers.append(helper)
            while batch.do_one():
                report(len(batch.finished))
        finally:
            batch.waiting.clear()
            for helper in helpers:
                helper.join()
    if batch.errors:
        raise batch.errors[0]
    if batch.results:
        report(len(batch.results))
    return batch.results


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Batch(Generic[Item, Result]):
    """What the threads of one call share. Each operation on its lists and deque is atomic, so there is no lock."""

    def __init__(self, work: Callable[[Item], Result], items: list[Item]) -> None:
        self._work = work
        self.waiting = deque(enumerate(items))
        self.results: list[Any] = [None] * len(items)
        self.finished: list[int] = []
        self.errors: list[BaseException] = []  # of the helper threads

    def do_one(self) -> bool:
        """False if no item was left."""
        try:
            index, item = self.waiting.popleft()
        except IndexError:
            return False
        with progress.unreported():
            self.results[index] = self._work(item)
        self.finished.append(index)
        return True

    def help(self) -> None:
        try:
            while self.do_one():
                pass
        except BaseException as error:
            self.waiting.clear()
            self.errors.append(error)


class _BlasLimit:
    """Holds BLAS to one thread, since more gain nothing on small matrices and would compete with ours.

    The setting belongs to the whole process, so overlapping calls share one hold: the first in notes the host's
    setting, and the last out puts it back.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._before: list[tuple[LibController, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            if not self._holders:
                self._before = [(library, library.num_threads) for library in _blas_libraries()]
                for library, _ in self._before:
                    library.set_num_threads(1)
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if not self._holders:
                self._restore()

    def release_after_fork(self) -> None:
        """A child process has the setting, but not the threads that would have put it back."""
        self._lock, self._holders = threading.Lock(), 0
        self._restore()

    def _restore(self) -> None:
        for library, threads in self._before:
            if library.num_threads == 1:  # or else the host has chosen anew meanwhile
                library.set_num_threads(threads)
        self._before = []


@cache
def _blas_libraries() -> list[LibController]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


_one_blas_thread = _BlasLimit()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_one_blas_thread.release_after_fork)
