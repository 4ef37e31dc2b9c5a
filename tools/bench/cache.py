"""What a run has finished, on disk, under keys that change whenever the result could."""

import hashlib
import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import numpy as np

import mottle
import mottle.bitstream
import mottle.texture
import mottle.tools.metrics
from mottle.files.atomic import write_bytes

DIGEST_DIGITS = 12
_CODE = (".py", ".json")  # not the C kernels: Python defines their results, and a wheel lacks their sources
_WEIGHTS = (".npz",)
_NOT_CODING = ("cli", "files", "tools", "bitstream")  # the last is hashed by its own path, wherever it is installed


def pixel_digest(pixels: np.ndarray) -> str:
    return hashlib.sha256(repr(pixels.shape).encode() + pixels.tobytes()).hexdigest()


def _source_digest(folders: Iterable[str], suffixes: tuple[str, ...] = (*_CODE, *_WEIGHTS)) -> str:
    digest = hashlib.sha256()
    for folder in map(Path, folders):
        for path in sorted(folder.rglob("*")):
            if path.suffix in suffixes and path.relative_to(folder).parts[0] not in _NOT_CODING:
                digest.update(path.read_bytes())
    return digest.hexdigest()[:DIGEST_DIGITS]


@cache
def codec_source_digest() -> str:
    """Tells apart two states of the codec's code and weights that bear one version number."""
    return _source_digest([*mottle.__path__, *mottle.bitstream.__path__])


@cache
def texture_code_digest() -> str:
    """Of the texture layer without its weights: the part of the codec that some metrics run."""
    return _source_digest(mottle.texture.__path__, _CODE)


@cache
def metrics_source_digest() -> str:
    return _source_digest(mottle.tools.metrics.__path__)


class Entry:
    """One picture at one setting of one codec: the coded file, and the scores taken so far."""

    def __init__(self, folder: Path, *key: object) -> None:
        name = hashlib.sha256(repr(key).encode()).hexdigest()
        self._data, self._scores = folder / f"{name}.bin", folder / f"{name}.json"

    def data(self) -> bytes | None:
        return self._data.read_bytes() if self._data.is_file() else None

    def store_data(self, data: bytes) -> None:
        write_bytes(self._data, data, force=True)

    def scores(self) -> dict[str, float]:
        try:
            return dict(json.loads(self._scores.read_bytes()))
        except (FileNotFoundError, ValueError, TypeError):
            return {}

    def store_scores(self, scores: dict[str, float]) -> None:
        write_bytes(self._scores, json.dumps(scores).encode(), force=True)
