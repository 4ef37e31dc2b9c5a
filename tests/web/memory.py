"""Measures mottle.js's memory on a long page: python tests/web/memory.py FILE [BROWSER...]

The page shows FILE under 500 addresses, one below the other, and is scrolled to each in turn until that is drawn.
It prints the most that the script has held in drawn pictures, and the memory of all the browser's processes.
"""

import shutil
import sys
import tempfile
from importlib.resources import files
from pathlib import Path

import psutil  # which Dask brings
from browsers import BROWSERS, serving

import mottle

PICTURES, STRETCH = 500, 50
COUNT_BLOBS = """
const sizes = new Map(), {createObjectURL, revokeObjectURL} = URL;
window.most = 0;
URL.revokeObjectURL = (address) => { sizes.delete(address); revokeObjectURL(address) };
URL.createObjectURL = (blob) => {
  const address = createObjectURL(blob);
  most = Math.max(most, [...sizes.set(address, blob.size).values()].reduce((sum, size) => sum + size));
  return address;
};
await import("/mottle.js");
"""
SCROLL = """
for (const image of $$("img").slice(...args)) {
  image.scrollIntoView();
  await until(() => image.dataset.mottle === "drawn");
}
return most;
"""


def browser_megabytes():
    return sum(process.memory_full_info().pss for process in psutil.Process().children(recursive=True)) / 1e6


def main(path, names):
    found = mottle.info(path)
    size = f'width={found.width} height={found.height} style="display: block"'
    images = (f'<img loading=lazy src="picture{path.suffix}?{number}" {size}>' for number in range(PICTURES))
    with tempfile.TemporaryDirectory() as folder, serving(folder) as (url, _):
        shutil.copytree(files("mottle.web") / "built", folder, dirs_exist_ok=True)
        shutil.copy(path, Path(folder, f"picture{path.suffix}"))
        Path(folder, "index.html").write_text(f"<!doctype html>{''.join(images)}")
        for name in names:
            browser = BROWSERS[name](Path(tempfile.mkdtemp(dir=folder)))
            try:
                browser.visit(url)
                browser.run(COUNT_BLOBS)
                for end in range(STRETCH, PICTURES + 1, STRETCH):
                    held = browser.run(SCROLL, end - STRETCH, end) / 1e6
                    print(f"{name}, {end} pictures: {held:.0f} MB held at most, {browser_megabytes():.0f} MB in all")
            finally:
                browser.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] or BROWSERS)
