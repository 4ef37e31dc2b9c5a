"""What the tests of the texture commands share."""

from pathlib import Path

import numpy as np
from pictures import to_bytes
from scipy import ndimage

from mottle.cli.main import main
from mottle.picture import as_picture

COLOURS = np.array([[1, 0.8, 0.5], [0.2, -0.1, -0.3], [0, 0.1, 0]])


def sand(side=96, seed=0):
    """Gaussian, correlated between channels, and streaked along the rows."""
    noise = np.random.default_rng(seed).normal(0, 70, (side, side, 3))
    return to_bytes(ndimage.gaussian_filter(noise, (0.6, 1.5, 0)) @ COLOURS + (150, 120, 90))


def statistics(pixels):
    """The deviations of each channel, of their differences down and across, and of one hue."""
    values = pixels.astype(float)
    parts = values, np.diff(values, axis=0), np.diff(values, axis=1), values[..., :1] - values[..., 1:2]
    return np.concatenate([part.std(axis=(0, 1)) for part in parts])


def run(command):
    assert main(command.split()) == 0


def read(path="out.png"):
    return as_picture(path).pixels


def refusal(command, capsys):
    """The error of a command that must fail in one line, and change no file."""
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(command.split()) == 1
    error = capsys.readouterr().err
    assert error.count("\n") == 1
    assert before == {path: path.read_bytes() for path in Path().iterdir()}
    return error
