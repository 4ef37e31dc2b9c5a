"""Time and peak memory of mottle beside AVIF's, each direction in a process of its own."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.picture import Source, as_picture
from mottle.tools.metrics import planes

RUNS = 3


def speed(image: Source, *, runs: int = RUNS, **options: Any) -> dict[str, Any]:
    """Times `mottle.encode(image, **options)`, its decoding, and the same for AVIF (4:4:4, speed 6, quality 60).

    The result has "megapixels", and under "encode" and "decode": "times_avif", and for "mottle" and "avif" the
    median "seconds" and "cpu_seconds" of the runs, "seconds_per_megapixel", and "peak_megabytes" (None on Windows).
    """
    if runs < 1:
        raise MottleError("the number of runs must be at least 1")
    pixels = planes.eight_bit(as_picture(image).pixels)
    megapixels = pixels.shape[0] * pixels.shape[1] / 1e6
    result: dict[str, Any] = {"megapixels": megapixels}
    with tempfile.TemporaryDirectory(prefix="mottle-speed-") as folder:
        np.save(Path(folder) / "pixels.npy", pixels)
        for direction in ("encode", "decode"):
            timed = {codec: _in_child(folder, codec, direction, runs, options) for codec in ("mottle", "avif")}
            for figures in timed.values():
                figures["seconds_per_megapixel"] = figures["seconds"] / megapixels
            result[direction] = {"times_avif": timed["mottle"]["seconds"] / timed["avif"]["seconds"], **timed}
    return result


def _in_child(folder: str, codec: str, direction: str, runs: int, options: dict[str, Any]) -> dict[str, float]:
    # -P keeps the current folder, which may be full of anything, off the child's import path.
    command = [sys.executable, "-P", "-m", "mottle.tools.stopwatch", folder, codec, direction, str(runs)]
    child = subprocess.run([*command, json.dumps(options)], capture_output=True, text=True, check=False)
    if child.returncode:
        reason = child.stderr.strip().rpartition("\n")[2] or f"it ended with status {child.returncode}"
        raise MottleError(f"{codec} could not {direction} the picture: {reason}")
    return json.loads(child.stdout)
