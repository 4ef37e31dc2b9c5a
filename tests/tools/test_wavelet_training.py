"""The command that rebuilds the wavelet coder's weights."""

import subprocess
import sys

import numpy as np
import pytest
from pictures import TESTIMAGES, photo

from mottle.structure.lossless import reversible
from mottle.structure.lossless.decoder import decode
from mottle.structure.wavelet import weights

pytest.importorskip("torch")


def train(*arguments):
    command = [sys.executable, "-m", "mottle.tools.training.wavelet", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_short_run_gives_weights_that_the_coder_can_use(tmp_path, monkeypatch):
    assert train(TESTIMAGES, "-o", tmp_path / "new.npz", "--length", 0.001).returncode == 0
    trained = weights.read(tmp_path / "new.npz")
    monkeypatch.setattr(weights, "load", lambda _: trained)
    pixels = photo("chelsea")[:64, :64]
    payload = reversible.encode(pixels)
    assert len(payload) < pixels.size
    assert np.array_equal(decode(b"\x01" + payload, pixels.shape, 8), pixels)


def test_a_folder_without_pictures_is_a_one_line_error(tmp_path):
    result = train(tmp_path, "-o", tmp_path / "new.npz")
    assert result.returncode == 1 and result.stderr.count("\n") == 1 and "no picture" in result.stderr
