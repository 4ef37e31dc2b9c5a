"""Rate-distortion runs: their deltas, their files, and what they do when something is missing."""

import csv
import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pictures import photo, psnr
from PIL import Image

import mottle
from mottle.cli.main import main
from mottle.tools import bench
from mottle.tools.bench import cache, plots, tables
from mottle.tools.bench.codecs import CODECS
from mottle.tools.bench.deltas import delta_rate, sstsim_at_equal_structure
from mottle.tools.bench.results import Point, Results, ScoredPicture
from mottle.tools.metrics import Reference

QUICK = {"codecs": ["webp", "jpeg"], "metrics": ["psnr"], "crop": 0}
QUICK_OPTIONS = ["--codecs", "webp,jpeg", "--metrics", "psnr", "--crop", "0"]


@pytest.fixture(autouse=True)
def cat(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plots, "available", lambda: False)  # they are slow; test_bench_page.py draws them
    return save("pets/cat.png", photo("chelsea")[80:144, 130:210])


def save(path, pixels):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(path)
    return pixels


def rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def curve(decibels, size, metric="psnr"):
    return [Point(0, round(size(level)), {metric: level}) for level in decibels]


def doubling(level):
    return 1e4 * 2 ** (level / 5)


def test_delta_rate_of_known_curves():
    anchor = curve([30, 33, 37, 40], doubling)
    cheaper = delta_rate(curve([28, 34, 45], lambda level: 0.7 * doubling(level)), anchor, "psnr")
    assert (cheaper.percent, cheaper.overlap) == pytest.approx((-30, 1), abs=1e-3)
    # The ratio is 2^((level - 30) / 10), whose geometric mean from 30 to 40 is the square root of two.
    steeper = curve([30, 35, 40], lambda level: doubling(level) * 2 ** ((level - 30) / 10))
    assert delta_rate(steeper, anchor, "psnr").percent == pytest.approx(100 * (2**0.5 - 1), abs=1e-3)


@pytest.mark.parametrize(("metric", "scores"), [("dists", [0.4, 0.2, 0.1]), ("ssim", [0.6, 0.8, 0.9])])
def test_halving_the_gap_to_perfection_counts_as_one_step(metric, scores):
    def line(factor, points):
        return [Point(0, factor * 1000 * 2**step, {metric: scores[step]}) for step in points]

    assert delta_rate(line(3, [0, 2]), line(2, [0, 1, 2]), metric).percent == pytest.approx(50)


def test_beaten_and_unscored_points_are_ignored():
    anchor = curve([30, 35, 40], doubling)
    extras = [Point(0, 10**9, {"psnr": 32.0}), Point(0, 10**10, {"psnr": None}), anchor[0]]
    assert delta_rate(extras + anchor, anchor, "psnr").percent == pytest.approx(0)


def test_tables_say_when_curves_barely_overlap_or_not_at_all():
    def picture(group, levels):
        ours = curve(levels, lambda level: doubling(level) / 2)
        peers = {"a": curve([30, 40], doubling), "b": curve([30, 40], lambda level: 2 * doubling(level))}
        return ScoredPicture("p", group, "p", 1, 1, "", {"ours": ours, **peers}, {})

    pictures = [picture(*p) for p in [("wide", [25, 45]), ("thin", [39, 50]), ("mixed", [30, 40]), ("mixed", [41, 50])]]
    results = Results({name: {} for name in ("ours", "a", "b")}, ["psnr"], [*pictures, picture("off", [35])], [], [])
    cells = {(group, peer): cell for group, peer, cell in tables.means(results).rows}
    assert cells["wide (1)", "b"] == "-75.0"
    assert cells["wide (1)", "best peer"] == "-50.0"
    assert cells["thin (1)", "a"] == "-50.0*"
    assert cells["mixed (2)", "a"] == "-50.0 (1/2)"
    assert cells["off (1)", "a"] == "n/a"


def test_the_range_stands_beside_the_mean_and_the_best_peer_is_chosen_for_each_picture():
    def picture(name, **shares):
        curves = {codec: curve([30, 40], lambda level, s=s: s * doubling(level)) for codec, s in shares.items()}
        return ScoredPicture(name, "set", name, 1, 1, "", curves, {})

    pictures = [picture("p", ours=1, a=2, b=4), picture("q", ours=1, a=1.25, b=0.8), picture("r", ours=1, a=5)]
    results = Results({name: {} for name in ("ours", "a", "b")}, ["psnr"], pictures, [], [])
    assert tables.ranges(results).rows == [["set (3)", "PSNR", "-50.0", "-20.0 to -80.0", "-35.0", "+25.0 to -80.0"]]
    assert [row[-1] for row in tables.by_picture(results, "best peer").rows] == ["-50.0 a", "+25.0 b", "-80.0 a"]


def test_avif_is_not_charged_for_its_wrapper_unless_asked(cat):
    command = ["bench", "pets", "-o", "out", *QUICK_OPTIONS, "--codecs", "webp,avif", "--qualities", "20,70"]

    def run(*options):
        assert main([*command, "--crop", "16", "--crop-quality", "70", *options]) == 0
        return Results.read("out/results.json").pictures[0], float(rows("out/deltas.csv")[0]["percent"])

    (picture, percent), (whole, whole_percent) = run(), run("--whole-files")
    data, point = CODECS["avif"].encode(cat, 20), picture.curves["avif"][0]
    assert (point.bytes, point.wrapper) == (len(data), data.index(b"mdat") + 4)
    assert not any(point.wrapper for point in picture.curves["webp"] + whole.curves["avif"])
    bare = [Point(0, point.bytes - point.wrapper, point.scores) for point in picture.curves["avif"]]
    assert whole_percent < percent == pytest.approx(delta_rate(picture.curves["webp"], bare, "psnr").percent)
    assert picture.crops["avif"].quality > whole.crops["avif"].quality


def test_avif_is_the_same_on_one_core_as_on_many(monkeypatch):
    def coded_on(cores):
        monkeypatch.setattr("os.sched_getaffinity", lambda process: set(range(cores)), raising=False)
        return CODECS["avif"].encode(photo("chelsea")[:192, :192], 30)

    assert coded_on(1) == coded_on(8)


def test_the_peers_scores_outlast_a_change_to_mottle(monkeypatch):
    options = {"codecs": ["jpeg"], "metrics": ["psnr", "distortion", "structure_psnr"], "crop": 0}
    first = bench.run("pets", "out", **options)
    asked, compare = set(), Reference.compare

    def spy(self, copy, metrics):
        asked.update(metrics)
        return compare(self, copy, metrics=metrics)

    monkeypatch.setattr(Reference, "compare", spy)
    monkeypatch.setattr(cache, "codec_source_digest", lambda: "other weights")
    assert (bench.run("pets", "out", **options), asked) == (first, set())
    monkeypatch.setattr(cache, "texture_code_digest", lambda: "another kurtosis test")
    assert (bench.run("pets", "out", **options), asked) == (first, {"distortion", "structure_psnr"})


def test_weights_and_constants_are_part_of_mottles_version(monkeypatch):
    def digests(name):
        Path("source", name).write_text(name)
        return cache.codec_source_digest.__wrapped__(), cache.texture_code_digest.__wrapped__()

    Path("source").mkdir()
    monkeypatch.setattr(mottle, "__path__", ["source"])
    monkeypatch.setattr(mottle.texture, "__path__", ["source"])
    codec, texture = zip(*map(digests, ["code.py", "weights.npz", "constants.json"]), strict=True)
    assert len(set(codec)) == 3
    assert texture[0] == texture[1] != texture[2]


def test_the_2012_grade_is_taken_at_equal_structure_psnr():
    def graded(levels, share, similarity):
        scores = ({"structure_psnr": level, "texture_sstsim": similarity(level)} for level in levels)
        return [Point(0, round(share * doubling(each["structure_psnr"])), each) for each in scores]

    ours, peer = graded([30, 50], 0.65, lambda level: 0.99), graded([20, 40], 1, lambda level: level / 50)
    assert sstsim_at_equal_structure(ours, peer) == pytest.approx((0.99, 0.7))
    picture = ScoredPicture("p", "roads", "p", 1, 1, "", {"ours": ours, "peer": peer}, {})
    results = Results({"ours": {}, "peer": {}}, ["structure_psnr", "texture_sstsim"], [picture], [], [])
    assert tables.grade(results).rows == [["roads", "peer", "-35.0", "-35.0 to -35.0", "0.9900", "0.7000"]]


def test_every_default_codec_is_swept_in_colour_and_in_grey(cat, capfd):
    save("ground/brick.png", photo("brick")[:96, :96])
    assert (
        main(["bench", "pets", "ground", "-o", "out", "--metrics", "psnr", "--qualities", "20,70", "--crop", "0"]) == 0
    )
    printed = capfd.readouterr()
    assert "best peer" in printed.out
    assert all(line.startswith("mottle: ") for line in printed.err.splitlines())
    stored = json.loads(Path("out/results.json").read_text(), parse_constant=pytest.fail)
    assert {"mottle", "avif", "avif-grain", "jxl", "webp", "jpeg", "jpeg2000"} <= set(stored["codecs"])
    assert [picture["group"] for picture in stored["pictures"]] == ["pets", "ground"]
    for picture in stored["pictures"]:
        for name in stored["codecs"]:
            low, high = picture["curves"][name]
            assert low["bytes"] < high["bytes"], name
            assert 20 < low["scores"]["psnr"] < high["scores"]["psnr"], name

    first, data = rows("out/results.csv")[0], mottle.encode(cat, 20)
    assert (first["codec"], first["quality"], int(first["bytes"])) == ("mottle", "20", len(data))
    assert float(first["psnr"]) == pytest.approx(psnr(cat, mottle.decode(data)), abs=1e-4)
    assert mottle.__version__ in first["version"]
    assert len(rows("out/deltas.csv")) == len(stored["deltas"]) == 2 * (len(stored["codecs"]) - 1)


def test_an_ablation_is_one_command(cat):
    names = "mottle:effort=1,mottle:texture=0.0:mends=off,mottle-no-texture"
    sweeps = ["--qualities", "30,50", "--qualities", "mottle:mends=false:texture=0=20,40"]
    assert main(["bench", "pets", "-o", "out", "--codecs", names, "--metrics", "psnr", "--crop", "16", *sweeps]) == 0
    (picture,) = Results.read("out/results.json").pictures
    sizes = {name: {point.quality: point.bytes for point in curve} for name, curve in picture.curves.items()}
    assert sizes == {
        "mottle:effort=1": {q: len(mottle.encode(cat, q, effort=1)) for q in (30, 50)},
        "mottle:mends=false:texture=0": {q: len(mottle.encode(cat, q, texture=0, mends=False)) for q in (20, 40)},
        "mottle-no-texture": {q: len(mottle.encode(cat, q, texture=0)) for q in (30, 50)},
    }
    assert Path("out/crops/cat.mottle,mends=false,texture=0.png").exists()
    assert main(["report", "out/results.json", "-o", "again"]) == 0
    assert Path("again/equal-size/cat.png").read_bytes() == Path("out/equal-size/cat.png").read_bytes()


def test_a_run_resumes_and_redoes_only_what_changed(cat, monkeypatch):
    encoded, jpeg = [], CODECS["jpeg"]

    def spy(stop_at=None, **changes):
        def encode(pixels, quality):
            if pixels.shape == cat.shape:
                if quality == stop_at:
                    raise KeyboardInterrupt
                encoded.append(quality)
            return jpeg.encode(pixels, quality)

        encoded.clear()
        monkeypatch.setitem(CODECS, "jpeg", replace(jpeg, encode=encode, **changes))

    command = ["bench", "pets", "-o", "out", *QUICK_OPTIONS, "--qualities", "jpeg=10,50,90"]
    spy(stop_at=90)
    assert main(command) == 130
    spy()
    assert (main(command), encoded) == (0, [90])
    spy(decode=pytest.fail)
    Path("pets/cat.png").rename("pets/renamed.png")
    assert (main(command), encoded) == (0, [])
    spy()
    assert (main([*command, "--metrics", "psnr,ssim"]), encoded) == (0, [])
    assert 0 < float(rows("out/results.csv")[0]["ssim"]) < 1
    spy(version=lambda: "a later one")
    assert (main(command), encoded) == (0, [10, 50, 90])
    spy()
    save("pets/renamed.png", 255 - cat)
    assert (main(command), encoded) == (0, [10, 50, 90])


def test_a_missing_peer_is_named_and_skipped(monkeypatch, capsys):
    monkeypatch.setitem(CODECS, "jxl", replace(CODECS["jxl"], version=lambda: None))
    assert main(["bench", "pets", "-o", "out", *QUICK_OPTIONS, "--codecs", "webp,jxl,jpeg"]) == 0
    said = capsys.readouterr().err
    assert "skipped jxl" in said
    assert "Matplotlib" in said
    assert "skipped jxl" in Path("out/report.html").read_text()
    assert {row["codec"] for row in rows("out/results.csv")} == {"webp", "jpeg"}


def test_a_bad_file_or_a_picture_that_a_peer_refuses_does_not_stop_the_rest(capsys):
    Path("pets/bad.png").write_text("not a picture")
    Path("pets/notes.txt").write_text("not looked at")
    save("pets/wide.png", np.tile(photo("grass")[:2], 33))  # too wide for WebP
    assert main(["bench", "pets", "-o", "out", *QUICK_OPTIONS]) == 1
    said = capsys.readouterr().err
    assert "bad.png" in said
    assert "skipped webp on wide.png" in said
    assert "notes.txt" not in said
    assert [row["percent"] != "" for row in rows("out/deltas.csv")] == [True, False]


def test_peers_get_the_lowest_quality_that_spends_as_many_bytes(cat):
    (picture,) = bench.run("pets", "out", **QUICK | {"crop": 32, "crop_quality": 60}).pictures
    jpeg, crop = CODECS["jpeg"], picture.crops["jpeg"]
    assert len(jpeg.encode(cat, crop.quality - 1)) < picture.crops["webp"].bytes <= crop.bytes
    expected = jpeg.decode(jpeg.encode(cat, crop.quality))[16:48, 24:56]
    assert np.array_equal(Image.open("out/crops/cat.jpeg.png"), expected)
    assert Image.open("out/equal-size/cat.png").width > 3 * 32


def test_namesakes_stay_apart_and_a_runs_own_pictures_are_not_inputs(cat):
    save("more/pets/cat.png", 255 - cat)
    for _ in range(2):
        results = bench.run(".", "out", **QUICK | {"crop": 16})
        assert len(results.pictures) == len(results.groups()) == len(list(Path("out/equal-size").iterdir())) == 2


def test_tables_are_made_again_from_the_json_alone():
    bench.run("pets", "out", **QUICK | {"crop": 16})
    shutil.copy("out/results.json", "kept.json")
    assert main(["report", "kept.json", "-o", "again"]) == 0
    for name in ("deltas.md", "deltas.csv", "results.csv"):
        assert Path("again", name).read_bytes() == Path("out", name).read_bytes()


def test_old_results_are_not_shown_with_a_later_runs_crops():
    bench.run("pets", "out", **QUICK | {"crop": 16})
    shutil.copy("out/results.json", "out/old.json")
    bench.run("pets", "out", **QUICK | {"crop": 16, "crop_quality": 80})
    bench.report("out/results.json", "new")
    bench.report("out/old.json", "old")
    assert Path("new/equal-size/cat.png").exists()
    assert not Path("old/equal-size").exists()


def test_file_names_stay_text(cat, capsys):
    save("=1+1\x1b[2J/a|<b>.png", cat)
    assert main(["bench", "=1+1\x1b[2J", "-o", "out", *QUICK_OPTIONS]) == 0
    assert "\x1b" not in capsys.readouterr().out
    assert rows("out/results.csv")[0]["folder"].startswith("'=1+1")
    assert r"a\|\<b\>.png" in Path("out/deltas.md").read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("bench nowhere -o out", "no file or folder"),
        ("bench mine -o out", "no pictures"),
        ("bench pets -o out --codecs bpg", "no codec 'bpg'"),
        ("bench pets -o out --qualities bpg=5", "no codec 'bpg'"),
        ("bench pets -o out --codecs jpeg,mottle:speed=3", "no option 'speed'"),
        ("bench pets -o out --codecs mottle:texture=much", "texture must be a number"),
        ("bench pets -o out --codecs mottle:effort=12", "from 1 to 9"),
        ("bench pets -o out --codecs mottle:structure=dct", "one of auto, av1, wavelet"),
        ("bench pets -o out --codecs mottle:mends", "mends has no value"),
        ("bench pets -o out --codecs mottle:effort=1:effort=2", "given twice"),
        ("bench pets -o out --codecs mottle:format=avif:structure=wavelet", "needs the av1"),
        ("bench pets -o out --codecs avif:speed=3", "avif takes no options"),
        ("bench pets -o out --metrics vmaf", "no metric 'vmaf'"),
        ("bench pets -o mine --codecs jpeg", "not from an earlier run"),
        ("bench pets -o mine/results.json --codecs jpeg", "cannot write"),
        ("report mine/results.json -o out", "not a results file"),
    ],
)
def test_mistakes_get_one_line_and_change_nothing(capsys, command, message):
    Path("mine").mkdir()
    Path("mine/results.json").write_text("[1]")
    assert main(command.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not Path("out").exists()
    assert [path.read_text() for path in Path("mine").iterdir()] == ["[1]"]
