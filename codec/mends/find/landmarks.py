"""How finely small faces and lettering are mended: as finely as a share of the file's bytes allows.

So a few faces in a crowd get a fine step for next to nothing, and a page of writing does not double its file.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mottle.mends.chunk import code_of, step_of

# Chosen on the training pictures, and revised after trials on others. Each pair is for faces, and for lettering.
SURE_FROM = 0.35, 0.18  # the detector's confidence. It mistakes more things for faces
# A doubtful cell gets a coarser step and dearer bits, so a false alarm costs little.
_DOUBTFUL_FROM = 0.4, 0.25  # of being sure
_DOUBTFUL_STEP = 1.4  # times a sure cell's
_BUDGETS = 0.06, 0.17  # shares of the other layers' bytes, where the structure coder's step is...
_USUAL_STEP = 12.0  # ...this many 8-bit levels
_URGENCY = 0.5  # the power of that step by which the budgets grow: the coarser it is, the more has been garbled
_FINEST_SHARE = 0.35  # of the structure coder's step
_FINEST_STEP = 2.5  # 8-bit levels: what is left is then too small to see
# About what the coefficient coder does, in steps and in bits.
_CODED_FROM = 0.68
_BITS_OF_A_ONE, _BITS_AN_OCTAVE = 6.0, 1.5


@dataclass(frozen=True)
class Landmarks:
    """The detector's findings."""

    confidence: np.ndarray  # (2, rows, columns) of cells: in a face and in lettering, as shares of being sure
    other_bytes: int  # of the file without mends

    @cached_property
    def likely(self) -> np.ndarray:
        return (self.confidence[0] > _DOUBTFUL_FROM[0]) | (self.confidence[1] > _DOUBTFUL_FROM[1])

    @cached_property
    def sure(self) -> np.ndarray:
        return self.confidence.max(0) > 1

    def steps(self, errors: np.ndarray, step: float) -> np.ndarray:
        """The step codes of the likely cells, whose errors' coefficients are given. `step` is the structure coder's."""
        kinds = self.confidence.argmax(0)[self.likely]
        coarser = np.where(self.sure[self.likely], 0, code_of(_DOUBTFUL_STEP) - code_of(1))
        sizes = np.abs(errors) * (step_of(0) / step_of(coarser))[:, None, None, None]
        finest = code_of(max(_FINEST_SHARE * step, _FINEST_STEP))
        allowed = 8 * self.other_bytes * (step / _USUAL_STEP) ** _URGENCY
        codes = [_finest_within(sizes[kinds == kind], finest, share * allowed) for kind, share in enumerate(_BUDGETS)]
        return np.minimum(np.array(codes)[kinds] + coarser, 255)


def _finest_within(sizes: np.ndarray, code: int, bits: float) -> int:
    """The first step code from `code` on at which coefficients of these sizes take no more than about `bits`."""
    while True:
        sizes = sizes[sizes > _CODED_FROM * step_of(code)]
        if np.sum(_BITS_OF_A_ONE + _BITS_AN_OCTAVE * np.log2(np.maximum(sizes / step_of(code), 1))) <= bits:
            return code
        code += 1
