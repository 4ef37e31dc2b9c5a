"""Giving work to an executor, a few files at a time. Only bytes are sent, so workers need no shared disk."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from typing import Any, TypeVar

from mottle.bitstream.errors import MottleError

Item = TypeVar("Item")
Call = tuple[Any, ...]  # a function, then its arguments


def check_pending(pending: int | None) -> None:
    if pending is not None and pending < 1:
        raise MottleError(f"pending must be 1 or more, not {pending}")


def as_completed(
    items: Iterable[Item], call_for: Callable[[Item], Call], executor: Executor | None, pending: int | None
) -> Iterator[tuple[Item, Future[Any]]]:
    """Each item with its finished call. Without an executor, this thread makes the calls.

    `call_for` reads an item's files. It runs only when fewer than `pending` calls are under way, so that a large
    folder is never in memory all at once.
    """
    running: dict[Future[Any], Item] = {}
    most = (pending or 2 * (os.cpu_count() or 1)) if executor else 1

    def until_at_most(count: int) -> Iterator[tuple[Item, Future[Any]]]:
        while len(running) > count:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future

    try:
        for item in items:
            future: Future[Any] = Future()
            try:
                function, *arguments = call_for(item)
                if executor:
                    future = executor.submit(function, *arguments)
                else:
                    future.set_result(function(*arguments))
            except Exception as error:  # an unreadable file, or an executor that has broken, stops no other
                future.set_exception(error)
            running[future] = item
            yield from until_at_most(most - 1)
        yield from until_at_most(0)
    finally:
        for future in running:
            future.cancel()
