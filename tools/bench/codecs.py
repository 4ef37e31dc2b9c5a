"""The codecs that a run can sweep. Each takes 8-bit grey or RGB and a quality from 0 to 100."""

import io
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from PIL import Image, features

import mottle
from mottle.bitstream import avif_boxes
from mottle.bitstream.errors import MottleError
from mottle.tools.bench import variants
from mottle.tools.bench.cache import codec_source_digest

try:
    import imagecodecs
except ImportError:  # as on Alpine
    imagecodecs = None  # type: ignore[assignment]

AVIF_SPEED = 4
AVIF_THREADS = 4  # libaom writes other bytes with one thread than with several, and Pillow's default follows the cores
AVIF_QUALITIES = (15, 30, 45, 60, 75)
AVIF_GRAIN_LEVEL = 25  # half of libaom's range of denoising; it sends the grain that it takes out
JPEG2000_DECIBELS = (20, 50)  # the PSNR asked for at qualities 0 and 100
_STANDARD_ERROR = 2


@dataclass(frozen=True)
class Codec:
    options: str  # in words, for the report; also part of the cache's key
    qualities: tuple[int, ...]  # the default sweep, chosen so that all codecs cover about the same fidelity
    encode: Callable[[np.ndarray, int], bytes]
    decode: Callable[[bytes], np.ndarray]
    version: Callable[[], str | None]  # None if this installation lacks the codec
    by_default: bool = True
    charged: Callable[[bytes], int] = len  # the bytes of a file that count in a comparison


def _pillow_encode(container: str, pixels: np.ndarray, quality: int, **options: Any) -> bytes:
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, container, quality=quality, **options)
    return file.getvalue()


def _pillow_decode(data: bytes) -> np.ndarray:
    return np.asarray(Image.open(io.BytesIO(data)))


def _pillow_version(library: str, feature: str) -> str | None:
    return f"{library} {features.version(feature)}" if features.check(feature) else None


def _avif_version() -> str | None:
    if not features.check("avif"):
        return None
    from PIL import _avif

    return f"libavif {features.version('avif')} ({_avif.codec_versions()})"


@contextmanager
def _hushed() -> Iterator[None]:
    """libaom's grain estimator prints its remarks straight to standard error, over the progress bar."""
    kept = os.dup(_STANDARD_ERROR)
    try:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), _STANDARD_ERROR)
        yield
    finally:
        os.dup2(kept, _STANDARD_ERROR)
        os.close(kept)


def _av1_bytes(avif: bytes) -> int:
    """Without the boxes about the AV1 stream, which are a tenth of a small crop's file and nothing to a photograph."""
    return sum(body.stop - body.start for kind, body in avif_boxes.boxes(avif) if kind == b"mdat")


def _avif(advanced: dict[str, str]) -> Codec:
    settings = (f"{key}={value}" for key, value in advanced.items())
    options = ", ".join(["4:4:4", f"speed {AVIF_SPEED}", f"{AVIF_THREADS} threads", *settings])
    # Grey goes as 4:4:4 too: that costs a few bytes, and libaom writes undecodable files for 4:0:0 with grain.
    encode = partial(
        _pillow_encode, "AVIF", speed=AVIF_SPEED, max_threads=AVIF_THREADS, subsampling="4:4:4", advanced=advanced
    )
    return Codec(options, AVIF_QUALITIES, _hushed()(encode), _pillow_decode, _avif_version, charged=_av1_bytes)


def _mottle(**options: Any) -> Codec:
    return Codec(
        ", ".join(f"{key}={value}" for key, value in options.items()) or "defaults",
        (10, 25, 40, 55, 70, 85),
        lambda pixels, quality: mottle.encode(pixels, quality, **options),
        lambda data: mottle.decode(data),
        lambda: f"mottle {mottle.__version__} (source {codec_source_digest()}), {_avif_version()}",
        by_default=not options,
    )


def _encode_jpeg2000(pixels: np.ndarray, quality: int) -> bytes:
    decibels = float(np.interp(quality, (0, 100), JPEG2000_DECIBELS))
    options = {"quality_mode": "dB", "quality_layers": [decibels], "irreversible": True, "mct": int(pixels.ndim == 3)}
    return _pillow_encode("JPEG2000", pixels, quality, **options)


CODECS = {
    "mottle": _mottle(),
    "avif": _avif({"tune": "iq"}),
    "avif-grain": _avif({"tune": "iq", "denoise-noise-level": str(AVIF_GRAIN_LEVEL)}),
    "avif-psnr": _avif({"tune": "psnr"}),
    "jxl": Codec(
        "effort 7",
        (9, 20, 45, 70, 85),
        lambda pixels, quality: bytes(imagecodecs.jpegxl_encode(pixels, level=quality, effort=7, lossless=False)),
        lambda data: imagecodecs.jpegxl_decode(data),
        lambda: imagecodecs.jpegxl_version() if imagecodecs and imagecodecs.JPEGXL.available else None,
    ),
    "webp": Codec(
        "method 6",
        (2, 15, 40, 75, 90),
        partial(_pillow_encode, "WEBP", method=6),
        _pillow_decode,
        partial(_pillow_version, "libwebp", "webp"),
    ),
    "jpeg": Codec(
        "4:2:0, progressive, optimised tables",
        (8, 20, 40, 70, 90),
        partial(_pillow_encode, "JPEG", optimize=True, progressive=True),
        _pillow_decode,
        lambda: _pillow_version("libjpeg-turbo", "libjpeg_turbo") or _pillow_version("libjpeg", "jpg"),
    ),
    "jpeg2000": Codec(
        "9/7 wavelet, to a PSNR from {} dB at quality 0 to {} dB at 100".format(*JPEG2000_DECIBELS),
        (15, 30, 45, 60, 75),
        _encode_jpeg2000,
        _pillow_decode,
        partial(_pillow_version, "OpenJPEG", "jpg_2000"),
    ),
    "mottle-wavelet": _mottle(structure="wavelet"),
    "mottle-no-texture": _mottle(texture=0),
}


def named(name: str) -> Codec:
    """One of CODECS, or mottle with options."""
    if name in CODECS:
        return CODECS[name]
    if (family := variants.family_of(name)) == "mottle":
        return _mottle(**variants.options_in(name))
    if family in CODECS:
        raise MottleError(f"{family} takes no options: only mottle does, as in mottle:texture=0")
    raise MottleError(f"there is no codec {name!r}; choose from {', '.join(CODECS)}")


def checked_name(name: str) -> str:
    """The name under which a run lists the codec."""
    named(name)
    return variants.spelt_alike(name)
