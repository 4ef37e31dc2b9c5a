"""Lets Pillow open and save .mottle files."""

from collections.abc import Iterator
from contextlib import contextmanager
from inspect import signature
from typing import IO, Any, NamedTuple

from PIL import Image, ImageFile

from mottle.bitstream.arithmetic import ceil_div
from mottle.bitstream.container import SIGNATURE, Tag
from mottle.bitstream.errors import FormatError, MottleError
from mottle.bitstream.header import Header
from mottle.chunks import chunks_of, structure_tag
from mottle.decoder import decode
from mottle.files import pillow, pillow_info
from mottle.files.messages import warn
from mottle.files.samples import to_eight_bits
from mottle.metadata import Metadata
from mottle.options import SCALES

__all__ = ["register_pillow"]

_FORMAT = "MOTTLE"
_MODES = ("L", "LA", "RGB", "RGBA")  # by number of channels
_DEEP_GREY = "I;16"  # Pillow's only 16-bit mode
_PILLOWS_OWN = {"image", "format", "frame", "max_pixels"}  # arguments of `encode` that `save` does not pass on


def register_pillow() -> None:
    """Makes `Image.open` and `Image.save` handle .mottle files. Calling it again does no harm."""
    if _FORMAT not in Image.OPEN:
        Image.register_open(_FORMAT, _MottleImageFile, lambda prefix: prefix.startswith(SIGNATURE))
    Image.register_decoder(_FORMAT, _Decoder)
    Image.register_save(_FORMAT, _save)
    Image.register_save_all(_FORMAT, _save_all)
    Image.register_extension(_FORMAT, ".mottle")
    Image.register_mime(_FORMAT, "image/x-mottle")


class _DamagedImageError(FormatError, OSError):
    """Code written for Pillow catches OSError."""


@contextmanager
def _damage_as_oserror() -> Iterator[None]:
    try:
        yield
    except FormatError as error:
        raise _DamagedImageError(str(error)) from error


class _SeveralFramesError(MottleError, ValueError):
    """Pillow's own writers raise ValueError for what they cannot store."""


class _Tile(NamedTuple):
    """The four fields that Pillow's guide to plugins lists. Its own class for them is private."""

    codec_name: str
    extents: tuple[int, int, int, int]
    offset: int
    args: tuple[int, int]  # the scale, and the pixels of the whole picture


class _MottleImageFile(ImageFile.ImageFile):
    """`_open`, `_size` and `_mode` look private, but are what that guide tells a plugin to provide."""

    format = _FORMAT
    format_description = "mottle image"

    def _open(self) -> None:
        assert self.fp is not None
        with _damage_as_oserror():
            chunks = chunks_of(self.fp.read())
            header, metadata = Header.of(chunks), Metadata.of(chunks)
            structure_tag(chunks, header)  # refuses chunks that do not belong together
        self._whole_size = header.width, header.height
        self.has_gain_map = Tag.GAIN_MAP in chunks  # Pillow has no place for it, so saving warns
        self._mode = _DEEP_GREY if (header.channels, header.depth) == (1, 16) else _MODES[header.channels - 1]
        self.info |= pillow_info.info_of(metadata)
        self._set_scale(1)

    def draft(self, mode: str | None, size: tuple[int, int] | None) -> tuple[str, tuple[int, int, float, float]] | None:
        """Chooses the smallest preview that is at least `size`, as Pillow does for JPEG. The mode stays."""
        if not self.tile or not size or self.size != self._whole_size:  # loaded, or reduced already
            return None
        width, height = self.size
        scale = max((each for each in SCALES if each * size[0] <= width and each * size[1] <= height), default=1)
        self._set_scale(scale)
        return self.mode, (0, 0, width / scale, height / scale)

    def _set_scale(self, scale: int) -> None:
        width, height = self._whole_size
        self._size = ceil_div(width, scale), ceil_div(height, scale)
        tile: Any = _Tile(_FORMAT, (0, 0, *self.size), 0, (scale, width * height))
        self.tile = [tile]


class _Decoder(ImageFile.PyDecoder):
    @property
    def pulls_fd(self) -> bool:
        return True

    def decode(self, buffer: object) -> tuple[int, int]:
        assert self.fd is not None
        scale, max_pixels = self.args  # Image.open has applied Pillow's pixel limit
        with _damage_as_oserror():
            pixels = decode(self.fd.read(), scale=scale, max_pixels=max_pixels)
        if self.mode == _DEEP_GREY:
            pixels = pixels.astype("<u2", copy=False)
        elif pixels.itemsize > 1:
            warn(f"Pillow has no 16-bit {self.mode} mode, so the picture was rounded to 8 bits: use mottle.decode")
            pixels = to_eight_bits(pixels)
        self.set_as_raw(pixels.tobytes())
        return -1, 0


def _save(image: Image.Image, file: IO[bytes], filename: str | bytes) -> None:
    """Metadata is the image's own, except what the caller names: `exif=None` leaves that out."""
    from mottle.encoder import encode  # here, so that opening a file loads no encoder

    given = image.encoderinfo
    picture = pillow.from_pillow(image, {key: given[key] for key in pillow_info.KEYS if key in given})
    options = {key: given[key] for key in signature(encode).parameters.keys() - _PILLOWS_OWN if key in given}
    file.write(encode(picture, max_pixels=image.width * image.height, **options))


def _save_all(image: Image.Image, file: IO[bytes], filename: str | bytes) -> None:
    frames = sum(getattr(each, "n_frames", 1) for each in (image, *(image.encoderinfo.get("append_images") or ())))
    if frames > 1:
        raise _SeveralFramesError(f"a mottle file holds one frame, not {frames}: save each without save_all")
    _save(image, file, filename)
