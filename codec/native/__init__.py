"""libmottle, the decoder in C, as Python uses it. docs/c-library.md describes the library itself."""

from functools import cache
from importlib import import_module
from types import ModuleType


@cache
def built() -> ModuleType | None:
    """The compiled extension, or None where mottle was installed without a C compiler."""
    try:
        return import_module("mottle.native._library")
    except ImportError:
        return None
