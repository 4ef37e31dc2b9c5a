"""The AV1 structure coder."""

import io

import numpy as np
from PIL import Image

from mottle.structure.interface import Settings, Shape


def encode(pixels: np.ndarray, settings: Settings) -> bytes:
    file = io.BytesIO()
    image = Image.fromarray(pixels if pixels.shape[2] == 3 else pixels[..., 0])
    image.save(file, "AVIF", quality=round(settings.fidelity), speed=6, subsampling="4:4:4", advanced={"tune": "psnr"})
    return file.getvalue()


def decode(payload: bytes, shape: Shape, depth: int, scale: int = 1) -> np.ndarray:
    image = Image.open(io.BytesIO(payload)).convert("RGB" if shape[2] == 3 else "L")
    return np.atleast_3d(np.asarray(image.reduce(scale)))
