"""Cuts the middle out of each picture, as for the "photos" of docs/results.md.

python scripts/crop_middles.py PICTURE... -o FOLDER
"""

import argparse
import io
import sys
from pathlib import Path

from PIL import Image

from mottle import MottleError
from mottle.files.atomic import write_bytes

SIDE = 512  # pixels


def middle(path: Path) -> bytes:
    """A PNG of the samples as they are stored: neither an orientation nor a colour profile is applied or kept."""
    with Image.open(path) as picture:
        if min(picture.size) < SIDE:
            raise MottleError(f"{path.name!r} is smaller than {SIDE} pixels square")
        left, top = ((length - SIDE) // 2 for length in picture.size)
        crop = picture.crop((left, top, left + SIDE, top + SIDE)).convert("RGB")
    file = io.BytesIO()
    crop.save(file, "PNG", icc_profile=None)
    return file.getvalue()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pictures", nargs="+", type=Path)
    parser.add_argument("-o", "--output", type=Path, required=True, help="a folder")
    args = parser.parse_args()
    args.output.mkdir(parents=True, exist_ok=True)
    for path in args.pictures:
        write_bytes(args.output / f"{path.stem}.png", middle(path), force=False)


if __name__ == "__main__":
    try:
        main()
    except (MottleError, OSError) as error:
        sys.exit(str(error))
