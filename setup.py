"""Only the wheel's tag is set here, because it needs a condition. Everything else is in pyproject.toml."""

import sysconfig

from setuptools import setup

# The kernels use only the limited API of Python 3.11, so one abi3 wheel serves every later CPython. Free-threaded
# builds have no such API, and setuptools would refuse to make any wheel for them.
free_threaded = sysconfig.get_config_var("Py_GIL_DISABLED")
setup(options={} if free_threaded else {"bdist_wheel": {"py_limited_api": "cp311"}})
