"""From a picture to a file."""

from mottle.bitstream import container
from mottle.bitstream.container import Tag
from mottle.bitstream.header import MAX_PIXELS, Header
from mottle.picture import Source, as_picture
from mottle.structure import av1
from mottle.structure.interface import Settings


def encode(
    image: Source,
    quality: float = 60,
    *,
    target_size: int | None = None,
    effort: int = 5,
    lossless: bool = False,
    texture: float = 1.0,
    structure: str = "auto",
    format: str = "mottle",
    strip: bool = False,
    frame: int | None = None,
    max_pixels: int = MAX_PIXELS,
) -> bytes:
    picture = as_picture(image, frame=frame, max_pixels=max_pixels)
    height, width, channels = picture.pixels.shape
    header = Header(width, height, channels, 8 * picture.pixels.itemsize)
    coded = av1.encode(picture.pixels[..., : header.colour_shape[2]], Settings(quality, effort))
    return container.pack({Tag.HEADER: header.pack(), **picture.metadata.chunks(), Tag.AV1: coded})
