"""How far a long call has come. The state lives in a context variable, so that no stage needs an argument for it.

    with reporting(callback):
        with stage(0.2):  # a fifth of the whole
            ...
        with stage(0.8):
            in_parallel(work, tiles)  # advances the stage as tiles finish

Without a callback, and in any other thread, all of this does nothing.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from mottle.bitstream.errors import MottleError

Callback = Callable[[float], object]  # gets the share of the work that is done, rising from 0 to 1


@dataclass
class _Meter:
    callback: Callback
    share: float = 0.0

    def move_to(self, share: float) -> None:
        if share > self.share:
            self.share = share
            self.callback(share)


@dataclass(frozen=True)
class _Stage:
    """The part of the meter from `start` to `end`."""

    meter: _Meter
    start: float
    end: float


_current: ContextVar[_Stage | None] = ContextVar("current stage", default=None)
_ALMOST_DONE = 0.999  # where the stages end, so that 1 is reported once, when the call has succeeded


@contextmanager
def reporting(callback: Callback | None) -> Iterator[None]:
    """Calls `callback` with 0, with rising shares, and with 1 unless an exception ends the work.

    With None, the work inside counts towards the enclosing stage, if there is one.
    """
    if callback is None:
        yield
        return
    if not callable(callback):
        raise MottleError(f"progress must be a function of one number, not {type(callback).__name__}")
    meter = _Meter(callback)
    callback(0.0)
    with _inside(_Stage(meter, 0.0, _ALMOST_DONE)):
        yield
    meter.move_to(1.0)


@contextmanager
def stage(weight: float) -> Iterator[None]:
    """The next `weight`, 0 to 1, of the enclosing stage. Weights that add up to more than 1 stop at its end."""
    if (outer := _current.get()) is None:
        yield
        return
    start = outer.meter.share
    end = min(start + weight * (outer.end - outer.start), outer.end)
    with _inside(_Stage(outer.meter, start, end)):
        yield
    outer.meter.move_to(end)


def counter(total: int) -> Callable[[int], None]:
    """A function that takes how many of `total` steps are done. Together they fill the rest of the current stage."""
    if (current := _current.get()) is None:
        return lambda done: None
    start = current.meter.share
    return lambda done: current.meter.move_to(min(start + (current.end - start) * done / total, current.end))


@contextmanager
def unreported() -> Iterator[None]:
    """Stages inside do not count: for work that runs beside other work."""
    with _inside(None):
        yield


@contextmanager
def _inside(current: _Stage | None) -> Iterator[None]:
    token = _current.set(current)
    try:
        yield
    finally:
        _current.reset(token)
