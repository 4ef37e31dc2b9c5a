"""Weights and checkpoints as .npz files. Stopping a run never leaves half of one."""

import io
import zipfile
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.files import atomic


def write(path: Path, arrays: Mapping[str, np.ndarray]) -> None:
    file, named = io.BytesIO(), dict(arrays)
    np.savez_compressed(file, **named)  # type: ignore[arg-type]
    atomic.write_bytes(path, file.getvalue(), force=True)


def read(path: Path) -> dict[str, np.ndarray]:
    try:
        with np.load(path) as stored:
            return dict(stored)
    except (ValueError, EOFError, zipfile.BadZipFile) as error:
        raise MottleError(f"{str(path)!r} is not a file that training wrote") from error
