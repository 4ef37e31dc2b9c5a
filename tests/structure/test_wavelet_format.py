"""Chunks W, L and A mean the same on every machine, match docs/format/, and survive damage."""

import hashlib
import json
import os
import platform
import subprocess
import sys
from contextlib import suppress
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
import reference_wavelet as reference

from mottle.bitstream.errors import FormatError
from mottle.structure.lossless import decoder as lossless_decoder
from mottle.structure.wavelet import decoder as wavelet_decoder

# Each is named CHUNK-HxWxC-DEPTH-what. pixels.json has the SHA-256 of its samples as little-endian 16-bit numbers.
FOLDER = Path(__file__).parent / "wavelet_streams"
EXPECTED = json.loads((FOLDER / "pixels.json").read_text())
SMALL = [name for name in EXPECTED if "large" not in name]
KERNELS = ["Nehalem", "Sandybridge"] if platform.machine() in ("x86_64", "AMD64") else ["ARMV8"]


def stream(name):
    chunk, shape, depth, _ = name.split("-", 3)
    coder = wavelet_decoder if chunk == "W" else lossless_decoder
    return coder, (FOLDER / f"{name}.bin").read_bytes(), tuple(map(int, shape.split("x"))), int(depth)


def digest(pixels):
    return hashlib.sha256(pixels.astype("<u2").tobytes()).hexdigest()


def digests():
    return {name: digest(coder.decode(*rest)) for name in EXPECTED for coder, *rest in [stream(name)]}


def test_stored_streams_decode_as_they_always_have():
    assert digests() == EXPECTED


@pytest.mark.parametrize(("kernel", "threads"), [(KERNELS[0], 1), (KERNELS[-1], 2), ("", 3)])
def test_other_blas_kernels_and_thread_counts_give_the_same_samples(kernel, threads):
    script = (
        "import json, threadpoolctl, test_wavelet_format as t;"
        "from mottle import native;"
        "native.built = lambda: None;"  # libmottle would leave BLAS nothing to do
        f"threadpoolctl.threadpool_limits({threads}); print(json.dumps(t.digests()))"
    )
    environment = os.environ | {"OPENBLAS_THREAD_TIMEOUT": "4"} | ({"OPENBLAS_CORETYPE": kernel} if kernel else {})
    output = subprocess.check_output([sys.executable, "-c", script], cwd=FOLDER.parent, env=environment)
    assert json.loads(output) == EXPECTED


@pytest.mark.parametrize("name", SMALL)
def test_a_decoder_written_from_the_docs_agrees(name):
    coder, *arguments = stream(name)
    if coder is wavelet_decoder:
        assert digest(reference.decode_w(*arguments)) == EXPECTED[name]
        assert np.array_equal(reference.decode_w(*arguments, 2), wavelet_decoder.decode(*arguments, 4))
    else:
        assert digest(reference.decode_l(*arguments)) == EXPECTED[name]


def test_the_weights_are_small_and_keep_float_arithmetic_exact():
    assert len((files("mottle.structure.wavelet") / "weights-1.npz").read_bytes()) < 200_000
    for part in ("lossy", "lossless", "restorer"):
        arrays = reference.weights(1, part)
        bias = sum(np.abs(array).max() for name, array in arrays.items() if "bias" in name)
        for name, array in arrays.items():
            if name in ("first", "second", "last") or name.startswith("kernel"):
                rows = array.reshape(len(array), -1)
                # Only the restorer's first layer has inputs of both signs.
                sides = [np.abs(rows)] if name == "kernel0" else [rows.clip(min=0), (-rows).clip(min=0)]
                assert max(side.sum(axis=1).max() for side in sides) * 2047 + bias < 2**24
        if part != "restorer":
            assert arrays["tables"].min() >= 1 and (arrays["tables"].sum(axis=1) == 2**24).all()
            assert int(np.abs(arrays["predictors"]).sum(axis=(1, 2)).max()) * 2**24 * 4096 < 2**53


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SMALL)
def test_damaged_payloads_give_pixels_or_a_format_error(name):
    coder, payload, shape, depth = stream(name)
    random = np.random.default_rng(len(payload))
    for trial in range(16):
        damaged = bytearray(payload)
        start = random.integers(min(len(payload), 16 if trial % 2 else len(payload)))
        length = (1, 1, len(payload) - start, 0)[trial % 4]
        damaged[start : start + length if length else None] = random.bytes(length)
        scale = (1, 1, 4)[trial % 3]
        with suppress(FormatError):
            pixels = coder.decode(bytes(damaged), shape, depth, scale)
            assert pixels.shape == (-(-shape[0] // scale), -(-shape[1] // scale), shape[2])
            assert pixels.itemsize == depth // 8
