"""Names such as `mottle:method=regions:effort=3`, which stand for mottle with some of its encoder's options."""

from collections.abc import Callable
from typing import Any

from mottle.bitstream.errors import MottleError
from mottle.folders.encoding import check_options

SEPARATOR = ":"
_TRUTHS = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)

# The options that leave the quality in charge and the picture whole: how each is read, and what it takes.
_READERS: dict[str, tuple[Callable[[str], Any], str]] = {
    "effort": (int, "a whole number"),
    "format": (str, "a word"),
    "mends": (lambda text: _TRUTHS[text], "true or false"),
    "method": (str, "a word"),
    "region_model": (str, "a word"),
    "structure": (str, "a word"),
    "texture": (float, "a number"),
}


def family_of(name: str) -> str:
    """The name without its options."""
    return name.partition(SEPARATOR)[0]


def options_in(name: str) -> dict[str, Any]:
    """As `mottle.encode` takes them, checked, and in alphabetical order."""
    options: dict[str, Any] = {}
    try:
        for key, value in map(_option, name.split(SEPARATOR)[1:]):
            if key in options:
                raise MottleError(f"{key} is given twice")
            options[key] = value
        check_options(options)
    except MottleError as error:
        raise MottleError(f"in the codec {name!r}, {error}") from None
    return dict(sorted(options.items()))


def spelt_alike(name: str) -> str:
    """One spelling for all the names that give the same options."""
    settings = (f"{key}={str(value).lower().removesuffix('.0')}" for key, value in options_in(name).items())
    return SEPARATOR.join([family_of(name), *settings])


def _option(setting: str) -> tuple[str, Any]:
    key, _, text = (part.strip().lower() for part in setting.partition("="))
    if (key := key.replace("-", "_")) not in _READERS:
        raise MottleError(f"there is no option {key!r}; choose from {', '.join(_READERS)}")
    if not text:
        raise MottleError(f"{key} has no value: write {key}=VALUE")
    read, wanted = _READERS[key]
    try:
        return key, read(text)
    except (KeyError, ValueError):
        raise MottleError(f"{key} must be {wanted}, not {text!r}") from None
