"""Training runs the very model that the codec runs."""

import numpy as np
import pytest
from pictures import TESTIMAGES, grain, photo

from mottle.texture import grids, model
from mottle.texture.colour import to_planes
from mottle.texture.fit.distortion import distortion
from mottle.texture.network import Network, trained

torch = pytest.importorskip("torch")

from mottle.tools.training.texture import torch_grids, weights  # noqa: E402
from mottle.tools.training.texture.__main__ import main  # noqa: E402

PLANES = to_planes(photo("coffee")[100:228, 200:264])


def batched(grid):
    return torch.tensor(grid)[:, None]


def test_both_back_ends_give_the_same_detail():
    random = np.random.default_rng(0)
    shapes = [(2, 8, 4), (10, 2, 1), (4, 8, 4), *((n, 128 // hop, 64 // hop) for n, hop in model.NOISE_GRIDS)]
    inputs = [PLANES, *(random.normal(size=shape).astype(np.float32) for shape in shapes)]
    twin = Network({key: torch.tensor(value) for key, value in trained("model").weights.items()}, torch_grids)
    actual = model.detail(twin, *map(batched, inputs[:4]), [batched(field) for field in inputs[4:]])
    np.testing.assert_allclose(actual[:, 0], model.detail(trained("model"), *inputs[:4], inputs[4:]), atol=5e-3)


def test_both_back_ends_give_the_same_distortion():
    inputs = PLANES, np.float32(PLANES + grain(PLANES.shape, 3)), np.ones((1, 8, 4), np.float32)
    np.testing.assert_allclose(distortion(torch_grids, *map(batched, inputs))[0], distortion(grids, *inputs), rtol=1e-3)


def test_the_hand_written_gradients_are_right():
    planes = torch.rand(1, 1, 8, 12, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda x: torch_grids.per_window(lambda p: (p * p, None), x)[0], planes)


def test_the_command_writes_weights_of_the_shipped_shapes(tmp_path):
    main([str(TESTIMAGES), "-o", str(tmp_path), "--steps", "3", "--crops", "6"])
    for name, own in weights.load(tmp_path).items():
        assert {key: tuple(w.shape) for key, w in own.items()} == {
            key: w.shape for key, w in trained(name).weights.items()
        }
        assert all(w.isfinite().all() for w in own.values())
