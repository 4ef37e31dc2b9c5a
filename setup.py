"""Only what needs a condition is set here. Everything else is in pyproject.toml."""

import platform
import sys
import sysconfig
import tomllib
from pathlib import Path

from setuptools import setup

settings = tomllib.loads(Path(__file__).with_name("pyproject.toml").read_text(encoding="utf-8"))["tool"]["mottle"]
musl = sys.platform == "linux" and platform.libc_ver()[0] != "glibc"
free_threaded = sysconfig.get_config_var("Py_GIL_DISABLED")
left_out = (settings["not-on-musl"] if musl else []) + (settings["not-on-free-threaded"] if free_threaded else [])
dependencies = [each for each in settings["dependencies"] if not each.startswith(tuple(left_out))]

# The kernels use only the limited API of Python 3.11, so one abi3 wheel serves every later CPython. Free-threaded
# builds have no such API, and setuptools would refuse to make any wheel for them.
setup(install_requires=dependencies, options={} if free_threaded else {"bdist_wheel": {"py_limited_api": "cp311"}})
