"""--method, --regions, --region-model and --seed, for one file, for a folder and through Pillow."""

from pathlib import Path

import numpy as np
import pytest
from pictures import grain, to_bytes
from PIL import Image

import mottle
from mottle.cli.main import main
from mottle.cli.region_labels import labels_in

SAND = to_bytes(120 + grain((48, 96), 9, 0.5))
LABELS = np.uint8([[1, 0, 2]]).repeat(48, 0).repeat(32, 1)
RED, GREEN, BLACK, PURPLE = (255, 0, 0), (0, 255, 0), (0, 0, 0), (68, 1, 84)


@pytest.fixture(autouse=True)
def sand(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    Image.fromarray(SAND).save("in/a.png")
    Image.fromarray(LABELS).save("labels.png")


def run(line):
    return main(line.split())


def with_palette(indices, *colours):
    image = Image.fromarray(np.uint8(indices)[LABELS])
    image.putpalette(np.ravel(colours).tolist())
    return image


@pytest.mark.parametrize(
    "image",
    [
        Image.fromarray(LABELS * 100),
        Image.fromarray(LABELS.astype(np.uint16) * 300),
        Image.fromarray(np.uint8([BLACK, GREEN, RED])[LABELS]),
        Image.fromarray(np.uint8([(*RED, 0), (*GREEN, 255), (*RED, 255)])[LABELS]),
        with_palette([0, 1, 2], PURPLE, RED, GREEN),
        with_palette([0, 1, 2], BLACK, BLACK, BLACK),
        with_palette([1, 0, 2], RED, BLACK, GREEN),
    ],
    ids=["grey", "16 bits", "colours", "transparent", "palette", "palette without colours", "black is not index 0"],
)
def test_labels_are_read_as_programs_save_them(image):
    image.save("saved.png")
    none, first, second = (np.unique(labels_in("saved.png", 10**6)[label == LABELS]).item() for label in range(3))
    assert 0 == none < first < second


def test_the_flags_and_pillow_reach_the_encoder():
    options = {"method": "regions", "region_model": "texton", "regions": LABELS}
    expected = mottle.encode(SAND, **options)
    assert [region.model for region in mottle.info(expected).regions] == ["texton", "texton"]
    flags = "--method regions --region-model texton --regions labels.png"
    assert run(f"encode in/a.png {flags} -o a.mottle") == run(f"encode in -o out {flags}") == 0
    mottle.register_pillow()
    Image.fromarray(SAND).save("b.mottle", **options)
    assert {Path(name).read_bytes() for name in ("a.mottle", "b.mottle", "out/a.mottle")} == {expected}
    assert np.array_equal(Image.open("b.mottle"), mottle.decode(expected))


def test_a_folders_record_knows_the_labels_by_their_content():
    def status(**options):
        (outcome,) = mottle.encode_folder("in", "out", **{"method": "regions", "regions": LABELS} | options)
        return outcome.status

    assert run("encode in -o out --method regions --regions labels.png") == 0
    assert status() == status(regions=7 * LABELS.astype(int)) == "skipped"
    assert status(regions=LABELS[:, ::-1]) == status(method="auto") == status(region_model="gmrf") == "failed"
    assert Path("out/.mottle-record").stat().st_size < 1000


def test_a_seed_gives_another_draw_of_a_file_or_a_folder():
    assert run("encode in -o out --method regions --regions labels.png") == 0
    assert run("decode out/a.mottle --seed 3 -o a.png") == run("decode out -o back --seed 3") == 0
    expected = mottle.decode("out/a.mottle", seed=3)
    assert np.array_equal(Image.open("a.png"), expected) and np.array_equal(Image.open("back/a.png"), expected)
    assert not np.array_equal(expected, mottle.decode("out/a.mottle"))
    assert run("decode out -o back --seed 4") == 1  # the record has another seed


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("encode in/a.png -o x.mottle --regions small.png", "labels are 32x48, but the picture is 96x48"),
        ("encode in/a.png -o x.mottle --regions soft.png", "soft.png: it has 95 labels"),
        ("encode in -o x --regions soft.png", "soft.png: it has 95 labels"),
        ("encode in/a.png -o x.mottle --regions none.png", "cannot read none.png"),
        ("encode in/a.png -o x.mottle --regions labels.png --lossless", "neither a lossless file"),
        ("encode in -o x --regions labels.png --lossless --copy-rest", "neither a lossless file"),
        ("explain in/a.png -o labels.png --force --regions labels.png", "never overwritten"),
        ("explain in/a.png --layers . --force --regions labels.png", "never overwritten"),
        ("explain in/a.png --layers labels.png", "needs a folder"),
    ],
)
def test_mistakes_get_one_line_and_no_file(line, message, capsys):
    Image.fromarray(LABELS[:, :32]).save("small.png")
    Image.fromarray(np.indices(SAND.shape, np.uint8)[1]).save("soft.png")
    before = set(Path().rglob("*"))
    assert run(line) == 1
    (said,) = capsys.readouterr().err.splitlines()
    assert message in said and set(Path().rglob("*")) == before


def test_labels_that_do_not_fit_are_no_reason_to_copy_a_picture():
    (outcome,) = mottle.encode_folder("in", "out", regions=LABELS[:16], copy_rest=True)
    assert outcome.status == "failed" and "96x16" in str(outcome.error)
