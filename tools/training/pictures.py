"""The training pictures: which they are, how often each is drawn, and where their faces and lettering lie."""

import csv
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from PIL import Image

from mottle.bitstream.errors import MottleError

KINDS = "face", "lettering"  # in the order of the detector's channels


@dataclass(frozen=True)
class Box:
    """A face, or a line of lettering."""

    kind: int  # an index of KINDS
    corners: tuple[int, int, int, int]  # left, top, right, bottom
    score: float = 1  # how sure the model that labelled it was

    @property
    def size(self) -> int:
        """The shorter side: a face's width, or a line's height."""
        left, top, right, bottom = self.corners
        return min(right - left, bottom - top)


@dataclass(frozen=True)
class TrainingPicture:
    name: str
    image: Image.Image
    weight: float  # how often the texture layer's training draws it, against the others
    boxes: list[Box]


def listed(folders: Sequence[Path], *, unweighted: bool = False) -> list[TrainingPicture]:
    """The pictures of pictures.tsv, with their model-labelled boxes. Those of weight 0 come only with `unweighted`."""
    boxes = defaultdict(list)
    for row in _table("boxes.tsv"):
        corners = int(row["left"]), int(row["top"]), int(row["right"]), int(row["bottom"])
        boxes[row["file"]].append(Box(KINDS.index(row["kind"]), corners, float(row["score"])))
    weights = {row["file"]: float(row["weight"]) for row in _table("pictures.tsv")}
    names = [name for name, weight in weights.items() if weight or unweighted]
    paths = {name: folder / name for folder in folders for name in names if (folder / name).is_file()}
    if missing := [name for name in names if name not in paths]:
        raise MottleError(f"{len(missing)} pictures of pictures.tsv are in none of the folders, such as {missing[0]}")
    return [TrainingPicture(name, _opened(paths[name]), weights[name], boxes[name]) for name in names]


def every(folders: Sequence[Path]) -> list[TrainingPicture]:
    """All the pictures in the folders, without boxes."""
    suffixes = Image.registered_extensions()
    paths = sorted(path for folder in folders for path in folder.rglob("*") if path.suffix.lower() in suffixes)
    if not paths:
        raise MottleError(f"no pictures in {', '.join(repr(str(folder)) for folder in folders)}")
    return [TrainingPicture(path.name, _opened(path), 1, []) for path in paths]


def _table(name: str) -> list[dict[str, str]]:
    text = (files("mottle.tools.training") / name).read_text("utf-8")
    return list(csv.DictReader(text.splitlines(), delimiter="\t"))


def _opened(path: Path) -> Image.Image:
    with Image.open(path) as image:
        return image.convert("RGB")
