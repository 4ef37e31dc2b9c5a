"""mottle-decode gives the right pixels. .ci/platforms runs this file on ARM and on Windows too."""

import pytest
from numpy.testing import assert_array_equal
from programs import DECODE, assert_refused, decoded, from_pam, needs_native, output_of, run
from test_conformance import FOLDER, PICTURES, assert_conforms

pytestmark = needs_native


@pytest.mark.parametrize("path", PICTURES, ids=lambda path: path.name)
def test_a_stored_file_decodes_to_its_picture(path):
    assert_conforms(decoded(path), path)


@pytest.mark.parametrize("name", ["av1-tiled", "regions-touching", "fields-texture-mends", "soft-alpha-wavelet-deep"])
def test_a_box_has_the_pixels_of_the_whole_in_any_number_of_threads(name):
    path = FOLDER / f"{name}.mottle"
    assert_array_equal(decoded(path, "--box", "9,5,21,17", "--threads=3"), decoded(path, "--threads=1")[5:22, 9:30])


def test_files_may_have_any_name_and_pipes_carry_any_byte(tmp_path):
    path, source, target = FOLDER / "lossless-deep.mottle", tmp_path / "写真 é.mottle", tmp_path / "写真 é.pam"
    source.write_bytes(path.read_bytes())
    for _ in range(2):  # the second run replaces the first one's file
        output_of(DECODE, source, target)
    assert_conforms(from_pam(target.read_bytes()), path)
    assert output_of(DECODE, "-", "-", input=path.read_bytes()) == target.read_bytes()
    assert set(tmp_path.iterdir()) == {source, target}


def test_a_damaged_file_leaves_an_earlier_result_alone(tmp_path):
    source, target = tmp_path / "cut.mottle", tmp_path / "out.pam"
    source.write_bytes((FOLDER / "texture2-colour.mottle").read_bytes()[:-9])
    target.write_bytes(b"P7 earlier")
    assert_refused(run(DECODE, source, target), "damaged")
    assert target.read_bytes() == b"P7 earlier"
    assert set(tmp_path.iterdir()) == {source, target}
