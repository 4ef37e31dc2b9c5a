"""The training pictures: which they are, how often each is drawn, and where their faces and lettering lie."""

import csv
from collections import defaultdict
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from PIL import Image

from mottle.bitstream.errors import MottleError

Box = tuple[int, int, int, int]  # left, top, right, bottom


@dataclass(frozen=True)
class TrainingPicture:
    image: Image.Image
    weight: float  # how often it is drawn, against the others
    landmarks: list[Box]  # faces and lettering


def listed(folder: Path) -> list[TrainingPicture]:
    """The pictures of pictures.tsv, which made the shipped weights. landmarks.tsv is model-labelled."""
    boxes = defaultdict(list)
    for row in _table("landmarks.tsv"):
        boxes[row["file"]].append((int(row["left"]), int(row["top"]), int(row["right"]), int(row["bottom"])))
    rows = _table("pictures.tsv")
    if missing := [row["file"] for row in rows if not (folder / row["file"]).is_file()]:
        raise MottleError(
            f"{str(folder)!r} lacks {len(missing)} pictures of pictures.tsv, such as {missing[0]}: "
            "add them, or train on what is there with --own-pictures"
        )
    return [TrainingPicture(_opened(folder / row["file"]), float(row["weight"]), boxes[row["file"]]) for row in rows]


def every(folder: Path) -> list[TrainingPicture]:
    paths = sorted(path for path in folder.rglob("*") if path.suffix.lower() in Image.registered_extensions())
    if not paths:
        raise MottleError(f"no pictures in {str(folder)!r}")
    return [TrainingPicture(_opened(path), 1, []) for path in paths]


def _table(name: str) -> list[dict[str, str]]:
    text = (files("mottle.tools.training.texture") / name).read_text("utf-8")
    return list(csv.DictReader(text.splitlines(), delimiter="\t"))


def _opened(path: Path) -> Image.Image:
    with Image.open(path) as image:
        return image.convert("RGB")
