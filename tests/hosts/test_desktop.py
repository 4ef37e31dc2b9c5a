"""After an install, the desktop's own programs know .mottle files and make their thumbnails."""

import base64
import configparser
import os
import shlex
import shutil

import numpy as np
import pytest
from pictures import photo, psnr
from PIL import Image, ImageCms
from programs import BUILD, decoded, output_of, run
from test_conformance import FOLDER

import mottle
from mottle.metadata import Metadata
from mottle.picture import Picture

pytestmark = pytest.mark.skipif(
    not (BUILD / "libpixbufloader-mottle.so").exists() or not shutil.which("gdk-pixbuf-thumbnailer"),
    reason="needs `make native` with gdk-pixbuf, and gdk-pixbuf-thumbnailer",
)


@pytest.fixture(scope="module")
def desktop(installed):
    """The environment in which the staged files count as installed."""
    loader, types = installed("libpixbufloader-mottle.so"), installed("mottle.xml").parent.parent
    environment = os.environ | {
        "LD_LIBRARY_PATH": str(installed("libmottle.so").parent),
        "XDG_DATA_DIRS": str(types.parent),
        "GDK_PIXBUF_MODULE_FILE": str(loader.with_name("loaders.cache")),
        "G_DEBUG": "fatal-criticals",
    }
    output_of("update-mime-database", types, env=environment)
    query = output_of("pkg-config", "--variable=gdk_pixbuf_query_loaders", "gdk-pixbuf-2.0").decode().strip()
    loader.with_name("loaders.cache").write_bytes(output_of(query, loader, env=environment))
    return environment


@pytest.fixture
def make_thumbnail(installed, desktop, tmp_path):
    """Runs the command of the thumbnailer entry, as a file manager does, and gives its result and the picture."""
    entry = configparser.ConfigParser(interpolation=None)
    entry.read(installed("mottle.thumbnailer"))
    assert entry["Thumbnailer Entry"]["MimeType"] == "image/x-mottle;"

    def make(path, side):
        target = tmp_path / "thumbnail.png"
        values = {"%s": side, "%u": path.as_uri(), "%o": target}
        result = run(*(values.get(word, word) for word in shlex.split(entry["Thumbnailer Entry"]["Exec"])), env=desktop)
        if not target.exists():
            return result, None
        with Image.open(target) as picture:
            return result, picture.copy()

    return make


@pytest.mark.parametrize(
    "name", ["texture2-colour", "texture2-grey", "soft-alpha", "lossless-deep", "wavelet-deep-grey-alpha", "one-pixel"]
)
def test_at_its_own_size_a_picture_is_shown_exactly(name, make_thumbnail):
    path = FOLDER / f"{name}.mottle"
    pixels = np.atleast_3d(decoded(path))
    levels = np.rint(pixels * (255 / np.iinfo(pixels.dtype).max))
    channels = {1: [0, 0, 0], 2: [0, 0, 0, 1], 3: [0, 1, 2], 4: [0, 1, 2, 3]}[pixels.shape[2]]
    np.testing.assert_array_equal(make_thumbnail(path, max(pixels.shape[:2]))[1], levels[..., channels])


@pytest.mark.parametrize("side", [24, 64, 200])
def test_a_large_picture_is_shrunk(side, make_thumbnail, tmp_path):
    original, path = photo("coffee")[:384, :512], tmp_path / "a name with spaces.mottle"
    path.write_bytes(mottle.encode(original, quality=70, effort=1))
    _, thumbnail = make_thumbnail(path, side)
    assert thumbnail.size == (side, side * 3 // 4)
    assert psnr(np.asarray(Image.fromarray(original).resize(thumbnail.size, Image.BOX)), np.asarray(thumbnail)) > 28


def test_a_file_is_known_by_its_content(make_thumbnail, tmp_path):
    shutil.copy(FOLDER / "texture2-colour.mottle", tmp_path / "download")
    assert make_thumbnail(tmp_path / "download", 32)[1].width == 32


def test_a_damaged_file_gets_a_message_and_no_thumbnail(make_thumbnail, tmp_path):
    (tmp_path / "cut.mottle").write_bytes((FOLDER / "texture2-colour.mottle").read_bytes()[:-1])
    result, thumbnail = make_thumbnail(tmp_path / "cut.mottle", 32)
    assert (result.returncode, thumbnail) == (1, None)
    assert b"damaged" in result.stderr


def test_a_viewer_gets_the_colour_profile(desktop, tmp_path):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    picture = Picture(photo("coffee")[:8, :8], Metadata(icc=profile))
    (tmp_path / "tagged.mottle").write_bytes(mottle.encode(picture, lossless=True))
    program = b"""#include <gdk-pixbuf/gdk-pixbuf.h>
        int main(int count, char **names) {
            g_print("%s", gdk_pixbuf_get_option(gdk_pixbuf_new_from_file(names[1], NULL), "icc-profile"));
        }"""
    flags = shlex.split(output_of("pkg-config", "--cflags", "--libs", "gdk-pixbuf-2.0").decode())
    output_of("cc", "-x", "c", "-", "-o", tmp_path / "viewer", *flags, input=program)
    assert base64.b64decode(output_of(tmp_path / "viewer", tmp_path / "tagged.mottle", env=desktop)) == profile
