"""Makes the README's picture from testimages/: python docs/images/make_equal_size.py"""

import shutil
import tempfile
from pathlib import Path

from mottle.tools import bench

HERE = Path(__file__).parent
PICTURE = HERE.parent.parent / "testimages" / "chelsea.png"
SIDE, QUALITY = 300, 35  # of the crop from the picture's centre, and of mottle's file

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        bench.run(PICTURE, folder, codecs=["mottle", "avif"], metrics=["psnr"], crop=SIDE, crop_quality=QUALITY)
        shutil.copyfile(Path(folder, "equal-size", PICTURE.name), HERE / "equal-size.png")
