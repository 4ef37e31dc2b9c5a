"""The progress bar of one long file."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from mottle.files.messages import collecting_warnings, warn
from mottle.progress import reporting

_DELAY = 0.5  # seconds: shorter work shows no bar, and does not wait for tqdm to load
_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}"


@contextmanager
def progress_bar(label: str, *, quiet: bool) -> Iterator[None]:
    """Shows the progress of the stages inside on a terminal. Warnings wait until its line is cleared."""
    if quiet or not sys.stderr.isatty():
        yield
        return
    start = time.monotonic()
    bars: list[Any] = []

    def show(share: float) -> None:
        if not bars and share < 1 and time.monotonic() - start >= _DELAY:
            from tqdm import tqdm

            bars.append(stack.enter_context(tqdm(desc=label, total=1, initial=share, leave=False, bar_format=_FORMAT)))
        for bar in bars:
            bar.n = share
            bar.refresh()

    with collecting_warnings() as warnings, ExitStack() as stack, reporting(show):
        yield
    for message in warnings:
        warn(message)
