"""The detector's training runs the very network that the encoder runs, on crops whose labels are in the right place."""

import csv
from importlib.resources import files

import numpy as np
import pytest
from pictures import photo
from PIL import Image, ImageDraw
from scipy import special

from mottle.mends.find import detector
from mottle.mends.find.detector import CELL, FACES, LETTERING
from mottle.texture import grids
from mottle.tools.training import pictures
from mottle.tools.training.pictures import Box, TrainingPicture

torch = pytest.importorskip("torch")

from mottle.tools.training.detector import crops, loop, network, survey, writing  # noqa: E402
from mottle.tools.training.detector.__main__ import main  # noqa: E402
from mottle.tools.training.detector.labels import Labels  # noqa: E402

ASTRONAUTS_FACE = 178, 70, 272, 175


def table(name):
    return list(csv.DictReader((files("mottle.tools.training") / name).read_text().splitlines(), delimiter="\t"))


def shipped():
    return {name: torch.tensor(values) for name, values in detector.stored_weights().items()}


def test_every_training_picture_has_a_source_and_a_licence():
    rows = table("pictures.tsv")
    assert all(row["source"] and row["licence"] for row in rows)
    assert {row["file"] for row in table("boxes.tsv")} <= {row["file"] for row in rows}


def test_pytorch_and_the_encoder_give_the_same_confidence():
    pixels = photo("astronaut")[32:224, 128:320]
    found = network.logits(shipped(), pixels[None])[0].numpy()
    np.testing.assert_allclose(detector.spread(grids, found), detector.confidence(pixels), atol=5e-3)


def test_labels_follow_a_box_through_scaling_turning_and_mirroring():
    image = Image.new("RGB", (400, 300))
    ImageDraw.Draw(image).rectangle((230, 100, 269, 159), "white")
    maker = crops.Crops([TrainingPicture("box", image, 1, [Box(FACES, (230, 100, 270, 160))])], [])
    random = np.random.default_rng(0)
    for scale in np.geomspace(0.4, 1.5, 24):
        view, labels = maker._view(crops.Place(0, np.array([235, 140]), scale), crops.SIDE, random)
        bright, marked = np.asarray(view)[..., 0] > 128, np.asarray(labels.yes[FACES]) > 0
        assert (bright & marked).sum() > 0.8 * (bright | marked).sum()


@pytest.mark.parametrize(
    ("size", "score", "yes", "no"), [(40, 0.9, 1, 0), (40, 0.6, 0, 0), (130, 0.9, 0, 0), (200, 0.9, 0, 1)]
)
def test_doubtful_boxes_count_for_nothing_and_large_ones_as_background(size, score, yes, no):
    labels = Labels.of([Box(FACES, (0, 0, size, size), score)], (32, 32), np.eye(2), np.zeros(2))
    assert (labels.blocks()[:, FACES, 1, 1] > 0).tolist() == [yes, no]


def test_made_up_writing_lies_where_it_is_labelled():
    maker, random = crops.Crops([], writing.lines([], 20)), np.random.default_rng(0)
    for _ in range(20):
        image = Image.new("RGB", (crops.SIDE,) * 2, "grey")
        labels = Labels.of([], image.size, np.eye(2), np.zeros(2))
        maker._write(image, labels, random)
        grey, marked = np.asarray(image.convert("L"), float), np.asarray(labels.yes[LETTERING]) > 0
        edges = np.abs(np.diff(grey, append=grey[:, -1:]))
        assert edges[marked].mean() > 2 * edges[~marked].mean()


def test_calibration_recovers_known_odds():
    random = np.random.default_rng(0)
    logits = random.normal(0, 3, 50000)
    truth = random.random(len(logits)) < special.expit(0.7 * logits - 2)
    assert survey._logistic_fit(logits, truth) == pytest.approx((0.7, -2), abs=0.05)


def test_a_face_is_a_false_alarm_only_if_it_has_no_box():
    image = Image.fromarray(photo("astronaut")[:256, 96:352]).reduce(2)
    left, top, right, bottom = (np.subtract(ASTRONAUTS_FACE, [96, 0, 96, 0]) // 2).tolist()

    def alarms_on_face(boxes):
        found = survey.false_alarms(shipped(), [TrainingPicture("", image, 1, boxes)], 1, np.random.default_rng(2))
        return sum(
            left - CELL < x < right + CELL and top - CELL < y < bottom + CELL for x, y in (p.centre for p in found)
        )

    assert alarms_on_face([]) > alarms_on_face([Box(FACES, (left, top, right, bottom))]) == 0


def test_the_command_resumes_and_writes_weights_of_the_shipped_shapes(tmp_path, monkeypatch, capsys):
    image = Image.fromarray(photo("astronaut")[:256, :320])
    few = [TrainingPicture(name, image, 1, [Box(FACES, ASTRONAUTS_FACE)] * (name < "f")) for name in "abcdefghijkl"]
    monkeypatch.setattr(pictures, "listed", lambda *_, **__: few)
    runs = []
    for steps in "1", "2":
        main([str(tmp_path), "-o", str(tmp_path), "--steps", steps])
        runs.append(loop.DetectorRun.load(tmp_path / "checkpoint.npz"))
    assert [run.step for run in runs] == [1, 2]
    assert 0 < (runs[1].weights["8.out"] - runs[0].weights["8.out"]).abs().max() < 1e-2
    assert "marked elsewhere" in capsys.readouterr().out
    with np.load(tmp_path / "detector.npz") as written:
        assert {key: w.shape for key, w in written.items()} == {key: w.shape for key, w in shipped().items()}
        assert all(np.isfinite(w).all() for w in written.values())


def test_missing_pictures_are_named(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main([str(tmp_path), "-o", str(tmp_path)])
    assert "art_pepper_carrot_0.webp" in capsys.readouterr().err
