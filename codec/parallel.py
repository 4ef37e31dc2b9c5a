"""Work in threads, without disturbing the program that mottle is a guest in.

These are plain threads, since `concurrent.futures` refuses all work once the main thread has ended.
"""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from numbers import Integral
from typing import Any, Generic, TypeVar

from threadpoolctl import ThreadpoolController

from mottle import progress
from mottle.options import check_number

_MAX_THREADS = 8  # each holds a tile's working memory
_limit: ContextVar[int | None] = ContextVar("thread limit", default=None)

Item = TypeVar("Item")
Result = TypeVar("Result")


@contextmanager
def limit_threads(threads: int | None) -> Iterator[None]:
    """Keeps the work inside to `threads` threads at a time, this one included. None sets no limit of its own.

    Calls in other threads are not affected. A limit inside another can only lower it.
    """
    if threads is None:
        yield
        return
    check_number("threads", threads, 1, math.inf, Integral)
    with _limited_to(min(int(threads), allowed_threads())), _blas.one_thread():
        yield


def allowed_threads() -> int:
    """How many threads the work at hand may use. Pass it to any library that starts threads of its own."""
    return min(usable_cores(), _limit.get() or _MAX_THREADS)


def in_parallel(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`work` on each item, in up to `allowed_threads()` threads, this one included. Advances the progress stage.

    After an exception no more items are begun, and it is raised here once those under way have ended.
    """
    batch = _Batch(work, list(items))
    report = progress.counter(len(batch.results))
    helpers: list[threading.Thread] = []
    threads = max(1, min(allowed_threads(), len(batch.results)))
    limit = _limit.get()
    # `work` may start threads too, so each of ours gets a share of the limit.
    with _limited_to(None if limit is None else limit // threads), _blas.one_thread():
        try:
            for _ in range(threads - 1):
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


def side_by_side(first: Callable[[], Item], second: Callable[[], Result]) -> tuple[Item, Result]:
    """Both results, as `in_parallel` makes them."""
    jobs: list[Callable[[], Any]] = [first, second]
    one, other = in_parallel(lambda job: job(), jobs)
    return one, other


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _limited_to(threads: int | None) -> Iterator[None]:
    token = _limit.set(threads)
    try:
        yield
    finally:
        _limit.reset(token)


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


class _BlasSetting:
    """The number of BLAS threads, which belongs to the whole process."""

    def __init__(self) -> None:
        self._changing = threading.RLock()
        self._holder: int | None = None  # the thread whose call has changed the setting
        self._undo = ExitStack()
        if hasattr(os, "register_at_fork"):  # the lock keeps a child from inheriting half of a change
            os.register_at_fork(
                before=self._changing.acquire, after_in_parent=self._changing.release, after_in_child=self._after_fork
            )

    @contextmanager
    def one_thread(self) -> Iterator[None]:
        """More gain nothing on small matrices, and would compete with our own threads.

        Of calls that overlap, only the first changes the setting and puts it back: a later one would take that 1 for
        the host's own setting. (Since 3.8, threadpoolctl also lets only the thread that set a limit lift it.)
        """
        with self._changing:
            if first := self._holder is None:
                self._undo.enter_context(_thread_pools().limit(limits=1))
                self._holder = threading.get_ident()
        try:
            yield
        finally:
            if first:
                self._put_back()

    def _put_back(self) -> None:
        with self._changing:
            self._holder = None
            self._undo.close()

    def _after_fork(self) -> None:
        """A child has only the thread that forked, so a call in any other will never put the setting back."""
        self._changing.release()
        if self._holder not in (None, threading.get_ident()):
            self._put_back()


_blas = _BlasSetting()


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
