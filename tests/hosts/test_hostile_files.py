"""Under the sanitizers, the library survives the files that once broke it, and running out of memory at any point."""

import pytest
from programs import ROOT, output_of
from test_conformance import FOLDER

BUILD = ROOT / "build" / "fuzz"
FINDINGS = sorted((ROOT / "tests" / "hosts" / "findings").iterdir())
# Small files that between them reach every stage. The time grows with the square of a file's allocations.
EVERY_STAGE = [
    *("av1-tiled.mottle", "alpha.mottle", "soft-alpha.mottle", "samples-linear.mottle", "metadata.mottle"),
    *("lossless-levels.mottle", "lossless-palette.mottle", "wavelet-deep-grey-alpha.mottle", "texture2-region.mottle"),
    *("region-texton.mottle", "mends-region.mottle", "mends-grey-rgb-deep.mottle", "edited-by-exiftool.avif"),
    "fields-texture-mends.mottle",
]

pytestmark = pytest.mark.skipif(not (BUILD / "fuzz").exists(), reason="needs `make fuzzer`")


@pytest.mark.parametrize("path", FINDINGS, ids=lambda path: path.name)
def test_what_the_fuzzer_found_stays_fixed(path, tmp_path):
    output_of(BUILD / "fuzz", "-timeout=30", path, cwd=tmp_path)


@pytest.mark.parametrize("name", EVERY_STAGE)
def test_any_allocation_may_fail(name):
    assert int(output_of(BUILD / "fail-allocations", FOLDER / name).split()[0]) > 0
