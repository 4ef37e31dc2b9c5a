"""Imports point one way, decoding stands alone, and every module can be found and is shipped."""

import ast
import os
import subprocess
import sys
import tomllib
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]

# Lowest first. A part may import itself and the parts of earlier rows, but not the others of its own row.
LAYERS = [
    {"bitstream"},
    {"metadata", "native", "options", "progress", "sample_map", "splitmix"},
    {"parallel"},
    {"fields", "files", "structure"},
    {"texture"},
    {"mends", "regions", "texture.draw"},
    {"chunks"},
    {"native.decoding", "numpy_decoder", "region_summary"},
    {"decoder", "inspection", "native.make_weights"},
    {"mends.find", "picture", "texture.fit"},
    {"regions.find"},
    {"encoder", "models"},
    {"decomposition", "folders", "pillow_plugin"},
    {"__init__"},
    {"tools", "web"},
    {"cli"},
    {"__main__"},
]
ROW = {part: row for row, parts in enumerate(LAYERS) for part in parts}
ENCODER_ONLY = ("mottle.encoder", "mottle.mends.find", "mottle.regions.find", "mottle.texture.fit", "pywt")


def source_files():
    for package, folder in SETUP["package-dir"].items():
        for parent, _, names in os.walk(ROOT / folder):  # which does not follow the links for editors
            inside = Path(parent).relative_to(ROOT / folder).parts
            for path in (Path(parent, name) for name in names if name.endswith(".py")):
                yield ".".join([package, *inside, path.stem]).removesuffix(".__init__"), path


FILES = dict(source_files())
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in FILES.items()}


def imports_of(module):
    """The modules of mottle that it names, inside functions too."""
    found = set()
    for node in ast.walk(TREES[module]):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{module} has a relative import"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {name if name in FILES else node.module for name in names}
    return found & FILES.keys()


IMPORTS = {module: imports_of(module) for module in FILES}


def part_of(module):
    names = module.split(".")[1:] or ["__init__"]
    part = ".".join(names[:2]) if ".".join(names[:2]) in ROW else names[0]
    assert part in ROW, f"give {part} a place in LAYERS"
    return part


def is_encoder(module):
    return module.startswith(ENCODER_ONLY) or (module.startswith("mottle.") and module.endswith(".encoder"))


def test_there_is_no_circle_of_imports():
    assert set(TopologicalSorter(IMPORTS).static_order()) == FILES.keys()  # a circle raises CycleError


def test_no_import_points_upwards():
    upwards = [
        (module, other)
        for module, others in IMPORTS.items()
        for other in others
        if part_of(module) != part_of(other) and ROW[part_of(other)] >= ROW[part_of(module)]
    ]
    assert not upwards


def test_no_decoder_can_reach_an_encoder():
    reached = {"mottle.decoder", "mottle.inspection"}
    while more := set().union(*(IMPORTS[module] for module in reached)) - reached:
        reached |= more
    assert "mottle.structure.wavelet.decoder" in reached
    assert not [module for module in reached if is_encoder(module)]


def test_decoding_every_kind_of_file_loads_no_encoder(tmp_path):
    script = """
import pathlib, sys, mottle
from mottle.cli.main import main
mottle.register_pillow()
for path in pathlib.Path(sys.argv[1]).iterdir():
    if path.suffix in (".mottle", ".avif") and not path.name.startswith("model-"):
        assert main(["decode", str(path), "-o", sys.argv[2], "--force", "--quiet"]) == 0
print(*sys.modules)
"""
    command = [sys.executable, "-c", script, ROOT / "tests" / "conformance", tmp_path / "decoded.png"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert {"mottle.texture.draw.regions", "mottle.native._library"} & set(loaded)
    assert not [module for module in loaded if is_encoder(module)]


def test_no_two_public_classes_share_a_name():
    names = Counter(node.name for tree in TREES.values() for node in tree.body if isinstance(node, ast.ClassDef))
    assert not [name for name, count in names.items() if count > 1 and not name.startswith("_")]


def test_every_package_is_listed_for_installing():
    assert {module for module, path in FILES.items() if path.name == "__init__.py"} == set(SETUP["packages"])


@pytest.mark.skipif(not (ROOT / "src" / "mottle").is_symlink(), reason="only a git clone has the links for editors")
def test_an_editor_finds_each_module_under_its_name():
    for module, path in FILES.items():
        place = ROOT.joinpath("src", *module.split("."))
        assert (place / "__init__.py" if place.is_dir() else place.with_suffix(".py")).samefile(path)
