"""Bytes, PSNR and mottle's own distortion on a few small crops, which test_compression.py holds to stored figures.

After a deliberate change to the encoder, `make figures` runs this file to store new ones. Read the diff: it is the
change's effect on compression.
"""

import json
from pathlib import Path

import numpy as np
from pictures import grain, page, photo, psnr, to_bytes

import mottle
from mottle.texture import grids
from mottle.texture.colour import to_planes
from mottle.texture.fit.distortion import distortion
from mottle.texture.fit.guide import structured
from mottle.texture.fit.kurtosis import kurtosis

STORED = Path(__file__).with_suffix(".json")


def ripples():
    """A strong regular wave, which is coded, under faint grain, which is drawn."""
    return to_bytes(128 + 40 * np.sin(np.arange(128) / 2) + grain((128, 128), 1.5))


# Name: (picture, options of encode). Sides are multiples of 64, as the distortion needs.
CASES = {
    "face": (lambda: photo("astronaut")[48:176, 160:288], {"quality": 30}),
    "fur": (lambda: photo("chelsea")[64:192, 128:256], {"quality": 60}),
    "grass": (lambda: photo("grass")[:128, :128], {"quality": 40}),
    "noisy cup": (lambda: to_bytes(photo("coffee")[64:192, 128:256] + grain((128, 128, 3), 8, 0.5)), {"quality": 45}),
    "ripples": (ripples, {"quality": 25}),
    "text": (lambda: page(64, 192), {"quality": 50}),
    "wavelet": (lambda: photo("coffee")[192:320, 320:448], {"quality": 50, "structure": "wavelet"}),
    "lossless": (lambda: photo("chelsea")[64:128, 128:192], {"lossless": True}),
}


def measure(name):
    picture, options = CASES[name]
    original = np.atleast_3d(picture())
    data = mottle.encode(original, **options)
    decoded = np.atleast_3d(mottle.decode(data))
    by_superblock = distortion(grids, to_planes(original), to_planes(decoded), structured(kurtosis(original)))
    return {
        "bytes": len(data),
        "psnr": round(float(psnr(original, decoded)), 2),
        "distortion": round(float(by_superblock.mean()), 3),
    }


if __name__ == "__main__":
    STORED.write_text(json.dumps({name: measure(name) for name in CASES}, indent=2) + "\n")
