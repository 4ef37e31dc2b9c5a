"""Times mottle.js against the native decoder: python tests/web/speed.py FILE.mottle...

Run it under `taskset -c 0` for one core. It prints processor seconds, of all the browser's processes together: the best
of several runs, and a page's first decode, which also loads and compiles.
"""

import os
import shutil
import sys
import tempfile
import time
import timeit
from functools import partial
from importlib.resources import files
from pathlib import Path

import psutil  # which Dask brings
from browsers import BROWSERS, serving

import mottle

RUNS = 7
SETTLING = 5  # seconds in which a new browser is busy with itself
LOAD = "window.mottle = await import('/mottle.js'); window.bytes = await bytesAt('picture')"


def browser_seconds():
    return sum(sum(process.cpu_times()[:2]) for process in psutil.Process().children(recursive=True))


def main(paths):
    print(f"cores: {len(os.sched_getaffinity(0))}")
    for name, kind in BROWSERS.items():
        with tempfile.TemporaryDirectory() as profile, tempfile.TemporaryDirectory() as folder:
            shutil.copytree(files("mottle.web") / "built", folder, dirs_exist_ok=True)
            Path(folder, "index.html").write_text("<!doctype html>")
            browser = kind(Path(profile))
            try:
                for path in paths:
                    shutil.copy(path, Path(folder, "picture"))
                    with serving(folder) as (url, _):
                        browser.visit(url)
                        browser.run(LOAD)
                        time.sleep(SETTLING)
                        seconds = timeit.repeat(
                            partial(browser.run, "await mottle.decode(bytes)"),
                            timer=browser_seconds,
                            number=1,
                            repeat=RUNS,
                        )
                    native = min(
                        timeit.repeat(
                            partial(mottle.decode, path.read_bytes()), timer=time.process_time, number=1, repeat=RUNS
                        )
                    )
                    print(
                        f"{path.name}, {name} {browser.version}: {min(seconds):.2f}, "
                        f"first {seconds[0]:.2f}; native {native:.2f}; {min(seconds) / native:.1f} times"
                    )
            finally:
                browser.close()


if __name__ == "__main__":
    main([Path(name) for name in sys.argv[1:]])
