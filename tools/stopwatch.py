"""The child process of the speed test. It loads only the codec under test, so that its peak memory is that codec's.

Arguments: a folder that holds pixels.npy, the codec, the direction, the number of runs, and options as JSON.
"""

import io
import json
import re
import sys
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from PIL import Image

import mottle

AVIF: dict[str, Any] = {"quality": 60, "speed": 6, "subsampling": "4:4:4"}  # libavif's default speed
WARM_UP_SIDE = 64  # pixels of a corner that is coded first, so that imports are not timed


def _encode_avif(pixels: np.ndarray) -> bytes:
    file = io.BytesIO()
    Image.fromarray(pixels).save(file, "AVIF", **AVIF)
    return file.getvalue()


def _decode_avif(data: bytes) -> np.ndarray:
    return np.asarray(Image.open(io.BytesIO(data)))


def _peak_megabytes() -> float | None:
    if sys.platform == "linux":  # where getrusage() would report the parent's peak, which outlives exec()
        return int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]) * 1024 / 1e6
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return None


def _timed(work: Callable[[], object], runs: int) -> dict[str, float | None]:
    elapsed, used = [], []
    for _ in range(runs):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        elapsed.append(time.perf_counter() - wall)
        used.append(time.process_time() - cpu)
    return {"seconds": median(elapsed), "cpu_seconds": median(used), "peak_megabytes": _peak_megabytes()}


def measure(folder: Path, codec: str, direction: str, runs: int, options: dict[str, Any]) -> dict[str, float | None]:
    """Encoding leaves in `folder` the files that decoding reads."""
    whole, corner = folder / codec, folder / f"{codec}-corner"
    if direction == "encode":
        encode = _encode_avif if codec == "avif" else lambda pixels: mottle.encode(pixels, **options)
        pixels = np.load(folder / "pixels.npy")
        corner.write_bytes(encode(pixels[:WARM_UP_SIDE, :WARM_UP_SIDE]))
        coded: list[bytes] = []
        figures = _timed(lambda: coded.append(encode(pixels)), runs)
        whole.write_bytes(coded[0])
        return figures
    decode = _decode_avif if codec == "avif" else mottle.decode
    decode(corner.read_bytes())
    data = whole.read_bytes()
    return _timed(lambda: decode(data), runs)


if __name__ == "__main__":
    where, name, way, count, keywords = sys.argv[1:]
    try:
        print(json.dumps(measure(Path(where), name, way, int(count), json.loads(keywords))))
    except mottle.MottleError as error:
        sys.exit(str(error))
