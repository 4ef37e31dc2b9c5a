"""What a run measured, and its JSON form, from which every table and plot is made."""

import json
import math
import os
import re
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from mottle.bitstream.errors import MottleError
from mottle.tools.metrics import METRICS

FORMAT = 1
# Both become parts of file names.
SLUG = r"[A-Za-z0-9_-]+"
CODEC_NAME = rf"{SLUG}(:{SLUG}=[A-Za-z0-9_.-]+)*"


@dataclass(frozen=True)
class Point:
    quality: int
    bytes: int  # of the whole file
    scores: dict[str, float | None]  # None where a score is infinite or does not apply
    wrapper: int = 0  # those of the bytes that the codec is not charged for

    @property
    def charged(self) -> int:
        return self.bytes - self.wrapper


@dataclass(frozen=True)
class Crop:
    quality: int
    bytes: int  # that are charged for the whole picture
    sha256: str  # of the crop's PNG, so that a later run's crop is never shown under this one's caption


@dataclass(frozen=True)
class ScoredPicture:
    name: str
    group: str  # the picture's folder
    slug: str  # unique in the run, and safe in a file name
    width: int
    height: int
    sha256: str  # of the pixels
    curves: dict[str, list[Point]]  # by codec
    crops: dict[str, Crop]  # by codec

    def bits_per_pixel(self, size: int) -> float:
        return 8 * size / (self.width * self.height)


@dataclass(frozen=True)
class Results:
    codecs: dict[str, dict[str, str]]  # version and options of each; the first is graded against the others
    metrics: list[str]
    pictures: list[ScoredPicture]
    notes: list[str]  # what was skipped or converted
    failures: list[str]  # pictures that could not be read or coded

    @property
    def subject(self) -> str:
        return next(iter(self.codecs))

    @property
    def peers(self) -> list[str]:
        return list(self.codecs)[1:]

    def groups(self) -> dict[str, list[ScoredPicture]]:
        names = dict.fromkeys(picture.group for picture in self.pictures)
        return {name: [picture for picture in self.pictures if picture.group == name] for name in names}

    def as_json(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self)}

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Results":
        try:
            stored = json.loads(Path(path).read_bytes())
            if stored["format"] != FORMAT or not stored["codecs"] or not set(stored["metrics"]) <= set(METRICS):
                raise ValueError
            codecs = {
                _matching(CODEC_NAME, name): {key: str(codec[key]) for key in ("version", "options")}
                for name, codec in stored["codecs"].items()
            }
            pictures = [_measured(picture, stored["metrics"]) for picture in stored["pictures"]]
            notes, failures = ([str(line) for line in stored[key]] for key in ("notes", "failures"))
            return cls(codecs, list(stored["metrics"]), pictures, notes, failures)
        except OSError as error:
            raise MottleError(f"cannot read {path}: {error.strerror}") from error
        except (ValueError, KeyError, TypeError, AttributeError, OverflowError) as error:
            raise MottleError(f"{path} is not a results file of this version of `mottle bench`") from error


def finite(value: float | None) -> float | None:
    """JSON has no infinity and no NaN."""
    return float(value) if value is not None and math.isfinite(value) else None


def _measured(stored: dict[str, Any], metrics: list[str]) -> ScoredPicture:
    def point(p: dict[str, Any]) -> Point:
        size, wrapper = _positive(p["bytes"]), int(p.get("wrapper", 0))
        if not 0 <= wrapper < size:
            raise ValueError(wrapper)
        return Point(int(p["quality"]), size, {name: finite(p["scores"][name]) for name in metrics}, wrapper)

    def crop(c: dict[str, Any]) -> Crop:
        return Crop(int(c["quality"]), _positive(c["bytes"]), str(c["sha256"]))

    return ScoredPicture(
        str(stored["name"]),
        str(stored["group"]),
        _matching(SLUG, stored["slug"]),
        _positive(stored["width"]),
        _positive(stored["height"]),
        str(stored["sha256"]),
        {_matching(CODEC_NAME, codec): [point(p) for p in curve] for codec, curve in stored["curves"].items()},
        {_matching(CODEC_NAME, codec): crop(c) for codec, c in stored["crops"].items()},
    )


def _matching(pattern: str, text: str) -> str:
    if not re.fullmatch(pattern, text):
        raise ValueError(text)
    return text


def _positive(number: int) -> int:
    if int(number) < 1:
        raise ValueError(number)
    return int(number)
