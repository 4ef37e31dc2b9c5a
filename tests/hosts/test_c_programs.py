"""A C program can be built on the library as docs/c-library.md says."""

import os
import re
import shlex
import shutil
import sys

import pytest
from programs import BUILD, ROOT, needs_native, output_of, run
from test_conformance import FOLDER, stored_picture

pytestmark = needs_native
PAGE = (ROOT / "docs" / "c-library.md").read_text(encoding="utf-8")
(EXAMPLE,) = re.findall(r"^```c\n(.*?)^```", PAGE, re.S | re.M)
(COMPILE,) = re.findall(r"^cc example\.c.*", PAGE, re.M)
STRICT = " -std=c99 -Wall -Wextra -pedantic -Werror"


def assert_example_works(folder, variables):
    (folder / "example.c").write_text(EXAMPLE)
    environment = os.environ | variables
    output_of("sh", "-c", COMPILE + STRICT, cwd=folder, env=environment)
    path = FOLDER / "wavelet-colour.mottle"
    pixels = stored_picture(path)
    printed = output_of(folder / "example", input=path.read_bytes(), env=environment).decode()
    assert [*map(int, re.findall(r"\d+", printed))] == [pixels.shape[1], pixels.shape[0], pixels[0, 0, 0]]
    refusal = run(folder / "example", input=path.read_bytes()[:-1], env=environment)
    assert refusal.returncode == 1
    assert b"damaged" in refusal.stderr


def test_the_example_works_with_the_build_folder(tmp_path):
    assert_example_works(tmp_path, {"PKG_CONFIG_PATH": str(BUILD)})


def test_the_example_works_with_the_installed_library(tmp_path, installed):
    libraries, headers = installed("mottle.pc").parent.parent, installed("mottle.h").parent
    # The files are staged, so the paths in mottle.pc do not exist yet.
    variables = {"PKG_CONFIG_PATH": libraries / "pkgconfig", "CPATH": headers}
    variables |= dict.fromkeys(["LIBRARY_PATH", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH"], libraries)
    assert_example_works(tmp_path, {name: str(path) for name, path in variables.items()})


@pytest.mark.skipif(not shutil.which("c++"), reason="needs a C++ compiler")
def test_the_header_serves_cpp(tmp_path):
    flags = output_of("pkg-config", "--cflags", "--libs", BUILD / "mottle-uninstalled.pc").decode()
    program = b"#include <mottle.h>\nint main() { return mottle_default_options().scale != 1; }"
    output_of("c++", "-x", "c++", "-", "-o", tmp_path / "program", *shlex.split(flags), input=program)
    output_of(tmp_path / "program")


@pytest.mark.skipif(sys.platform != "linux", reason="reads ELF")
def test_the_library_exports_the_headers_functions_and_no_others():
    declared = re.findall(r"^MOTTLE_API .*?(\w+)\(", (ROOT / "codec/native/mottle.h").read_text(), re.M)
    exported = output_of("nm", "--dynamic", "--defined-only", "--just-symbols", BUILD / "libmottle.so").decode()
    assert sorted(exported.split()) == sorted(declared)
