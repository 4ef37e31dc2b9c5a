"""Training runs the very model that the codec runs, and can be stopped and resumed."""

import json
import zlib

import numpy as np
import pytest
from pictures import TESTIMAGES, grain, photo

from mottle.texture import grids, model
from mottle.texture.colour import to_planes
from mottle.texture.fit import passes, takeout_network
from mottle.texture.fit.distortion import distortion, parsed
from mottle.texture.network import Network, stored_weights, trained, widened
from mottle.tools.metrics.weights import installed

torch = pytest.importorskip("torch")

from mottle.tools.training import distortion as distortion_fitting  # noqa: E402
from mottle.tools.training import pictures  # noqa: E402
from mottle.tools.training.texture import (  # noqa: E402
    coders,
    examples,
    faults,
    loop,
    objective,
    resnet,
    scenes,
    torch_grids,
    vgg,
    weights,
)
from mottle.tools.training.texture.__main__ import main  # noqa: E402
from mottle.tools.training.texture.prices import RATE, Prices, tether  # noqa: E402
from mottle.tools.training.texture.round_trip import round_trip  # noqa: E402

needs_vgg = pytest.mark.skipif(not installed(), reason="the weights of VGG-16 are not installed")

PLANES = to_planes(photo("coffee")[100:228, 200:264])


def batched(grid):
    return torch.tensor(grid)[:, None]


def twin(name):
    return Network({key: torch.tensor(value) for key, value in stored_weights(name).items()}, torch_grids)


def random_grids(*shapes):
    random = np.random.default_rng(0)
    return [random.normal(size=shape).astype(np.float32) for shape in shapes]


def detail(net, convert=np.asarray, shifts=()):
    noise = ((n, 128 // hop, 64 // hop) for n, hop in model.NOISE_GRIDS)
    inputs = [convert(grid) for grid in (PLANES, *random_grids((2, 8, 4), (10, 2, 1), (4, 8, 4), *noise))]
    if shifts:
        more = np.full((3, 2, 1), np.reshape(shifts, (3, 1, 1)), np.float32)
        inputs[2] = net.ops.concatenate([inputs[2], convert(more)])
    return model.texture(net, *inputs[:4]).detail(inputs[4:])


def test_both_back_ends_give_the_same_detail():
    np.testing.assert_allclose(detail(twin("model-2"), batched)[:, 0], detail(trained("model-2")), atol=1e-2)


def test_both_back_ends_take_out_the_same():
    inputs = PLANES, *random_grids((2, 8, 4), (6, 8, 4))
    actual = takeout_network.removed(twin("takeout-3"), *map(batched, inputs))
    np.testing.assert_allclose(actual[:, 0], takeout_network.removed(trained("takeout-3"), *inputs), atol=1e-2)


@pytest.mark.parametrize("settled", [False, True])
def test_take_out_learns_until_it_is_settled_and_is_then_the_encoders(settled):
    crop = examples.example(pictures.every([TESTIMAGES]), 0)
    nets = {name: twin(f"{name}-3").weights for name in ("takeout", "analysis", "model")}
    nets["takeout"]["0.share"].requires_grad_()
    trip = round_trip(nets, [crop], np.array([12]), np.array([17]), settled=settled)
    original = passes.Original(crop.pixels, crop.kurtosis, np.zeros((1, *crop.kurtosis.shape[2:]), bool))
    difference = coders.pixels_of(trip.kept)[0].astype(int) - passes.take_out(original, 12, 17, 1)
    assert (np.abs(difference).max() <= 1) == settled
    assert trip.structure.requires_grad != settled


def test_both_back_ends_give_the_same_distortion():
    inputs = PLANES, np.float32(PLANES + grain(PLANES.shape, 3)), np.ones((1, 8, 4), np.float32)
    actual = distortion(torch_grids, *map(batched, inputs))
    np.testing.assert_allclose(actual[:, 0], distortion(grids, *inputs), rtol=1e-3)


def test_training_starts_from_what_the_second_model_draws_without_its_casts(monkeypatch):
    monkeypatch.setattr("mottle.texture.network.WAVELET_FLAG", 0)  # the random settings may look like the flag
    monkeypatch.setattr(model, "_CLIPPING_DEPTH", 0)  # which the second model lacks
    start = Network(weights.initial()["model"], torch_grids)
    second = {name: own * (not name.startswith("offset")) for name, own in trained("model-2").weights.items()}
    np.testing.assert_allclose(detail(start, batched, (0, 0, 0))[:, 0], detail(Network(second)), atol=1e-2)


def test_the_saved_model_is_the_one_that_training_runs_and_deflates_to_six_bits_a_weight(tmp_path):
    nets = weights.initial()
    weights.save(nets, tmp_path)
    with np.load(tmp_path / "model-3.npz") as stored:
        saved = widened(dict(stored))
        whole = np.concatenate([stored[key].ravel() for key in stored if key.endswith("around")])
    for name, tensor in weights.in_eight_bits(nets["model"]).items():
        np.testing.assert_allclose(saved[name], tensor, atol=1e-7)
        assert np.linalg.norm(saved[name] - nets["model"][name].numpy()) <= 0.03 * nets["model"][name].norm()
    assert whole.dtype == np.int8
    assert 8 * len(zlib.compress(whole.tobytes())) / whole.size < 6.5


def test_a_gradient_passes_through_the_rounding_of_weights():
    matrix = torch.randn(3, 20, requires_grad=True)
    weights.in_eight_bits({"layer": matrix})["layer"].sum().backward()
    assert (matrix.grad == 1).all()


def convolution(inputs, outputs, side, stride):
    return torch.nn.Conv2d(inputs, outputs, side, stride, side // 2, bias=False)


class Block(torch.nn.Module):
    def __init__(self, inputs, outputs, stride):
        super().__init__()
        self.conv1, self.conv2 = convolution(inputs, outputs, 3, stride), convolution(outputs, outputs, 3, 1)
        self.bn1, self.bn2 = torch.nn.BatchNorm2d(outputs), torch.nn.BatchNorm2d(outputs)
        shortcut = convolution(inputs, outputs, 1, stride), torch.nn.BatchNorm2d(outputs)
        self.downsample = torch.nn.Sequential(*shortcut[: 2 * (stride > 1)])

    def forward(self, x):
        return (self.downsample(x) + self.bn2(self.conv2(self.bn1(self.conv1(x)).relu()))).relu()


@pytest.fixture
def small_resnet(monkeypatch):
    """A narrow ResNet with random weights, in PyTorch's own layers. It stands in for the download."""
    torch.manual_seed(0)
    net = torch.nn.ModuleDict({"conv1": convolution(3, 8, 7, 2), "bn1": torch.nn.BatchNorm2d(8)})
    for stage in 1, 2, 3:
        net[f"layer{stage}"] = torch.nn.Sequential(Block(8, 8, min(stage, 2)), Block(8, 8, 1))
    for values in net.state_dict().values():
        if values.ndim == 1:
            values.uniform_(0.3, 1)
    monkeypatch.setattr(resnet, "published", net.state_dict)
    resnet._folded.cache_clear()
    yield net.eval()
    resnet._folded.cache_clear()


@torch.no_grad()
def test_resnets_features_are_those_of_pytorchs_own_layers(small_resnet):
    net, rgb = small_resnet, coders.rgb_of(coders.planes_of(photo("coffee")[None, :96, :96]))
    stem = torch.nn.MaxPool2d(3, 2, 1)(net.bn1(net.conv1(vgg.standardised(rgb).float())).relu())
    last = net.layer3[0].bn1(net.layer3[0].conv1(net.layer2(net.layer1(stem)))).relu()
    np.testing.assert_allclose(resnet.features(rgb)[-1][0, 0], last[0].mean((1, 2)), rtol=0.03, atol=0.01)


def test_a_cast_is_fined_and_grain_is_not():
    flat = torch.zeros(3, 1, 64, 64)
    assert faults.cast(flat, flat + torch.tensor([0.0, 2, 0])[:, None, None, None]) == pytest.approx(np.log(1 + 2**2))
    assert faults.cast(flat, batched(np.float32(grain((3, 64, 64), 5)))) < 0.05


def test_a_step_along_a_blocks_edge_is_fined_unless_the_original_has_it():
    flat, step = torch.zeros(3, 1, 64, 64), torch.zeros(3, 1, 64, 64)
    step[0, :, 32:] = 2
    assert faults.seams(flat, step) == faults.seams(flat, step.transpose(2, 3)) > 0.3
    assert faults.seams(step, step) == faults.seams(flat, flat + 2) == 0


def test_fine_colour_noise_is_judged_by_its_strength_and_not_by_its_samples():
    first, second = (batched(np.float32(grain((3, 64, 64), 9, seed=seed))) for seed in (1, 2))
    edges = torch.zeros(1, 1, 4, 4)
    assert faults.colour_grain(first, second, edges) < 0.005
    assert faults.colour_grain(first, second / 2, edges + 1) == 0
    assert faults.colour_grain(first, second / 2, edges) == pytest.approx(np.log(2) ** 2, rel=0.1)


def test_ripples_are_fined_for_growing_and_not_for_fading():
    ripples = 40 * torch.cos(torch.arange(64) * torch.pi / 2).expand(1, 1, 64, 64)  # their power is 800
    expected = (np.log((4 * 800 + 20) / (800 + 20)) - 0.15) ** 2
    assert faults.excess(100 + ripples, 100 + 2 * ripples) == pytest.approx(expected, rel=0.05)
    assert faults.excess(100 + ripples, 100 + ripples / 2) == 0


def test_noise_is_fined_beside_a_texture_and_not_in_place_of_it():
    first, second = 6 * torch.randn(2, 3, 1, 128, 128, generator=torch.Generator().manual_seed(0))
    left = torch.arange(128) < 64
    original = 100 + first * left
    assert faults.spray(original, 100 + second * left) < 0.02
    assert faults.spray(original, 100 + second) > 1
    assert faults.spray(original, torch.full_like(original, 100)) == pytest.approx(0, abs=1e-6)


def test_spray_is_the_log_of_a_ratio_of_power():
    flat = torch.full((1, 1, 240, 240), 100.0)
    ripples = 4 * torch.cos(torch.arange(240) * 2 * torch.pi / 3)  # their power is 8, and a mean of three has none
    assert faults.spray(flat, flat + ripples) == pytest.approx(np.log(8 + 1) - 0.3 - 0.02, rel=0.02)


def test_texture_is_fined_for_fading_and_not_for_being_drawn_anew():
    first, second = 5 * torch.randn(2, 1, 1, 128, 128, generator=torch.Generator().manual_seed(0))
    assert faults.dullness(100 + first, 100 + first / 2) > 0.7
    assert faults.dullness(100 + first, 100 + second) < 0.1
    assert faults.dullness(100 + first, 100 + 2 * first) == pytest.approx(0, abs=1e-6)


def test_dullness_is_the_log_of_a_ratio_of_power_and_spares_strong_detail():
    flat = torch.full((1, 1, 240, 240), 100.0)
    for deviation in (3, 30):
        ripples = deviation * (-1) ** torch.arange(240)  # all in the first of the two octaves
        expected = (np.log(deviation**2 + 1) - 0.15) / np.sqrt(2 * (1 + deviation**2 / 40)) - 0.02
        assert faults.dullness(flat + ripples, flat) == pytest.approx(expected, rel=0.03)


def test_take_out_is_fined_for_dimming_a_star_and_not_for_brightening_it():
    stars = torch.zeros(1, 1, 64, 64)
    stars[..., 30, 30] = 1
    sky = 20 + 100 * stars
    assert faults.dimming(sky, sky - 30 * stars, stars) == pytest.approx(0.3**2, rel=0.03)
    assert faults.dimming(sky, sky + 30 * stars, stars) == 0


def test_the_model_is_fined_for_overshooting_a_star_and_not_for_lacking_it():
    stars = torch.zeros(1, 1, 64, 64)
    stars[..., 30, 30] = 1
    sky = 20 + 100 * stars
    assert faults.glare(sky, sky + 30 * stars, stars) == pytest.approx(0.3**2, rel=0.03)
    assert faults.glare(sky, sky - 100 * stars, stars) == 0


def test_the_stars_of_a_made_up_sky_lie_where_they_are_weighted():
    random = np.random.default_rng(0)
    for _ in range(5):
        sky, weighted = scenes._night_sky(random)
        assert sky[weighted > 0].mean() > sky[weighted == 0].mean() + 2


@pytest.mark.parametrize("wavelet", [False, True])
def test_neither_structure_coder_leans_to_a_colour(wavelet):
    planes = coders.planes_of(photo("chelsea")[None, : examples.SIDE, : examples.SIDE])
    planes[1:] *= 0.2  # a lean shows on faint colours; libyuv's short coefficients shift strong ones by about 1%
    decoded, rate = coders.through(planes, np.array([90]), wavelet)
    assert (decoded - planes).mean((1, 2, 3)).abs().max() < 0.15
    assert 0.5 < rate < 8


def test_the_hand_written_gradients_are_right():
    planes = torch.rand(1, 1, 8, 12, dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(lambda x: torch_grids.overlap(torch_grids.windows(x) ** 2), planes)
    assert torch.autograd.gradcheck(vgg._Pooled.apply, planes)


def test_the_rates_gradient_foretells_what_av1_saves_on_less_contrast():
    planes = coders.planes_of(photo("astronaut")[None, 48:176, 160:288])
    detail, gain = planes - planes.mean((2, 3), keepdim=True), torch.ones(1, requires_grad=True)
    rates = [coders.through(planes + (each - 1) * detail, np.array([40]))[1] for each in (gain, gain - 0.2)]
    sum(rates).backward()
    assert 0.2 * gain.grad.item() / 2 == pytest.approx((rates[0] - rates[1]).item(), rel=0.35)


def test_bits_cost_more_where_a_crop_spends_more_than_it_did_at_the_start():
    fewer, same, more = tether(torch.tensor([0.4, 0.5, 0.6]), torch.tensor(0.5))
    assert fewer < same == 1 < more


def test_stripes_are_told_from_a_ramp_and_from_an_edge():
    y, x = np.indices((8, 8))
    log_powers = np.stack([0.03 * (-1) ** x - 0.04 * (-1) ** y, 0.2 * x - 0.1 * y, 2.0 * (x > 3)])
    found = faults.stripes(torch.tensor(100 * np.exp(log_powers / 2))[None])
    np.testing.assert_allclose(found[:2], [(0.03, -0.04), (0, 0)], atol=1e-3)
    assert abs(found[2, 0]) < 0.13  # as much with the other sign if the edge lies one window further


def test_a_fault_that_crops_share_is_fined_and_chance_is_not():
    mean, random = torch.zeros(1), torch.Generator().manual_seed(0)
    gradients = []
    for _ in range(400):
        values = (torch.tensor([[0.5, 0.0]]) + torch.randn(1, 2, generator=random) / 5).requires_grad_()
        fine, mean = objective._square_of_mean(mean, values)
        gradients.append(torch.autograd.grad(fine.sum(), values)[0][0])
    np.testing.assert_allclose(torch.stack(gradients[200:]).mean(0), (2 * 0.5, 0), atol=0.07)


def test_prices_are_the_slopes_of_a_known_curve():
    index = np.arange(0, 81, 5)
    rate = np.outer([0.05, 0.1, 0.15], np.exp(0.04 * index))
    own = np.outer([2, 5, 8], np.exp(-0.02 * index))
    price = Prices.fitted(index, {RATE: rate, "own": own}).of("own", torch.tensor(own[1]), torch.tensor(rate[1]), index)
    np.testing.assert_allclose(price, 0.5 * own[1] / rate[1], rtol=0.01)


@needs_vgg
def test_the_command_resumes_and_writes_all_three_networks(tmp_path, small_resnet):
    arguments = [str(TESTIMAGES), "--own-pictures", "-o", str(tmp_path), "--crops", "2", "--steps"]
    main([*arguments, "1"])
    first = loop.Run.load(tmp_path / "checkpoint.npz")
    main([*arguments, "2"])
    second = loop.Run.load(tmp_path / "checkpoint.npz")
    assert (first.step, second.step) == (1, 2)
    moved = (second.nets["model"]["0.gain"] - first.nets["model"]["0.gain"]).abs().max()
    assert 0 < moved < 1e-3
    assert (second.averaged["model"]["0.gain"] - first.averaged["model"]["0.gain"]).abs().max() < moved
    for name, start in weights.initial().items():
        with np.load(tmp_path / f"{name}-3.npz") as written:
            assert {key: w.shape for key, w in widened(dict(written)).items()} == {k: w.shape for k, w in start.items()}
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
