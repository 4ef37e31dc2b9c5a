"""A file taken apart: the pictures that the decoder builds up, and the model of each region."""

from dataclasses import dataclass

import numpy as np

from mottle.bitstream.container import Tag
from mottle.bitstream.header import MAX_PIXELS, Header
from mottle.chunks import chunks_of
from mottle.decoder import decode
from mottle.decomposition.coded import CodedPicture
from mottle.decomposition.region_textures import RegionTexture, textures_of
from mottle.files.atomic import Readable, contents
from mottle.parallel import limit_threads
from mottle.texture.geometry import BLOCK


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The three pictures are (H, W) for grey, else (H, W, 3). They have no alpha."""

    structure: np.ndarray  # what `decode` gives with texture=0
    mean: np.ndarray  # the picture with everything but its noise
    noise: np.ndarray  # signed: the decoded picture less the mean
    labels: np.ndarray  # (H, W) uint8: 0, or a region's number from 1
    regions: tuple[RegionTexture, ...]  # the first has label 1


def layers(data: Readable, *, seed: int = 0, threads: int | None = None, max_pixels: int = MAX_PIXELS) -> Decomposition:
    """What is coded and what is drawn in a file, and from which models. The arguments are those of `decode`.

    `mean + noise` is exactly the colour that `decode` gives for this seed.
    """
    with contents(data) as whole, limit_threads(threads):
        decoded = np.atleast_3d(decode(whole, seed=seed, threads=threads, max_pixels=max_pixels))
        chunks = chunks_of(whole)
        header = Header.of(chunks)
        height, width, channels = header.colour_shape

        def colour(pixels: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(pixels[..., 0] if channels == 1 else pixels[..., :channels])

        if chunks.keys() & {Tag.TEXTURE, Tag.FIELDS}:
            structure = np.atleast_3d(decode(whole, texture=0, threads=threads, max_pixels=max_pixels))
            coded = CodedPicture.of(chunks, header)  # with seed 0, so that the models do not depend on the seed
            mean, regions = coded.as_decoded(coded.mean), textures_of(coded)
            labels = np.ascontiguousarray(coded.labels.repeat(BLOCK, 0).repeat(BLOCK, 1)[:height, :width])
        else:
            structure, mean, regions, labels = decoded, decoded.copy(), (), np.zeros((height, width), np.uint8)
        noise = np.subtract(colour(decoded), colour(mean), dtype=f"i{2 * decoded.itemsize}")
        return Decomposition(colour(structure), colour(mean), noise, labels, regions)
