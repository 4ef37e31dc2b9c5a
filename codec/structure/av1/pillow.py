"""What both directions need of Pillow."""

import io

import numpy as np
from PIL import AvifImagePlugin, Image

from mottle.bitstream.errors import FormatError, MottleError

LIBRARY_ERRORS = (OSError, RuntimeError, SyntaxError, ValueError)  # what Pillow makes of libavif's results
_MODES = {1: "L", 3: "RGB"}


def to_image(pixels: np.ndarray) -> Image.Image:
    return Image.fromarray(pixels[..., 0] if pixels.shape[2] == 1 else pixels)


def can_encode() -> bool:
    """Whether Pillow's libavif has libaom's encoder. Builds by distributions may have only rav1e or SVT-AV1."""
    if not AvifImagePlugin.SUPPORTED:
        return False
    try:
        Image.new("L", (1, 1)).save(io.BytesIO(), "AVIF", codec="aom", speed=10, max_threads=1)
    except LIBRARY_ERRORS:
        return False
    return True


def require_avif() -> None:
    if not AvifImagePlugin.SUPPORTED:
        raise MottleError("this Pillow was built without AVIF support: install Pillow from PyPI")


def decoded_samples(avif: bytes, channels: int, threads: int) -> bytes:
    """The rows of an AVIF file without alpha, as grey or RGB."""
    require_avif()
    try:
        samples, mode = _decoded_directly(avif, threads)
        if mode == _MODES[channels]:
            return samples
    except (AttributeError, TypeError, *LIBRARY_ERRORS):
        pass  # another Pillow's inner interface, or a fault that the documented way will name
    try:
        # Not Image.open, which would apply Pillow's pixel limit on top of the caller's.
        return AvifImagePlugin.AvifImageFile(io.BytesIO(avif)).convert(_MODES[channels]).tobytes()
    except LIBRARY_ERRORS as error:
        if "no codec" in str(error).lower():
            raise MottleError("this Pillow was built without an AV1 decoder: install Pillow from PyPI") from error
        raise FormatError("damaged file: the AV1 data cannot be decoded") from error


def _decoded_directly(avif: bytes, threads: int) -> tuple[bytes, str]:
    """Pillow's inner decoder takes a thread count, and spares three copies, which take as long as the decoding."""
    decoder = AvifImagePlugin._avif.AvifDecoder(avif, AvifImagePlugin.DECODE_CODEC_CHOICE, threads)
    return decoder.get_frame(0)[0], decoder.get_info()[2]
