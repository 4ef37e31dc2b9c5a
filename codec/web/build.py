"""Makes the files in built/. `make web` installs the compilers and runs this; with --check it only compares.

The compilers are pinned, so the script and the WebAssembly come out byte for byte the same everywhere. The weights
pass through zlib, which differs between machines, so they are compared unpacked.
"""

import argparse
import subprocess
import tempfile
from importlib import import_module
from pathlib import Path

from mottle.native.decoding import WEIGHTS
from mottle.web import packing

HERE = Path(__file__).resolve().parent
BUILT = HERE / "built"
_ROOT = HERE.parent.parent
_NATIVE = WEIGHTS.parent

_C_FLAGS = [
    *("--target=wasm32-wasi", "-mexec-model=reactor", "-Wall", "-Wno-missing-braces"),  # no system call is linked
    *("-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"),  # as for Python's extension
]
_FEATURES = "mvp+simd128+bulk_memory+nontrapping_fptoint+sign_ext"
_LIBRARIES = {"mottle.wasm": _FEATURES, "mottle-relaxed.wasm": _FEATURES + "+relaxed_simd"}
# Nearly all of the time goes into these files, so they are vectorised. Full optimisation would save a tenth of the
# time, and add a fifth to the size.
_HOT = {"fields", "forecast", "fourier", "image", "machine", "merging", "restoration"}


def weights() -> dict[str, bytes]:
    """What each file of weights holds, unpacked."""
    return {f"mottle-{path.name}": path.read_bytes() for path in sorted(WEIGHTS.glob("*.bin"))}


def _library(features: str) -> bytes:
    zig = Path(import_module("ziglang").__path__[0], "zig")
    compiler = [str(zig), "cc", f"-mcpu={features}", *_C_FLAGS]
    sources = [*sorted(_NATIVE.glob("library/*.c")), _NATIVE / "hosts/wasm/host.c"]
    with tempfile.TemporaryDirectory() as folder:
        objects = [str(Path(folder, f"{source.stem}.o")) for source in sources]
        for source, output in zip(sources, objects, strict=True):
            level = "-Os" if source.stem in _HOT else "-Oz"
            command = [*compiler, level, "-g0", "-c", str(source.relative_to(_NATIVE)), "-o", output]
            subprocess.run(command, cwd=_NATIVE, check=True)
        subprocess.run([*compiler, "-Oz", "-s", *objects, "-o", "mottle.wasm"], cwd=folder, check=True)
        return Path(folder, "mottle.wasm").read_bytes()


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
    files = {name: _library(features) for name, features in _LIBRARIES.items()}
    files["mottle.js"] = _script("source/mottle.ts")
    files["mottle.d.ts"] = (HERE / "source/api.d.ts").read_bytes()
    files["gallery.js"] = _script("source/gallery.ts", "iife")  # no module, so that it runs from a disk too
    changed = {
        name: data for name, data in files.items() if not (BUILT / name).exists() or (BUILT / name).read_bytes() != data
    }
    for name, words in weights().items():
        if not ((BUILT / name).exists() and packing.holds((BUILT / name).read_bytes(), words)):
            changed[name] = packing.packed(words)
    return changed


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
