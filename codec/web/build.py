"""Makes the files in built/. `make web` installs the compilers and runs this; with --check it only compares.

The compilers are pinned, so the script and the WebAssembly come out byte for byte the same everywhere. The weights
pass through floating-point products and zlib, which differ between machines, so they are compared by value.
"""

import argparse
import subprocess
import sys
import tempfile
import zlib
from pathlib import Path

import numpy as np

from mottle.bitstream.compression import RAW_DEFLATE
from mottle.structure.wavelet import weights as wavelet_weights
from mottle.texture.draw import evaluation, synthesis
from mottle.texture.geometry import SUPERBLOCK, blocks
from mottle.texture.model import COARSE, FINE
from mottle.texture.parameters import MODELS, STRENGTH_UNIT, Parameters

HERE = Path(__file__).resolve().parent
BUILT = HERE / "built"
_ROOT = HERE.parent.parent

_C_FLAGS = [
    *(
        "--target=wasm32-freestanding",
        "-nostdlib",
        "-Wl,--no-entry",
        "-s",
        "-Wall",
        "-Wno-unknown-pragmas",
        "-Wno-missing-braces",
    ),
    *("-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"),  # as for Python's kernel
    *("-fwrapv", "-fno-builtin"),  # pyramid.c and include/string.h say why
]
_FEATURES = "mvp+simd128+bulk_memory+nontrapping_fptoint+sign_ext"
_KERNELS = {"mottle.wasm": _FEATURES, "mottle-relaxed.wasm": _FEATURES + "+relaxed_simd"}
_ROUNDING = 1e-6  # the most by which two machines' float32 products of a weight and a window differ


def weights() -> dict[str, np.ndarray]:
    """The 32-bit words of each file of weights."""
    files = {f"mottle-texture-{identifier}.bin": _texture_model(identifier) for identifier in MODELS}
    identifiers = range(1, wavelet_weights.CURRENT + 1)
    return files | {f"mottle-alpha-{identifier}.bin": _alpha_model(identifier) for identifier in identifiers}


def _texture_model(weights_id: int) -> np.ndarray:
    """The reach, the program's length, the program and its numbers. Regions run the same program with no noise."""
    side = SUPERBLOCK  # a program serves every size
    fine, coarse = blocks(side, side), blocks(side, side, SUPERBLOCK)
    grids = np.zeros((1, *fine)), np.zeros((COARSE, *coarse)), np.zeros((FINE, *fine))
    parameters = Parameters(weights_id, 0, 0, STRENGTH_UNIT, *grids)
    kinds = tuple(map(evaluation.kind_of, synthesis.inputs_of(np.zeros((side, side, 3), np.uint8), parameters, 1)))
    program = evaluation.program_of(synthesis.details, kinds, (None,), weights_id=weights_id, noisy=(True,))
    head = np.array([program.reach, len(program.words)], np.int32)
    return np.concatenate([head, program.words, program.numbers.view(np.int32)])


def _alpha_model(identifier: int) -> np.ndarray:
    """The `Model` of kernel/pyramid.c."""
    names = "predictors pools first kind_bias level_bias channel_bias second second_bias last last_bias tables"
    matrices = "predictors", "pools", "first", "second", "last"
    with np.load(Path(wavelet_weights.__file__).with_name(f"weights-{identifier}.npz")) as archive:
        arrays = {name: archive[f"lossless.{name}"] for name in names.split()}
    parts = [(array.mT if name in matrices else array).ravel() for name, array in arrays.items()]
    return np.concatenate(parts, dtype=np.int32)


def packed(words: np.ndarray) -> bytes:
    """Every word's lowest byte, then every second byte and so on, deflated. Most numbers are float16 made wider, so
    their low bytes are zeros and cost nothing. It is compressed here since servers compress only types they know."""
    return zlib.compress(words.astype("<i4").view(np.uint8).reshape(-1, 4).T.tobytes(), 9, RAW_DEFLATE)


def holds(path: Path, words: np.ndarray) -> bool:
    """Whether a file of weights has these words; where they are a program's numbers, to within rounding."""
    if not path.exists():
        return False
    planes = np.frombuffer(zlib.decompress(path.read_bytes(), RAW_DEFLATE), np.uint8).reshape(4, -1)
    stored = planes.T.copy().view("<i4").ravel()
    exact = 2 + words[1] if "texture" in path.name else len(words)
    return (
        len(stored) == len(words)
        and np.array_equal(stored[:exact], words[:exact])
        and np.allclose(stored[exact:].view("<f4"), words[exact:].view(np.float32), _ROUNDING, _ROUNDING)
    )


def _kernel(features: str) -> bytes:
    sources = sorted(path.name for path in (HERE / "kernel").glob("*.c"))
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder, "mottle.wasm")
        command = [sys.executable, "-m", "ziglang", "cc", f"-mcpu={features}", *_C_FLAGS, "-Iinclude", *sources]
        subprocess.run([*command, "-o", str(output)], cwd=HERE / "kernel", check=True)
        return output.read_bytes()


def _script(source: str, format: str = "esm") -> bytes:
    """Not minified, so that it can be read; compressed, that costs a few kilobytes."""
    command = [str(_ROOT / "node_modules/.bin/esbuild"), source, "--bundle", f"--format={format}", "--target=es2022"]
    command += [
        "--external:./mottle.js",
        "--banner:js=// Part of mottle (MIT licence). Made by `make web`: do not edit.",
    ]
    return subprocess.run(command, cwd=HERE, check=True, stdout=subprocess.PIPE).stdout


def changed_files() -> dict[str, bytes]:
    """What built/ should hold, and does not."""
    files = {"mottle.js": _script("source/mottle.ts")}
    files["mottle.d.ts"] = (HERE / "source/api.d.ts").read_bytes()
    files["gallery.js"] = _script("source/gallery.ts", "iife")  # no module, so that it runs from a disk too
    return {
        name: data for name, data in files.items() if not (BUILT / name).exists() or (BUILT / name).read_bytes() != data
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Builds the browser decoder.")
    parser.add_argument("--check", action="store_true", help="write nothing, and fail if a built file is out of date")
    check, changed = parser.parse_args().check, changed_files()
    if check and changed:
        raise SystemExit(f"out of date: {', '.join(changed)}. Run `make web`, and commit what it writes.")
    for name, data in changed.items():
        (BUILT / name).write_bytes(data)
        print(f"{name}: {len(data):,} bytes")


if __name__ == "__main__":
    main()
