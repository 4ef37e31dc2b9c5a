"""imagecodecs has no wheel for Alpine. PNG is read without it, and the rare kinds of file that need it say so."""

import io
import subprocess
import sys
import zlib

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal
from pictures import photo
from PIL import Image

import mottle
from mottle.files.png import chunks as png_chunks
from mottle.files.png import reading as png_reading

PIXELS = photo("chelsea")[100:124, 200:232]
DEEP = PIXELS * np.uint16(251)


def test_common_files_are_read_and_the_others_name_what_they_need(tmp_path):
    (tmp_path / "deep.png").write_bytes(imagecodecs.png_encode(DEEP))
    tifffile.imwrite(tmp_path / "deflate.tif", DEEP, compression="zlib", predictor=True)
    tifffile.imwrite(tmp_path / "lzw.tif", DEEP, compression="lzw")
    Image.fromarray(PIXELS).save(tmp_path / "usual.jpg")
    (tmp_path / "twelve.jpg").write_bytes(imagecodecs.jpeg8_encode(DEEP >> 4, bitspersample=12))
    (tmp_path / "ten.avif").write_bytes(imagecodecs.avif_encode(DEEP >> 6, bitspersample=10, speed=10))
    script = """
import sys
class Hider:
    def find_spec(name, *_):
        if name == "imagecodecs":
            raise ModuleNotFoundError(f"No module named {name!r}")
sys.meta_path.insert(0, Hider)
from mottle.cli.main import main
main(sys.argv[1:])
"""
    command = [sys.executable, "-c", script, "encode", tmp_path, "--lossless", "-o", tmp_path / "out"]
    said = subprocess.run(command, capture_output=True, text=True).stderr
    assert said.count("needs the package imagecodecs") == 3, said
    assert (tmp_path / "out" / "usual.mottle").exists()
    for name in ("deep", "deflate"):
        assert_array_equal(mottle.decode(tmp_path / "out" / f"{name}.mottle"), DEEP)


def with_stream(change):
    file = io.BytesIO()
    Image.fromarray(PIXELS).save(file, "PNG")
    header, data, end = (bytes(chunk) for _, chunk in png_chunks.split(file.getvalue())[0])
    return png_chunks.SIGNATURE + header + change(data) + end


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data[:-1] + bytes([data[-1] ^ 1]),
        lambda data: png_chunks.pack(b"IDAT", zlib.compress(zlib.decompress(data[8:-4])[: -(1 + 32 * 3)])),
        lambda data: png_chunks.pack(b"NEWS", b"") + data,
    ],
    ids=["checksum", "a row short", "unknown critical chunk"],
)
@pytest.mark.parametrize("library", [imagecodecs.png_decode, None], ids=["libpng", "Pillow"])
def test_a_damaged_png_is_refused_either_way(change, library, monkeypatch, tmp_path):
    monkeypatch.setattr(png_reading, "png_decode", library)
    (tmp_path / "sound.png").write_bytes(with_stream(bytes))
    (tmp_path / "damaged.png").write_bytes(with_stream(change))
    assert_array_equal(mottle.decode(mottle.encode(tmp_path / "sound.png", lossless=True)), PIXELS)
    with pytest.raises(mottle.MottleError, match="damaged"):
        mottle.encode(tmp_path / "damaged.png")
