"""An image codec that codes a picture's structure and redraws its texture."""

from contextlib import suppress
from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "1.0.0"

# tifffile and SciPy import this, and it cannot be imported once the main thread has ended. mottle loads them on first
# use, which may be in a thread that has outlived the main one.
with suppress(RuntimeError):
    import_module("concurrent.futures.thread")

if TYPE_CHECKING:
    from mottle.bitstream.errors import MottleError
    from mottle.decoder import decode
    from mottle.decomposition import layers
    from mottle.encoder import encode
    from mottle.files.messages import MottleWarning
    from mottle.folders import decode_folder, encode_folder
    from mottle.folders.verifying import verify
    from mottle.inspection import Info, info
    from mottle.pillow_plugin import register_pillow

# Each name loads on first use, so that `mottle info` starts without NumPy.
_HOMES = {
    "Info": "mottle.inspection",
    "MottleError": "mottle.bitstream.errors",
    "MottleWarning": "mottle.files.messages",
    "decode": "mottle.decoder",
    "decode_folder": "mottle.folders",
    "encode": "mottle.encoder",
    "encode_folder": "mottle.folders",
    "info": "mottle.inspection",
    "layers": "mottle.decomposition",
    "register_pillow": "mottle.pillow_plugin",
    "verify": "mottle.folders.verifying",
}
__all__ = [
    "Info",
    "MottleError",
    "MottleWarning",
    "decode",
    "decode_folder",
    "encode",
    "encode_folder",
    "info",
    "layers",
    "register_pillow",
    "verify",
]


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'mottle' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
