"""The docs' examples run, what they link to or name exists, and their tables of weights are right."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("test*/**/README.md")])


def name_of(page):
    return page.relative_to(ROOT).as_posix()


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=name_of)
def test_the_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "testimages", tmp_path / "testimages")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for example in examples(page):
        exec(compile(example, page.name, "exec"), names)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)# ]*)#?([^) ]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_the_files_that_are_named_exist(page):
    paths = re.findall(r"`((?:bitstream|codec|docs|tests|tools|\.ci)/[a-z0-9_./-]*)`", page.read_text(encoding="utf-8"))
    links_for_editors = {"codec/bitstream", "codec/tools"}  # which the sdist leaves out
    assert not [path for path in set(paths) - links_for_editors if not (ROOT / path).exists()]


def documented_shapes(page):
    """{name: shape} from the tables under a page's heading "Weights". A column headed `prefix.` prefixes the names."""
    section = (ROOT / page).read_text(encoding="utf-8").split("\n## Weights\n")[1].split("\n## ")[0]
    shapes = {}
    for table in re.findall(r"(?:^\|.*\n)+", section, re.M):
        heads, _, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
        for names, *cells in rows:
            for head, cell in zip(heads[1:], cells, strict=True):
                if re.fullmatch(r"\d+( x \d+)*", cell):
                    prefix = head.strip("`") if head.startswith("`") else ""
                    shape = tuple(map(int, cell.split(" x ")))
                    shapes |= {prefix + name: shape for name in re.findall(r"`(.*?)`", names)}
    return shapes


def test_the_texture_weights_have_the_documented_shapes():
    with np.load(ROOT / "codec/texture/model.npz") as weights:
        matrices = {name: weights[name].shape for name in weights if not name.endswith((".bias", ".own"))}
    assert documented_shapes("docs/format/texture.md") == matrices


def test_the_second_texture_model_adds_the_documented_shapes():
    with np.load(ROOT / "codec/texture/model-2.npz") as weights:
        matrices = {name: weights[name].shape for name in weights if not name.endswith((".bias", ".own"))}
    assert documented_shapes("docs/format/texture.md") | documented_shapes("docs/format/texture-2.md") == matrices


def test_the_third_texture_model_adds_the_documented_shapes_and_has_the_documented_types():
    with np.load(ROOT / "codec/texture/model-2.npz") as second, np.load(ROOT / "codec/texture/model-3.npz") as third:
        shapes = {name: second[name].shape for name in second} | documented_shapes("docs/format/texture-3.md")
        expected = {name: (shape, "float16" if shape[1] == 1 else "int8") for name, shape in shapes.items()}
        expected |= {f"{name}.exponent": ((shape[0], 1), "int8") for name, shape in shapes.items() if shape[1] > 1}
        assert {name: (third[name].shape, third[name].dtype.name) for name in third} == expected


def test_the_wavelet_weights_have_the_documented_shapes():
    with np.load(ROOT / "codec/structure/wavelet/weights-1.npz") as weights:
        arrays = {(name.partition(".")[2], weights[name].shape) for name in weights}
    assert set(documented_shapes("docs/format/wavelet.md").items()) == arrays
