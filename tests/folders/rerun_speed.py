"""Times a rerun over one folder of small pictures, all done already: python tests/folders/rerun_speed.py 5000 20000

The pictures are copies of one, so that the first run need code only that. A rerun reads each file all the same.
"""

import io
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import Executor, Future
from pathlib import Path

import numpy as np
from PIL import Image

import mottle

SIDE = 64


class CodingOnce(Executor):
    def __init__(self):
        self.first = Future()

    def submit(self, function, /, *arguments):
        if not self.first.done():
            self.first.set_result(function(*arguments))
        again = Future()
        again.set_result(self.first.result())
        return again


def main(counts):
    picture = io.BytesIO()
    Image.fromarray(np.random.default_rng(0).integers(0, 99, (SIDE, SIDE, 3), np.uint8)).save(
        picture, "JPEG", quality=95
    )
    with tempfile.TemporaryDirectory() as temporary:
        source, coded = Path(temporary, "in"), Path(temporary, "out")
        source.mkdir()
        for done, count in zip([0, *counts], counts, strict=False):
            for number in range(done, count):
                (source / f"{number}.jpg").write_bytes(picture.getvalue())
            mottle.encode_folder(source, coded, executor=CodingOnce())
            start = time.perf_counter()
            before = resource.getrusage(resource.RUSAGE_CHILDREN)
            subprocess.run([sys.executable, "-m", "mottle", "encode", source, "-o", coded], check=True)
            seconds, after = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN)
            working = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
            print(f"{count:,} files: {seconds:.1f} s, {working:.1f} s of processor time", flush=True)


if __name__ == "__main__":
    main(sorted(map(int, sys.argv[1:])))
