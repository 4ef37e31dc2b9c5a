"""The optional compiled kernels."""

from functools import cache
from importlib import import_module
from types import ModuleType


@cache
def built(package: str) -> ModuleType | None:
    """A package's kernel, or None where mottle was installed without a C compiler."""
    try:
        return import_module(f"{package}._kernel")
    except ImportError:
        return None
