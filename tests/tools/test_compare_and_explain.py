"""`mottle compare`, `mottle explain` and `mottle speed`, as a user runs them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pictures import photo, psnr, to_bytes
from PIL import Image

import mottle
from mottle.cli.main import main
from mottle.inspection import RegionInfo
from mottle.texture.fit.partition import partition
from mottle.tools import sheets
from mottle.tools.explain import explain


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


@pytest.mark.parametrize("source", ["cat.png", "cat.mottle"])
def test_explain_writes_a_picture_and_keeps_one_that_exists(cat, source):
    assert main(["explain", source, "-o", "out.png"]) == 0
    assert Image.open("out.png").width > 900
    assert main(["explain", source, "-o", "out.png"]) == 1


def test_the_panels_show_the_partition_and_the_layers():
    pixels = np.full((128, 512), 128.0)
    pixels[:, :256] += 12 * np.random.default_rng(0).standard_normal((128, 256))
    pixels[:, 256:] += 80 * (np.arange(256) % 40 < 2)
    data = mottle.encode(to_bytes(pixels), 30)
    sheet = np.asarray(explain(to_bytes(pixels), 30)).astype(int)

    def panel(row, column):
        top, left = (
            sheets.LINE + row * (128 + sheets.LINE + sheets.MARGIN),
            sheets.MARGIN + column * (512 + sheets.MARGIN),
        )
        return sheet[top : top + 128, left : left + 512]

    decoded, structure = mottle.decode(data).astype(int), mottle.decode(data, texture=0)
    tinted = np.ptp(panel(0, 0), axis=2) > 20
    assert 0.3 < tinted.mean() < 0.7
    assert np.array_equal(tinted[40::16, 8::16], partition(to_bytes(pixels))[2:] > 0)  # below a region's label
    assert np.array_equal(panel(0, 1)[..., 0], decoded)
    assert np.array_equal(panel(1, 0)[..., 0], structure)
    assert np.array_equal(panel(1, 1)[..., 0], to_bytes(128 + 4 * (decoded - structure)))


def test_the_bar_is_divided_as_the_bytes_are(monkeypatch):
    data = mottle.encode(photo("gravel")[:32, :32])
    region = RegionInfo("gmrf", (0, 0, 16, 16), 256, 0.0, 0.0)
    info = replace(mottle.info(data), size=1000, layers={"structure": 750, "texture": 250}, regions=(region,))
    monkeypatch.setattr(mottle, "info", lambda data: info, raising=False)
    bar = np.asarray(explain(data))[-3 * sheets.LINE, sheets.MARGIN : -sheets.MARGIN]
    _, widths = np.unique(bar, axis=0, return_counts=True)
    assert sorted(widths / len(bar)) == pytest.approx([0.25, 0.75], abs=0.005)


@pytest.mark.parametrize("shape", [(1, 1), (2, 2500, 3), (30, 20, 4)])
def test_any_shape_is_explained_on_a_sheet_of_sane_size(shape):
    sheet = explain(np.random.default_rng(1).integers(0, 256, shape, np.uint8))
    assert 900 < sheet.width < 2100


def test_speed_reports_the_childs_memory_and_not_the_callers(cat, capsys):
    ballast = np.ones(300_000_000, np.uint8)
    assert main(["speed", "cat.png", "--runs", "1", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    for direction in ("encode", "decode"):
        ours, avif = result[direction]["mottle"], result[direction]["avif"]
        assert result[direction]["times_avif"] == pytest.approx(ours["seconds"] / avif["seconds"])
        assert ours["seconds_per_megapixel"] == pytest.approx(ours["seconds"] / (64 * 80 / 1e6))
        assert avif["peak_megabytes"] is None or 10 < avif["peak_megabytes"] < ballast.size / 1e6
