"""The decoder draws from the model that the documentation states."""

import numpy as np
import pytest
from pictures import grain, photo, to_bytes

import mottle
from mottle.texture import geometry, grids, model, tiles
from mottle.texture.draw import synthesis
from mottle.texture.draw.evaluation import program_of
from mottle.texture.network import Network, stored_weights, trained
from mottle.texture.noise import noise
from mottle.texture.parameters import MODELS, Parameters, coarse_channels
from mottle.texture.windows import LEVELS, WINDOW


@pytest.fixture(params=MODELS)
def draw_with(request, monkeypatch):
    """Draws from a model whose gains and deviations are the given constants."""

    def draw(structure, biases):
        weights = {key: np.zeros_like(value) for key, value in stored_weights(MODELS[request.param]).items()}
        for key in ("0.deviation", "1.deviation", "2.deviation", "white"):
            weights[key + ".bias"] -= 30
        weights |= {key + ".bias": np.float32(value)[:, None] for key, value in biases.items()}
        monkeypatch.setattr(synthesis, "trained", lambda name, ops: Network(weights, ops))
        fine, coarse = geometry.blocks(*structure.shape[:2]), geometry.blocks(*structure.shape[:2], 64)
        grids = (
            np.zeros((1, *fine), int),
            np.zeros((coarse_channels(request.param), *coarse)),
            np.zeros((model.FINE, *fine)),
        )
        return synthesis.draw(structure, Parameters(request.param, 50, 50, 32, *grids)).astype(float)

    program_of.cache_clear()
    yield draw
    program_of.cache_clear()


def window_response(size, down, across):
    """The power spectrum of the unit-energy sine window, moved to a frequency given in cycles a window."""
    taper = np.sin(np.pi * (np.arange(8) + 0.5) / 8) / 2
    return np.outer(
        *(np.abs(np.fft.fft(taper * np.exp(2j * np.pi * k * np.arange(8) / 8), size)) ** 2 for k in (down, across))
    )


def test_the_output_has_the_spectrum_of_the_model(draw_with):
    frequencies = LEVELS[0].frequencies
    deviations = np.random.default_rng(0).uniform(2, 20, len(frequencies))
    drawn = draw_with(np.full((512, 512, 1), 128, np.uint8), {"0.deviation": np.log(deviations)})[..., 0]
    expected = sum(
        d**2 / 64 * (window_response(512, v, u) + window_response(512, -v, -u)) / (1 if v % 4 or u % 4 else 2)
        for d, (v, u) in zip(deviations, frequencies, strict=True)
    )
    measured = np.abs(np.fft.fft2(drawn - 128, norm="ortho")) ** 2
    ratio = measured.reshape(16, 32, 16, 32).mean((1, 3)) / expected.reshape(16, 32, 16, 32).mean((1, 3))
    assert np.abs(ratio - 1).max() < 0.17  # four standard errors
    assert drawn.mean() == pytest.approx(128, abs=0.05)
    values = (drawn - 128) / drawn.std()
    assert abs(np.mean(values**3)) < 0.03
    assert np.mean(values**4) == pytest.approx(3, abs=0.1)


def test_the_output_has_the_mean_of_the_model(draw_with):
    wave = 30 * np.cos(2 * np.pi * np.indices((256, 256))[1] / 4 + 0.4)
    biases = {"0.gain": np.full(32, 0.5), "0.deviation": np.full(32, np.log(4))}
    drawn = draw_with(to_bytes(128 + wave)[..., None], biases)[..., 0]
    expected, taper = 128 + wave[0], np.sin(np.pi * (np.arange(8) + 0.5) / 8)
    for left in range(2, 248, 4):  # every gain is a half, so each window adds half of what is not its mean
        patch = wave[0, left : left + 8]
        expected[left : left + 8] += 0.5 * taper**2 * (patch - np.average(patch, weights=taper))
    assert np.abs(drawn.mean(0) - expected)[8:-8].max() < 1.5


def test_the_output_has_the_colour_covariance_of_the_model(draw_with):
    biases = {"0.deviation": np.full(32, np.log(10)), "colour": np.arctanh([0.3, -0.2, 0.5]), "white": np.log([4, 2])}
    drawn = draw_with(np.full((256, 256, 3), 128, np.uint8), biases)
    opponent = drawn.reshape(-1, 3) @ (np.array([[1, 1, 1], [1, 0, -1], [-1, 2, -1]]) / np.sqrt([[9], [6], [18]])).T
    factor = np.array([[1, 0, 0], [0.3, 1, 0], [-0.2, 0.5, 1]]) * [10 * np.sqrt(62 / 64), 4, 2]
    np.testing.assert_allclose(np.cov(opponent.T), factor @ factor.T, rtol=0.04, atol=0.3)


def trained_texture(weights_id, structure):
    random, shapes = np.random.default_rng(1), ((2, 4, 4), (coarse_channels(weights_id), 1, 1), (4, 4, 4))
    inputs = [random.normal(size=shape).astype(np.float32) for shape in shapes]
    return model.texture(trained(MODELS[weights_id]), np.float32(structure).transpose(2, 0, 1), *inputs)


@pytest.mark.parametrize("weights_id", MODELS)
def test_the_trained_field_is_linear_in_its_noise(weights_id):
    texture = trained_texture(weights_id, 128 + grain((64, 64, 3), 20, 1))
    fields = [noise(n, count, 0, 0, 64 // hop, 64 // hop) for n, (count, hop) in enumerate(model.NOISE_GRIDS)]
    mean, plus, minus = (texture.detail([gain * field for field in fields]) for gain in (0, 1, -1))
    assert np.abs(plus - mean).max() > 0.1
    np.testing.assert_allclose((plus + minus) / 2, mean, atol=1e-3)


def test_windows_overlap_to_one():
    planes = np.float32(grain((1, 40, 24), 1))
    again = grids.overlap(grids.scale(WINDOW**2, grids.windows(planes)))
    np.testing.assert_allclose(again[:, 2:-2, 2:-2], planes[:, 2:-2, 2:-2], atol=1e-5)


def test_noise_is_the_published_splitmix64_sequence():
    first_output = 0xE220A8397B1DCDAF | 0x0101010101010101
    expected = np.frombuffer(first_output.to_bytes(8, "little"), np.int8) / np.sqrt(5461)
    np.testing.assert_allclose(noise(0, 1, 0, 0, 1, 8)[0, 0], expected, rtol=1e-6)
    np.testing.assert_array_equal(noise(2, 3, 5, 13, 4, 20), noise(2, 3, 0, 0, 9, 40)[:, 5:, 13:33])


def test_the_grain_does_not_repeat_or_show_a_grid():
    decoded = mottle.decode(mottle.encode(to_bytes(128 + grain((512, 512), 8)), 20, effort=1)).astype(float)
    field = decoded - decoded.mean()
    correlation = np.fft.irfft2(np.abs(np.fft.rfft2(field)) ** 2) / np.sum(field**2)
    correlation[np.ix_(np.r_[-8:9], np.r_[-8:9])] = 0
    assert np.abs(correlation).max() < 0.03
    by_phase = (field**2).reshape(32, 16, 32, 16).mean((0, 2)) / field.var()
    assert np.abs(by_phase - 1).max() < 0.2  # sampling alone gives 0.15


@pytest.mark.parametrize("picture", [photo("coffee"), photo("gravel")], ids=["colour", "regions"])
def test_tiles_leave_no_seam(monkeypatch, picture):
    data = mottle.encode(picture, 8, effort=3)
    whole = mottle.decode(data)
    monkeypatch.setattr(tiles, "_SIDE", 128)
    difference = np.abs(mottle.decode(data).astype(int) - whole)
    assert difference.max() <= 1
    assert difference.mean() < 0.005
