"""Usage: check_wheel.py WHEEL. Fails unless it is tagged abi3 and holds exactly the tracked files and libmottle."""

import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).parent.parent
NOT_INSTALLED = (".c", ".h", ".md", ".LICENSE")  # licences go beside the wheel's metadata
SOURCES = ("web/source/", "native/hosts/", "native/CMakeLists.txt")  # only what is built from them is installed

wheel = Path(sys.argv[1])
if "-cp311-abi3-" not in wheel.name:
    raise SystemExit(f"{wheel.name} is not tagged abi3")

setup = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]
expected = {"mottle/native/_library.abi3.so"}
for package, folder in setup["package-dir"].items():
    for name in subprocess.check_output(["git", "ls-files"], cwd=ROOT / folder, text=True).splitlines():
        left_out = name.endswith(NOT_INSTALLED) or name.startswith(SOURCES)
        if not left_out and not (ROOT / folder / name).is_symlink():
            expected.add(f"{package.replace('.', '/')}/{name}")

with zipfile.ZipFile(wheel) as archive:
    found = {name for name in archive.namelist() if ".dist-info/" not in name}
if found != expected:
    raise SystemExit(f"the wheel lacks {sorted(expected - found)}, and should not hold {sorted(found - expected)}")
