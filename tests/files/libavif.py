"""The gain-map functions of the libavif inside Pillow, which Pillow itself does not offer."""

import ctypes
from contextlib import contextmanager
from ctypes import byref, c_float, c_size_t, c_uint16, c_uint32, c_void_p

import numpy as np
import pytest
from PIL import _avif

# Offsets of fields in avif.h of libavif 1.2 and later 1.x, on a 64-bit machine.
_DECODER_IMAGE, _DECODER_CONTENT, _IMAGE_TRANSFORMS, _IMAGE_TURNS, _IMAGE_GAIN_MAP = 48, 436, 116, 160, 216
_RGB_DEPTH, _RGB_PIXELS, _RGB_BYTES, _ENCODER_SPEED = 8, 48, 64, 8
_ALL_CONTENT, _TURNED, _BT709_PRIMARIES, _PQ = 7, 4, 1, 16
_WHITE = 203  # cd/m2


def _pointer(address):
    return c_void_p.from_address(address)


@contextmanager
def _decoded(data):
    library = ctypes.CDLL(_avif.__file__)
    if not hasattr(library, "avifImageApplyGainMap") or ctypes.sizeof(c_void_p) != 8:
        pytest.skip("needs the functions of a 64-bit libavif 1.2")
    library.avifDecoderCreate.restype = library.avifEncoderCreate.restype = c_void_p
    decoder = c_void_p(library.avifDecoderCreate())
    try:
        c_uint32.from_address(decoder.value + _DECODER_CONTENT).value = _ALL_CONTENT
        assert not library.avifDecoderSetIOMemory(decoder, data, c_size_t(len(data)))
        assert not library.avifDecoderParse(decoder) and not library.avifDecoderNextImage(decoder)
        image = _pointer(decoder.value + _DECODER_IMAGE)
        assert _pointer(image.value + _IMAGE_GAIN_MAP), "libavif finds no gain map"
        yield library, image
    finally:
        library.avifDecoderDestroy(decoder)


def hdr_light(data, headroom):
    """(H, W, 3) linear light, white being 1, on a display with so many stops of headroom."""
    with _decoded(data) as (library, image):
        rgb, diagnostics = ctypes.create_string_buffer(_RGB_BYTES), ctypes.create_string_buffer(256)
        library.avifRGBImageSetDefaults(rgb, image)
        c_uint32.from_buffer(rgb, _RGB_DEPTH).value = 16
        gain_map, codes = _pointer(image.value + _IMAGE_GAIN_MAP), (c_uint16(_BT709_PRIMARIES), c_uint16(_PQ))
        assert not library.avifImageApplyGainMap(image, gain_map, c_float(headroom), *codes, rgb, None, diagnostics)
        width, height = (c_uint32 * 2).from_buffer(rgb)
        samples = ctypes.string_at(c_void_p.from_buffer(rgb, _RGB_PIXELS), width * height * 8)
        library.avifRGBImageFreePixels(rgb)
    root = (np.frombuffer(samples, np.uint16).reshape(height, width, 4)[..., :3] / 0xFFFF) ** (32 / 2523)
    return 10000 / _WHITE * (np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)) ** (8192 / 1305)


def rewritten(data, turns=0):
    """The picture and its map as libavif's own encoder writes them, marked as turned anticlockwise so many times."""
    with _decoded(data) as (library, image):
        c_uint32.from_address(image.value + _IMAGE_TRANSFORMS).value = _TURNED * bool(turns)
        ctypes.c_uint8.from_address(image.value + _IMAGE_TURNS).value = turns
        encoder, output = c_void_p(library.avifEncoderCreate()), (c_size_t * 2)()
        c_uint32.from_address(encoder.value + _ENCODER_SPEED).value = 10
        assert not library.avifEncoderWrite(encoder, image, byref(output))
        file = ctypes.string_at(*output)
        library.avifRWDataFree(byref(output))
        library.avifEncoderDestroy(encoder)
    return file
