"""Argument types and options that several commands share."""

import argparse
import math
import re
from collections.abc import Callable
from decimal import Decimal

from mottle.bitstream.header import MAX_PIXELS

_MULTIPLIERS = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9}


def amount(text: str) -> int:
    """900, 80k or 1.5M, where k is 1000. A unit may follow: 80kB, 300MP."""
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?([kmg]?)[bp]?", text.strip().lower())
    if not match or (value := int(Decimal(match[1]) * _MULTIPLIERS[match[2]])) < 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not an amount such as 900, 80k or 1.5M")
    return value


def integer(low: int, high: float = math.inf) -> Callable[[str], float]:
    """An argument type for whole numbers from `low` to `high`."""
    return _bounded(int, "a whole number", low, high)


def number(low: float, high: float = math.inf) -> Callable[[str], float]:
    """An argument type for finite numbers from `low` to `high`."""
    return _bounded(float, "a number", low, high)


def box(text: str) -> tuple[int, int, int, int]:
    """X,Y,W,H: left, top, width and height."""
    if not (match := re.fullmatch(r"(\d+),(\d+),(0*[1-9]\d*),(0*[1-9]\d*)", text.replace(" ", ""))):
        raise argparse.ArgumentTypeError(f"{text!r} is not a box such as 100,50,640,480: left, top, width and height")
    return int(match[1]), int(match[2]), int(match[3]), int(match[4])


def width_or_size(text: str) -> int | tuple[int, int]:
    """W or WxH."""
    if not (match := re.fullmatch(r"([1-9]\d{0,9})(?:x([1-9]\d{0,9}))?", text.lower())):
        raise argparse.ArgumentTypeError(f"{text!r} is not a size such as 1920x1080, or one number")
    return (int(match[1]), int(match[2])) if match[2] else int(match[1])


def add_command(commands: argparse._SubParsersAction, name: str, summary: str) -> argparse.ArgumentParser:
    return commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")


def add_output(parser: argparse.ArgumentParser, help: str, *, required: bool = False) -> None:
    """-o and --force."""
    parser.add_argument("-o", "--output", metavar="OUT", required=required, help=help)
    parser.add_argument("-f", "--force", action="store_true", help="replace an output that exists")


def add_max_pixels(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--max-pixels",
        type=amount,
        default=MAX_PIXELS,
        metavar="N",
        help=f"refuse a picture with more pixels (default: {MAX_PIXELS // 10**6}M)",
    )


def add_workers(group: argparse._ActionsContainer) -> None:
    """-j and --scheduler."""
    where = group.add_mutually_exclusive_group()
    where.add_argument("-j", "--jobs", type=integer(1), metavar="N", help="files at a time (default: 1)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def add_frame(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--frame", type=integer(0), metavar="N", help="which frame or page to take, counted from 0")


def _bounded(parse: Callable[[str], float], noun: str, low: float, high: float) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            if low <= (value := parse(text)) <= high and value != math.inf:
                return value
        except ValueError:
            pass
        span = f"of {low:g} or more" if high == math.inf else f"from {low} to {high}"
        raise argparse.ArgumentTypeError(f"{text!r} is not {noun} {span}")

    return convert
