"""One layer of an integer network, carried exactly by floats: in the compiled kernel if it can, or else in NumPy."""

from functools import cache
from importlib import import_module
from types import ModuleType

import numpy as np

UNLIMITED = (-np.inf, np.inf)


@cache
def kernel() -> ModuleType | None:
    """The compiled layer, if it was built."""
    try:
        return import_module("mottle.structure.wavelet._kernel")
    except ImportError:
        return None


def layer(
    weights: np.ndarray,
    bias: np.ndarray | float,
    inputs: np.ndarray,
    out: np.ndarray,
    *,
    shift: int = 0,
    limits: tuple[float, float] = UNLIMITED,
    offsets: tuple[int, ...] = (0,),
) -> np.ndarray:
    """out[m, n] = (bias[m] + the sum of weights[m, i * K + k] * inputs[i, n + offsets[k]]) >> shift, within limits.

    K is the number of offsets. `inputs` and `out` are contiguous and do not overlap.
    """
    matrix = np.empty((len(weights), weights.shape[1] + 1), out.dtype)
    matrix[:, :-1], matrix[:, -1] = weights, bias
    matrix /= 1 << shift
    if (compiled := kernel()) and out.dtype == np.float32:
        starts = np.add.outer(np.arange(len(inputs), dtype=np.int64) * inputs.shape[1], offsets)
        if compiled.layer(matrix, inputs, starts, out, *limits):
            return out
    if len(offsets) > 1:
        inputs = np.stack([inputs[:, offset : offset + out.shape[1]] for offset in offsets], axis=1)
    np.matmul(matrix[:, :-1], inputs.reshape(weights.shape[1], out.shape[1]), out=out)
    out += matrix[:, -1:]
    if shift:
        np.floor(out, out=out)
    return out if limits == UNLIMITED else out.clip(*limits, out=out)
