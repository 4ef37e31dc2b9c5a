"""Work in threads, without disturbing the program that mottle is a guest in.

These are plain threads, since `concurrent.futures` refuses all work once the main thread has ended.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

from mottle import progress

_MAX_THREADS = 8  # each holds a tile's working memory
_blas_setting = threading.Lock()  # held by the call that has changed it

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`work` on each item, in this thread and one more for each further core. Advances the current progress stage.

    After an exception no more items are begun, and it is raised here once those under way have ended.
    """
    batch = _Batch(work, list(items))
    report = progress.counter(len(batch.results))
    helpers: list[threading.Thread] = []
    with _one_blas_thread():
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


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """More gain nothing on small matrices, and would compete with our own threads.

    The setting belongs to the whole process. Of calls that overlap, only the first changes it and puts it back: a
    later one would take that 1 for the host's own setting. (Since 3.8, threadpoolctl also lets only the thread that
    set a limit lift it.)
    """
    if not _blas_setting.acquire(blocking=False):
        yield
        return
    try:
        with _thread_pools().limit(limits=1):
            yield
    finally:
        _blas_setting.release()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
