"""The library's main job, and its options."""

import io
import subprocess
import sys

import numpy as np
import pytest
from pictures import TESTIMAGES, page, photo, psnr
from PIL import Image

import mottle


@pytest.mark.parametrize("structure", ["av1", "wavelet"])
@pytest.mark.parametrize("shape", [(1, 1), (1, 1, 3), (2, 37, 3), (15, 300), (16, 16, 3), (17, 65), (130, 67, 3)])
def test_any_size_comes_back(shape, structure):
    picture = photo("coffee")[100 : 100 + shape[0], 100 : 100 + shape[1]]
    picture = picture if len(shape) == 3 else picture[..., 1]
    decoded = mottle.decode(mottle.encode(picture, 80, effort=2, structure=structure))
    assert (decoded.shape, decoded.dtype, decoded.flags.writeable) == (shape, np.uint8, True)
    assert psnr(picture, decoded) > 30


def test_size_and_fidelity_rise_with_quality():
    picture = photo("astronaut")[:192, 130:322]
    files = [mottle.encode(picture, quality, effort=3) for quality in (*range(0, 100, 10), 95, 100)]
    fidelity = [psnr(picture, mottle.decode(data)) for data in files]
    assert (np.diff([len(data) for data in files]) > 0).all()
    assert (np.diff(fidelity) > 0).all()
    assert fidelity[-2] > 41


@pytest.mark.parametrize(
    "options", [{"effort": 3}, {"format": "avif", "resize": 200}, {"lossless": True, "resize": 90}], ids=str
)
def test_the_same_input_gives_the_same_bytes_in_any_process_and_with_any_threads(options):
    path = TESTIMAGES / "chelsea.png"
    script = f"import mottle, sys; sys.stdout.buffer.write(mottle.encode(sys.stdin.buffer, threads=1, **{options}))"
    other = subprocess.run([sys.executable, "-c", script], input=path.read_bytes(), capture_output=True, check=True)
    assert mottle.encode(path, **options) == other.stdout


def test_encode_takes_a_files_path_its_bytes_or_the_open_file():
    path, options = TESTIMAGES / "chelsea.png", {"crop": (100, 100, 40, 30), "effort": 1}
    with path.open("rb") as file:
        sources = [path, str(path), path.read_bytes(), memoryview(path.read_bytes()), file]
        assert len({mottle.encode(source, **options) for source in sources}) == 1
        assert not file.closed
    with path.open(encoding="latin-1") as text, pytest.raises(mottle.MottleError, match="open as text"):
        mottle.encode(text)


@pytest.mark.parametrize("budget", [400, 1500, 6000, 25000])
@pytest.mark.parametrize("options", [{}, {"texture": 0}, {"structure": "wavelet"}], ids=["av1", "plain", "wavelet"])
def test_a_target_size_is_met_from_below(budget, options):
    size = len(mottle.encode(photo("coffee")[:200, 200:500], target_size=budget, effort=2, **options))
    assert 0.95 * budget <= size <= budget


def test_a_target_size_counts_the_avif_wrapper():
    assert 2850 <= len(mottle.encode(photo("chelsea"), target_size=3000, effort=2, format="avif")) <= 3000


def test_a_budget_that_is_too_large_or_too_small():
    assert mottle.encode(page(), target_size=10**7, effort=1) == mottle.encode(page(), 100, effort=1)
    with pytest.raises(mottle.MottleError, match="does not fit in 20 bytes"):
        mottle.encode(page(), target_size=20, effort=1)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("channels", [2, 4])
def test_alpha_can_be_exact_and_an_opaque_one_is_free(dtype, channels):
    top = np.iinfo(dtype).max
    colour = photo("chelsea")[:70, :90, : channels - 1].astype(dtype) * dtype(top // 255)
    alpha = np.random.default_rng(0).integers(0, top + 1, (70, 90, 1), dtype)
    np.testing.assert_array_equal(
        mottle.decode(mottle.encode(np.dstack([colour, alpha]), effort=1, lossless_alpha=True))[..., -1:], alpha
    )
    opaque = mottle.encode(np.dstack([colour, np.full_like(alpha, top)]), effort=1)
    assert len(opaque) == len(mottle.encode(colour, effort=1))
    assert (mottle.decode(opaque)[..., -1] == top).all()
    np.testing.assert_array_equal(
        mottle.decode(mottle.encode(np.dstack([colour, alpha]), lossless=True))[..., :-1], colour
    )


@pytest.mark.parametrize("options", [{}, {"structure": "wavelet"}, {"lossless": True}], ids=str)
@pytest.mark.parametrize("scale", [2, 4, 8])
def test_a_preview_is_the_picture_reduced(options, scale):
    picture = Image.fromarray(photo("chelsea")[:101, 100:251])
    preview = mottle.decode(mottle.encode(picture, 70, effort=1, **options), scale=scale)
    assert psnr(np.asarray(picture.reduce(scale)), preview) > 24  # the wavelet grid is offset by half a preview pixel


def test_an_avif_file_shows_the_structure_and_decodes_in_full():
    data = mottle.encode(photo("chelsea"), 30, effort=2, format="avif")
    np.testing.assert_array_equal(Image.open(io.BytesIO(data)), mottle.decode(data, texture=0))
    np.testing.assert_array_equal(mottle.decode(data), mottle.decode(mottle.encode(photo("chelsea"), 30, effort=2)))


def test_info_accounts_for_every_byte():
    data = mottle.encode(photo("chelsea"), 30, effort=1)
    info = mottle.info(data)
    assert (info.width, info.height, info.channels, info.depth, info.structure) == (451, 300, 3, 8, "av1")
    assert sum(info.layers.values()) == info.size == len(data)
    assert 0 < info.layers["texture"] < info.layers["structure"]


@pytest.mark.parametrize(
    "options",
    [
        {"quality": 101},
        {"quality": float("nan")},
        {"quality": "high"},
        {"effort": 0},
        {"effort": 2.5},
        {"texture": -1},
        {"structure": "jpeg"},
        {"format": "png"},
        {"target_size": 0},
        {"lossless": True, "target_size": 999},
        {"lossless": True, "structure": "av1"},
        {"lossless": True, "format": "avif"},
        {"max_pixels": 10},
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(mottle.MottleError):
        mottle.encode(page(), **options)


def test_sixteen_bits_are_never_cut_to_eight():
    with pytest.raises(mottle.MottleError, match="16 bits"):
        mottle.encode(np.zeros((4, 4), np.uint16), structure="av1")


def test_decode_and_info_take_bytes_a_path_or_an_open_file(tmp_path):
    path = tmp_path / "page.mottle"
    path.write_bytes(data := mottle.encode(page(), lossless=True, effort=1))
    for read in (mottle.info, lambda source: mottle.decode(source).tobytes()):
        with path.open("rb") as file:
            assert all(read(source) == read(data) for source in (path, str(path), file, memoryview(data)))
            assert not file.closed
        with path.open() as text, pytest.raises(mottle.MottleError, match="'rb'"):
            read(text)
        with pytest.raises(mottle.MottleError, match="closed file"):
            read(file)
    path.write_bytes(data[:-1])
    with pytest.raises(mottle.MottleError, match=r"page\.mottle: truncated"):
        mottle.decode(path)


@pytest.mark.parametrize("options", [{}, {"target_size": 900}, {"lossless": True}, {"structure": "wavelet"}], ids=str)
def test_progress_rises_from_0_to_1(options):
    encoding, decoding = [], []
    data = mottle.encode(photo("chelsea")[:128, :128], effort=1, progress=encoding.append, **options)
    mottle.decode(data, progress=decoding.append)
    for shares in (encoding, decoding):
        assert shares == sorted(set(shares)) and (shares[0], shares[-1]) == (0, 1) and len(shares) > 3


def test_an_exception_from_the_progress_callback_cancels_the_work():
    def cancel(share):
        if share > 0:
            raise TimeoutError

    with pytest.raises(TimeoutError):
        mottle.encode(page(), progress=cancel)
