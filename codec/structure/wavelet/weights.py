"""The trained weights. They are part of the format: a stream names the set it was coded with."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable

import numpy as np

from mottle.bitstream.errors import FormatError
from mottle.structure.wavelet.model import Model
from mottle.structure.wavelet.restoration import Restorer
from mottle.structure.wavelet.symbols import Tables

CURRENT = 1  # the id that the encoder writes

Arrays = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Weights:
    lossy: Model
    lossless: Model
    restorer: Restorer


@cache
def load(identifier: int) -> Weights:
    resource = files("mottle.structure.wavelet") / f"weights-{identifier}.npz"
    if not resource.is_file():
        raise FormatError(f"the file needs wavelet weights {identifier}, which this mottle lacks: upgrade mottle")
    return read(resource)


def read(resource: Traversable) -> Weights:
    with resource.open("rb") as file, np.load(file) as archive:
        lossy, lossless, restorer = (
            {name.removeprefix(part): archive[name] for name in archive if name.startswith(part)}
            for part in ("lossy.", "lossless.", "restorer.")
        )
    return Weights(model_from(lossy), model_from(lossless), restorer_from(restorer))


def model_from(arrays: Arrays) -> Model:
    network = {field.name: arrays[field.name].astype(np.float32) for field in fields(Model) if field.name != "tables"}
    return Model(**network, tables=Tables(arrays["tables"]))


def restorer_from(arrays: Arrays) -> Restorer:
    kernels, biases = (
        tuple(arrays[f"{name}{layer}"].astype(np.float32) for layer in range(len(arrays) // 2))
        for name in ("kernel", "bias")
    )
    return Restorer(kernels, biases)
