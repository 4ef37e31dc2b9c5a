"""Picture files and metadata built byte by byte, so that the tests do not rest on the readers they check."""

import io
import struct
import zlib

import numpy as np
from PIL import Image, ImageCms
from PIL.ExifTags import IFD, Base

SRGB_PROFILE = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><dc:title>caf\xc3\xa9</dc:title></x:xmpmeta>'

_ADAM7 = [(0, 0, 8, 8), (0, 4, 8, 8), (4, 0, 8, 4), (0, 2, 4, 4), (2, 0, 4, 2), (0, 1, 2, 2), (1, 0, 2, 1)]


def noise(channels, dtype=np.uint8, levels=None, size=(11, 13)):
    levels = levels or np.iinfo(dtype).max + 1
    return np.random.default_rng(channels).integers(0, levels, (*size, channels)).astype(dtype)


def saved(image, format, **options):
    file = io.BytesIO()
    image.save(file, format, **options)
    return file.getvalue()


def jpeg(*segments, trailer=b"", **options):
    """A small JPEG, with these (marker, body) pairs behind its start marker."""
    data = saved(Image.fromarray(noise(3)), "JPEG", **options)
    extra = b"".join(struct.pack(">BBH", 0xFF, marker, len(body) + 2) + body for marker, body in segments)
    return data[:2] + extra + data[2:] + trailer


def png_chunk(kind, body):
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(kind + body))


def png(samples, depth=8, colour_type=2, chunks=(), interlaced=False, size=None):
    """`samples` is (H, W, C); `size` is a (width, height) to claim in place of the true one."""
    passes = [samples[y::dy, x::dx] for y, x, dy, dx in _ADAM7] if interlaced else [samples]
    rows = [row.ravel() for part in passes if part.size for row in part]
    raster = b"".join(b"\0" + np.packbits((row[:, None] >> np.arange(depth)[::-1]) & 1).tobytes() for row in rows)
    header = struct.pack(">II5B", *(size or samples.shape[1::-1]), depth, colour_type, 0, 0, interlaced)
    parts = [(b"IHDR", header), *chunks, (b"IDAT", zlib.compress(raster)), (b"IEND", b"")]
    return b"\x89PNG\r\n\x1a\n" + b"".join(png_chunk(*part) for part in parts)


def exif(orientation=1, size=(13, 11)):
    """From the TIFF header on."""
    block = Image.Exif()
    block[Base.Make], block[Base.Orientation] = "Acme", orientation
    block[IFD.Exif] = {Base.LensModel: "50 mm", Base.ExifImageWidth: size[0], Base.ExifImageHeight: size[1]}
    block[IFD.GPSInfo] = {1: "N"}
    return block.tobytes().removeprefix(b"Exif\0\0")


def parsed_exif(block):
    parsed = Image.Exif()
    parsed.load(block)
    return parsed


def profile(space, connection, tags):
    """An ICC version 2 profile of a device."""
    offset, table, body = 132 + 12 * len(tags), b"", b""
    for name, data in tags.items():
        table += name + struct.pack(">II", offset + len(body), len(data))
        body += data + bytes(-len(data) % 4)
    header = struct.pack(">I4xI4s4s4s12x4s", offset + len(body), 0x02100000, b"prtr", space, connection, b"acsp")
    d50 = struct.pack(">3i", 63190, 65536, 54061)
    return (header.ljust(68, b"\0") + d50).ljust(128, b"\0") + struct.pack(">I", len(tags)) + table + body


def grey_profile():
    return profile(b"GRAY", b"XYZ ", {b"kTRC": b"curv" + struct.pack(">4xIH", 1, 563)})


def monochrome_press_profile():
    """CMYK for a press whose inks are all neutral: any one of them at full strength prints black."""
    ramp, identity = bytes(range(256)), struct.pack(">9i", *(np.eye(3, dtype=int).ravel() << 16))
    corners = bytes([255, 128, 128]) + bytes([0, 128, 128]) * 15
    table = b"mft1" + bytes(4) + bytes([4, 3, 2, 0]) + identity + ramp * 4 + corners + ramp * 3
    return profile(b"CMYK", b"Lab ", {b"A2B0": table, b"A2B1": table})
