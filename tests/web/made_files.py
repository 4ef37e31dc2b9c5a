"""The chunks of small files, put together without the encoder."""

import numpy as np

from mottle.bitstream.container import Tag
from mottle.bitstream.header import Header
from mottle.structure.av1 import encoder as av1_encoder
from mottle.structure.interface import Settings
from mottle.texture.geometry import SUPERBLOCK, blocks
from mottle.texture.parameters import Parameters, coarse_channels


def structure_chunks(pixels, alpha=False):
    pixels = np.atleast_3d(pixels)
    height, width, channels = pixels.shape
    header = Header(width, height, channels + alpha, 8)
    return {Tag.HEADER: header.pack(), Tag.AV1: av1_encoder.encode(pixels, Settings(40, 1))}


def textured_chunks(pixels, weights_id, strength=32):
    """With made-up parameters, which reach more of the format than an encoder's do."""
    random, fine, coarse = np.random.default_rng(0), blocks(*pixels.shape[:2]), blocks(*pixels.shape[:2], SUPERBLOCK)
    damping = random.choice([0, 0, 0, 0, 1, 2, 4], (1, *fine))
    by_superblock = random.integers(-2, 3, (coarse_channels(weights_id), *coarse))
    grids = damping, by_superblock, random.integers(-1, 2, (4, *fine))
    return structure_chunks(pixels) | {Tag.TEXTURE: Parameters(weights_id, 50, 40, strength, *grids).pack()}
