"""Makes the README's picture from testimages/: python scripts/make_equal_size.py"""

import shutil
import tempfile
from pathlib import Path

from mottle.tools import bench

ROOT = Path(__file__).parent.parent
PICTURE = ROOT / "testimages" / "chelsea.png"
SIDE, QUALITY = 300, 35  # of the crop from the picture's centre, and of mottle's file

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        bench.run(PICTURE, folder, codecs=["mottle", "avif"], metrics=["psnr"], crop=SIDE, crop_quality=QUALITY)
        shutil.copyfile(Path(folder, "equal-size", PICTURE.name), ROOT / "docs/images/equal-size.png")
