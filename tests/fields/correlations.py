"""A statistic that the tests of several kinds of noise share."""

import numpy as np


def correlation(field, lag):
    """Between a plane and itself moved by `lag` (down, across), wrapping round."""
    field = field - field.mean()
    return np.mean(field * np.roll(field, lag, (0, 1))) / field.var()
