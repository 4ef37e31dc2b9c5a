"""Only what needs a condition or a search is set here. Everything else is in pyproject.toml."""

import platform
import sys
import sysconfig
import tomllib
from pathlib import Path

from setuptools import Extension, setup

settings = tomllib.loads(Path(__file__).with_name("pyproject.toml").read_text(encoding="utf-8"))["tool"]["mottle"]
musl = sys.platform == "linux" and platform.libc_ver()[0] != "glibc"
free_threaded = sysconfig.get_config_var("Py_GIL_DISABLED")
left_out = (settings["not-on-musl"] if musl else []) + (settings["not-on-free-threaded"] if free_threaded else [])
dependencies = [each for each in settings["dependencies"] if not each.startswith(tuple(left_out))]

# libmottle. It is optional: without a compiler mottle installs all the same, and decodes with NumPy.
native = Path("codec/native")
folders = [native, native / "library", native / "hosts/python"]
library = Extension(
    "mottle.native._library",
    sources=sorted(path.as_posix() for folder in folders for path in folder.glob("*.c")),
    depends=sorted(path.as_posix() for folder in folders for path in folder.glob("*.h")),
    # Python builds with -fwrapv, which keeps some of the loops from vectorising well, and with -g, which is slow.
    extra_compile_args=[
        *("-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"),
        *("-fno-wrapv", "-g0", "-fvisibility=hidden"),
    ],
    py_limited_api=True,
    optional=True,
)

# It uses only the limited API of Python 3.11, so one abi3 wheel serves every later CPython. Free-threaded builds have
# no such API, and setuptools would refuse to make any wheel for them.
setup(
    install_requires=dependencies,
    ext_modules=[library],
    options={} if free_threaded else {"bdist_wheel": {"py_limited_api": "cp311"}},
)
