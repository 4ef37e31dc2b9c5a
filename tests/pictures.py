"""Pictures for tests to start from."""

from pathlib import Path

import numpy as np
from PIL import Image

TESTIMAGES = Path(__file__).parent.parent / "testimages"


def photo(name):
    """A picture of testimages/: astronaut, chelsea or coffee (RGB); brick, grass or gravel (grey)."""
    return np.asarray(Image.open(TESTIMAGES / f"{name}.png"))


def to_bytes(values):
    return np.clip(np.rint(values), 0, 255).astype(np.uint8)


def psnr(a, b):
    error = np.mean((a.astype(float) - b) ** 2)
    return 10 * np.log10(np.iinfo(a.dtype).max ** 2 / max(error, 1e-12))
