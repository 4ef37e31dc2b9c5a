"""Small folders of photographs, and ways to look at what a job made of them."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from pictures import photo
from PIL import Image
from PIL.ExifTags import IFD, Base

from mottle.bitstream.gain_map import ChannelGains, Gains
from mottle.cli.main import main
from mottle.files.gain_map import GainMap
from mottle.files.picture import Picture
from mottle.files.writing import picture_bytes

COFFEE = photo("coffee")


def scene(number):
    """64 x 48 pixels, unlike those of any other number from 0 to 7."""
    return COFFEE[40 * number :, 70 * number :][:48, :64]


def shoot(path, number, date=None, **options):
    """Saves a scene, with a camera's EXIF if there is a date."""
    if date:
        options["exif"] = exif = Image.Exif()
        exif[Base.Make], exif[Base.Model], exif[IFD.Exif] = "Acme", "One", {Base.DateTimeOriginal: date}
    put(path, b"")
    Image.fromarray(scene(number)).save(path, quality=98, **options)


def ultra_hdr(number):
    ramp = np.tile(np.arange(0, 256, 8, np.uint8), (24, 1))[..., None]
    return picture_bytes(Picture(scene(number), gain_map=GainMap(ramp, Gains(0, 2, (ChannelGains(0, 2),)))), "jpg")


def put(path, data):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_bytes(data)


def flip(path, place=40):
    data = bytearray(Path(path).read_bytes())
    data[place] ^= 1
    Path(path).write_bytes(data)


def exiftool(*arguments):
    if not shutil.which("exiftool"):
        pytest.skip("needs ExifTool")
    subprocess.run(["exiftool", "-q", "-overwrite_original", *arguments], check=True)


def run(line):
    return main(line.split())


def tree(folder):
    """Every file's bytes by its path within the folder. A folder or a link has None."""
    paths = sorted(Path(folder).rglob("*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() if path.is_file() else None for path in paths}


def listing(folder):
    """The files that are not hidden."""
    return sorted(path.relative_to(folder).as_posix() for path in Path(folder).rglob("[!.]*") if path.is_file())


def statuses(outcomes):
    return {outcome.source.name: outcome.status for outcome in outcomes}
