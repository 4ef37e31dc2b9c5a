"""`mottle compare`, `mottle explain` and `mottle speed`, as a user runs them."""

import json

import numpy as np
import pytest
from pictures import photo, psnr
from PIL import Image

import mottle
from mottle.cli.main import main
from mottle.tools import sheets


@pytest.fixture
def cat(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pixels = photo("chelsea")[80:144, 130:210]
    Image.fromarray(pixels).save("cat.png")
    (tmp_path / "cat.mottle").write_bytes(data := mottle.encode(pixels, 30))
    return pixels, mottle.decode(data)


def test_the_table_says_which_way_is_better(cat, capsys):
    assert main(["compare", "cat.png", "cat.mottle"]) == 0
    rows = {line.split("  ")[0]: line.split() for line in capsys.readouterr().out.splitlines()}
    assert rows["PSNR"] == ["PSNR", f"{psnr(*cat):.2f}", "dB", "higher", "inf"]
    assert "lower" in rows["Itakura distance"]
    assert "n/a" in rows["MS-SSIM"]  # the picture is too small
    assert {"sharpness S", "sharpness SI", "orientation", "coherence"} <= set(rows)


def test_json_is_strict_and_either_side_may_be_coded(cat, capsys):
    def scores(*arguments):
        assert main(["compare", *arguments, "--json", "--metrics", "psnr,ms_ssim"]) == 0
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["scores"]

    assert scores("cat.mottle", "cat.png") == {"psnr": pytest.approx(psnr(*cat), abs=1e-4), "ms_ssim": None}
    assert scores("cat.mottle", "cat.mottle")["psnr"] == "Infinity"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compare cat.png none.png", "cannot read none.png"),
        ("compare cat.png cat.mottle --max-pixels 100", "pixel"),
        ("explain cat.png -o cat.png --force", "never overwritten"),
        ("explain cat.mottle -q 20 -o out.png", "already coded"),
        ("explain cat.mottle --method regions -o out.png", "its method cannot be chosen"),
        ("explain cut.mottle -o out.png", "cut.mottle"),
        ("speed cat.png --effort 99", "effort"),
    ],
)
def test_mistakes_get_one_line_and_no_file(cat, tmp_path, capsys, command, message):
    (tmp_path / "cut.mottle").write_bytes((tmp_path / "cat.mottle").read_bytes()[:40])
    assert main(command.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out.png").exists()


@pytest.mark.parametrize("name", ["cat.mottle", "cat.avif"])
def test_a_picture_and_its_file_are_explained_alike(cat, name):
    assert main(["encode", "cat.png", "-q", "30", "-o", name, "--force"]) == 0
    assert main(["explain", "cat.png", "-q", "30", "-o", "a.png"]) == main(["explain", name, "-o", "b.png"]) == 0
    above_the_bytes = np.s_[: -4 * sheets.LINE]
    assert np.array_equal(*(np.asarray(Image.open(path))[above_the_bytes] for path in ("a.png", "b.png")))
    assert main(["explain", name, "-o", "b.png"]) == 1


def test_the_encoders_distortion_is_offered(cat, capsys):
    assert main(["compare", "cat.png", "cat.mottle", "--metrics", "distortion", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["scores"]["distortion"] > 0
    assert printed["better"] == {"distortion": "lower"}


def test_speed_reports_the_childs_memory_and_not_the_callers(cat, capsys):
    ballast = np.ones(300_000_000, np.uint8)
    assert main(["speed", "cat.png", "--runs", "1", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    for direction in ("encode", "decode"):
        ours, avif = result[direction]["mottle"], result[direction]["avif"]
        assert result[direction]["times_avif"] == pytest.approx(ours["seconds"] / avif["seconds"])
        assert ours["seconds_per_megapixel"] == pytest.approx(ours["seconds"] / (64 * 80 / 1e6))
        assert avif["peak_megabytes"] is None or 10 < avif["peak_megabytes"] < ballast.size / 1e6
