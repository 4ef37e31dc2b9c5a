"""One layer of an integer network, carried exactly by floats: in C if it can, or else in NumPy."""

import numpy as np

from mottle import native

UNLIMITED = (-np.inf, np.inf)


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
    if (compiled := native.built()) and out.dtype == np.float32:
        starts = np.add.outer(np.arange(len(inputs), dtype=np.int64) * inputs.shape[1], offsets)
        if compiled.layer(compiled.lanes(), matrix, inputs, starts, out, *limits):
            return out
    if len(offsets) > 1:
        inputs = np.stack([inputs[:, offset : offset + out.shape[1]] for offset in offsets], axis=1)
    np.matmul(matrix[:, :-1], inputs.reshape(weights.shape[1], out.shape[1]), out=out)
    out += matrix[:, -1:]
    if shift:
        np.floor(out, out=out)
    return out if limits == UNLIMITED else out.clip(*limits, out=out)
