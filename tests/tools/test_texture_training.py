"""Training runs the very model that the codec runs, and can be stopped and resumed."""

import json

import numpy as np
import pytest
from pictures import TESTIMAGES, grain, photo

from mottle.texture import grids, model
from mottle.texture.colour import to_planes
from mottle.texture.fit import takeout_network
from mottle.texture.fit.distortion import distortion, parsed
from mottle.texture.network import Network, stored_weights, trained
from mottle.tools.metrics.weights import installed

torch = pytest.importorskip("torch")

from mottle.tools.training import distortion as distortion_fitting  # noqa: E402
from mottle.tools.training.texture import av1_proxy, loop, torch_grids, vgg, weights  # noqa: E402
from mottle.tools.training.texture.__main__ import main  # noqa: E402
from mottle.tools.training.texture.evenness import stripes  # noqa: E402
from mottle.tools.training.texture.prices import RATE, Prices, tether  # noqa: E402

needs_vgg = pytest.mark.skipif(not installed(), reason="the weights of VGG-16 are not installed")

PLANES = to_planes(photo("coffee")[100:228, 200:264])


def batched(grid):
    return torch.tensor(grid)[:, None]


def twin(name):
    return Network({key: torch.tensor(value) for key, value in stored_weights(name).items()}, torch_grids)


def random_grids(*shapes):
    random = np.random.default_rng(0)
    return [random.normal(size=shape).astype(np.float32) for shape in shapes]


def detail(net, convert=np.asarray):
    noise = ((n, 128 // hop, 64 // hop) for n, hop in model.NOISE_GRIDS)
    inputs = [convert(grid) for grid in (PLANES, *random_grids((2, 8, 4), (10, 2, 1), (4, 8, 4), *noise))]
    return model.texture(net, *inputs[:4]).detail(inputs[4:])


def test_both_back_ends_give_the_same_detail():
    np.testing.assert_allclose(detail(twin("model-2"), batched)[:, 0], detail(trained("model-2")), atol=1e-2)


def test_both_back_ends_take_out_the_same():
    inputs = PLANES, *random_grids((2, 8, 4), (6, 8, 4))
    actual = takeout_network.removed(twin("takeout-2"), *map(batched, inputs))
    np.testing.assert_allclose(actual[:, 0], takeout_network.removed(trained("takeout-2"), *inputs), atol=1e-2)


def test_both_back_ends_give_the_same_distortion():
    inputs = PLANES, np.float32(PLANES + grain(PLANES.shape, 3)), np.ones((1, 8, 4), np.float32)
    actual = distortion(torch_grids, *map(batched, inputs))
    np.testing.assert_allclose(actual[:, 0], distortion(grids, *inputs), rtol=1e-3)


def test_training_starts_from_what_the_first_model_draws():
    start = Network(weights.initial()["model"], torch_grids)
    np.testing.assert_allclose(detail(start, batched)[:, 0], detail(trained("model")), atol=1e-2)


def test_the_hand_written_gradients_are_right():
    planes = torch.rand(1, 1, 8, 12, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda x: torch_grids.overlap(torch_grids.windows(x) ** 2), planes)
    assert torch.autograd.gradcheck(vgg._Pooled.apply, planes)


def test_the_rates_gradient_foretells_what_av1_saves_on_less_contrast():
    planes = av1_proxy.planes_of(photo("astronaut")[None, 48:176, 160:288])
    detail, gain = planes - planes.mean((2, 3), keepdim=True), torch.ones(1, requires_grad=True)
    rates = [av1_proxy.through_av1(planes + (each - 1) * detail, np.array([40]))[1] for each in (gain, gain - 0.2)]
    sum(rates).backward()
    assert 0.2 * gain.grad.item() / 2 == pytest.approx((rates[0] - rates[1]).item(), rel=0.35)


def test_bits_cost_more_where_a_crop_spends_more_than_it_did_at_the_start():
    fewer, same, more = tether(torch.tensor([0.4, 0.5, 0.6]), torch.tensor(0.5))
    assert fewer < same == 1 < more


def test_stripes_are_told_from_a_ramp_and_from_an_edge():
    y, x = np.indices((8, 8))
    log_powers = np.stack([0.3 * (-1) ** x + 0.4 * (-1) ** y, 0.2 * x - 0.1 * y, 2.0 * (x > 3) * (y < 4)])
    found = stripes(torch.tensor(100 * np.exp(log_powers / 2))[None])
    np.testing.assert_allclose(found, [0.3**2 + 0.4**2, 0, 0], atol=1e-3)


def test_prices_are_the_slopes_of_a_known_curve():
    index = np.arange(0, 81, 5)
    rate = np.outer([0.05, 0.1, 0.15], np.exp(0.04 * index))
    own = np.outer([2, 5, 8], np.exp(-0.02 * index))
    price = Prices.fitted(index, {RATE: rate, "own": own}).of("own", torch.tensor(own[1]), torch.tensor(rate[1]), index)
    np.testing.assert_allclose(price, 0.5 * own[1] / rate[1], rtol=0.01)


@needs_vgg
def test_the_command_resumes_and_writes_weights_of_the_shipped_shapes(tmp_path):
    arguments = [str(TESTIMAGES), "--own-pictures", "-o", str(tmp_path), "--crops", "2", "--steps"]
    main([*arguments, "1"])
    first = loop.Run.load(tmp_path / "checkpoint.npz")
    main([*arguments, "2"])
    second = loop.Run.load(tmp_path / "checkpoint.npz")
    assert (first.step, second.step) == (1, 2)
    moved = (second.nets["model"]["0.gain"] - first.nets["model"]["0.gain"]).abs().max()
    assert 0 < moved < 1e-3
    for name in ("model-2", "takeout-2", "analysis-2"):
        with np.load(tmp_path / f"{name}.npz") as written:
            assert {key: w.shape for key, w in written.items()} == {k: w.shape for k, w in stored_weights(name).items()}
            assert all(np.isfinite(w).all() for w in written.values())


def test_missing_pictures_are_named(tmp_path, capsys):
    with pytest.raises(SystemExit):
        main([str(TESTIMAGES), "-o", str(tmp_path / "out")])
    assert "art_pepper_carrot_0.webp" in capsys.readouterr().err


@needs_vgg
def test_the_fit_of_the_distortion_writes_constants_that_the_codec_can_read(tmp_path):
    output = tmp_path / "distortion.json"
    distortion_fitting.main([str(TESTIMAGES), "--own-pictures", "-o", str(output), "--crops", "2", "--steps", "3"])
    start = json.loads((weights.START / "distortion.json").read_text())
    fitted = parsed(output.read_text())
    assert fitted.keys() == start.keys()
    assert not np.allclose(fitted["pooled.floors"], start["pooled.floors"], rtol=0.005)
    assert distortion(grids, PLANES, PLANES + 3, np.ones((1, 8, 4), np.float32), fitted).min() > 0
