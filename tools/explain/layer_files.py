"""A file's layers and its regions' models, as files that other programs open."""

import io
from dataclasses import asdict

import numpy as np
from PIL import Image, ImageColor

from mottle.decomposition import Decomposition
from mottle.files.picture import Picture
from mottle.files.writing import picture_bytes
from mottle.metadata import Metadata
from mottle.tools import sheets

_GOLDEN_ANGLE = 137.5  # degrees of hue from one label to the next, which keeps any number of them apart


def layer_files(parts: Decomposition, metadata: Metadata) -> dict[str, bytes]:
    """By name. The pictures get the colour space of `metadata`."""

    def png(pixels: np.ndarray) -> bytes:
        return picture_bytes(Picture(np.atleast_3d(pixels), metadata.stripped()), "png")

    top = np.iinfo(parts.mean.dtype).max
    files = {
        "structure.png": png(parts.structure),
        "mean.png": png(parts.mean),
        "noise.png": png((parts.noise + (top + 1) // 2).clip(0, top).astype(parts.mean.dtype)),
        "noise.npy": _npy(parts.noise),
        "labels.png": _labels_png(parts.labels),
    }
    for label, region in enumerate(parts.regions, start=1):
        gmrf = asdict(region.gmrf) if region.gmrf else {}
        files[f"region-{label}.npz"] = _npz(mean=region.mean, kernel=region.kernel, **gmrf)
        files[f"region-{label}.texture.mottle"] = region.model_file()
    return files


def _labels_png(labels: np.ndarray) -> bytes:
    """The labels are its palette indices, as --regions takes them."""
    hues = (ImageColor.getrgb(f"hsv({index * _GOLDEN_ANGLE % 360}, 70%, 100%)") for index in range(int(labels.max())))
    image = Image.fromarray(labels)
    image.putpalette([0, 0, 0, *(value for colour in hues for value in colour)])
    return sheets.png(image)


def _npy(array: np.ndarray) -> bytes:
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def _npz(**arrays: np.ndarray) -> bytes:
    file = io.BytesIO()
    np.savez(file, **arrays)  # type: ignore[arg-type]
    return file.getvalue()
