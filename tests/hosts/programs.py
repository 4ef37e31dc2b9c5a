"""The programs that `make native` and `make fuzzer` build. Their tests skip until then."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent.parent
BUILD = ROOT / "build" / "native"
DECODE = Path(os.environ.get("MOTTLE_DECODE", BUILD / "mottle-decode"))  # .ci/platforms names an emulated one

needs_native = pytest.mark.skipif(not DECODE.exists(), reason="needs `make native`")


def run(*command, **keywords):
    return subprocess.run([*map(str, command)], capture_output=True, **keywords)


def output_of(*command, **keywords):
    result = run(*command, **keywords)
    assert result.returncode == 0, result.stderr.decode(errors="replace")
    return result.stdout


def from_pam(data):
    """Pixels in the shape that `mottle.decode` gives."""
    head, samples = data.split(b"\nENDHDR\n", 1)
    signature, *lines = head.decode().split("\n")
    fields = dict(line.split() for line in lines)
    height, width, channels = (int(fields[name]) for name in ("HEIGHT", "WIDTH", "DEPTH"))
    assert signature == "P7"
    assert fields["TUPLTYPE"] == ("GRAYSCALE", "GRAYSCALE_ALPHA", "RGB", "RGB_ALPHA")[channels - 1]
    kind = {"255": "u1", "65535": "u2"}[fields["MAXVAL"]]
    pixels = np.frombuffer(samples, ">" + kind).astype(kind).reshape(height, width, channels)
    return pixels[..., 0] if channels == 1 else pixels


def decoded(path, *options):
    return from_pam(output_of(DECODE, *options, path, "-"))


def assert_refused(result, reason, code=1):
    assert (result.returncode, result.stdout) == (code, b"")
    (line,) = result.stderr.decode().splitlines()
    assert line.startswith("mottle-decode: ")
    assert reason in line
