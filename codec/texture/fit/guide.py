"""The kurtosis test's findings, in the forms that the encoder's networks and its measure take."""

import numpy as np

from mottle.texture.fit.partition import PERIODIC

# Set by judgement, not fitted. The networks were trained on these scalings, so changing one calls for retraining.
_SURELY_AN_EDGE = 12  # the excess kurtosis from which a block counts wholly as an edge


def guide(kurtosis: np.ndarray) -> np.ndarray:
    """(2 SCALES, rows, columns) network inputs of about unit size."""
    highest, lowest = kurtosis
    return np.concatenate([np.log(np.maximum(highest, 0) + 0.5) / 2, np.minimum(lowest, 0.5)])


def structured(kurtosis: np.ndarray) -> np.ndarray:
    """(1, rows, columns): 0 where any draw of the texture would do, 1 on edges, text and regular patterns."""
    highest, lowest = kurtosis[:, :2]
    sparse = np.log(np.maximum(highest, 1)).mean(0) / np.log(_SURELY_AN_EDGE)
    regular = 2 * (lowest.min(0) / PERIODIC) - 1
    return np.maximum(sparse, regular).clip(0, 1)[None].astype(np.float32)
