"""mottle.js, in real browsers, gives what the Python decoder gives."""

import base64
import gzip
import io
import lzma
import shutil
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pytest
from browsers import ScriptError, serving
from made_files import structure_chunks, textured_chunks
from pictures import grain, photo, to_bytes
from PIL import Image, ImageCms
from test_conformance import FILES, PICTURES, stored_picture, tolerance

import mottle
from mottle.bitstream import container
from mottle.bitstream.binary import sized, varint
from mottle.bitstream.container import Tag
from mottle.bitstream.header import Header
from mottle.chunks import as_avif, chunks_of
from mottle.metadata import Metadata
from mottle.picture import as_picture
from mottle.structure.av1 import encoder as av1_encoder
from mottle.structure.lossless import packed, reversible
from mottle.structure.lossless.packed import Filter, Method
from mottle.texture import region_chunk, region_spectra
from mottle.texture.draw.synthesis import synthesise
from mottle.texture.parameters import MODELS, Parameters
from mottle.texture.region_chunk import GMRF, TEXTON, Component, Law, Region
from mottle.web import build, packing

BUILT = files("mottle.web") / "built"
DECODE = """
const image = await (await import("/mottle.js")).decode(await bytesAt(args[0]), args[1]);
return [image.height, image.width, await base64(image.data)];
"""
TO_PNG = "return base64(await (await import('/mottle.js')).toPng(await bytesAt('picture'), args[0]))"


@pytest.fixture
def decode(browser, site):
    browser.visit(site.url)

    def decoded(data, **options):
        name = site.add(f"{len(site.sent)}.picture", data)
        height, width, pixels = browser.run(DECODE, name, options)
        return np.frombuffer(base64.b64decode(pixels), np.uint8).reshape(height, width, 4)

    return decoded


def assert_close(decoded, expected, limits):
    expected = np.asarray(Image.fromarray(expected).convert("RGBA"))
    assert decoded.shape == expected.shape
    error, (peak, typical) = decoded[..., :3].astype(float) - expected[..., :3], limits
    assert np.abs(error).max() <= peak
    assert np.sqrt(np.mean(error**2)) <= typical
    assert np.array_equal(decoded[..., 3], expected[..., 3])


def assert_as_native(decode, chunks, **options):
    data = container.pack(chunks)
    assert_close(decode(data, **options), mottle.decode(data, **options), tolerance(chunks))


def drawn_on(structure, chunks, texture=1):
    """The native texture on the browser's own structure, which leaves only floating-point rounding between the two."""
    height, width, channels = Header.of(chunks).colour_shape
    parameters = Parameters.unpack(chunks[Tag.TEXTURE], height, width)
    regions = region_chunk.unpack(chunks.get(Tag.REGIONS, b""), height, width)
    return synthesise(structure[..., :channels].copy(), parameters, regions, texture).squeeze()


def assert_same_texture(decode, chunks, texture=1):
    data = container.pack(chunks)
    structure = decode(data, texture=0)
    assert_close(structure, mottle.decode(data, texture=0), tolerance({Tag.AV1: b""}))
    assert_close(decode(data, texture=texture), drawn_on(structure, chunks, texture), (2, 0.1))


@pytest.mark.parametrize("path", PICTURES, ids=lambda path: path.name)
def test_a_conformance_file_decodes_to_its_picture(decode, path):
    data = path.read_bytes()
    expected, limits = stored_picture(path), tolerance(chunks_of(data))
    if expected.dtype == np.uint16:  # which `decode` rounds to 8 bits
        expected = np.rint(expected / 257).astype(np.uint8)
    assert_close(decode(data), expected, limits)


def test_a_texture_model_says_what_it_is(decode):
    with pytest.raises(ScriptError, match="MottleError: the file holds a texture model"):
        decode(next(path for path in FILES if path not in PICTURES).read_bytes())


def test_a_png_keeps_all_16_bits(browser, site):
    pixels = np.random.default_rng(0).integers(0, 2**16, (21, 34, 4), np.uint16)
    site.add("picture", mottle.encode(pixels, lossless=True, keep_hidden=True, effort=1))
    browser.visit(site.url)
    assert np.array_equal(as_picture(base64.b64decode(browser.run(TO_PNG, {}))).pixels, pixels)


@pytest.mark.parametrize("weights_id", MODELS)
def test_strips_and_tiles_leave_no_seams(decode, weights_id, monkeypatch):
    monkeypatch.setattr(av1_encoder, "TILE_AREA", 50_000)
    tall, wide = np.tile(photo("coffee")[:, 200:270], (5, 1, 1))[:1793], np.tile(photo("grass")[:70], 5)[:, :2115]
    assert_same_texture(decode, textured_chunks(tall, weights_id))
    monkeypatch.undo()
    assert_same_texture(decode, textured_chunks(wide, weights_id))


@pytest.mark.parametrize("texture", [0.4, 1.5])
def test_the_texture_can_be_turned_down_and_up(decode, texture):
    assert_same_texture(decode, textured_chunks(photo("chelsea")[100:117, 100:190], max(MODELS), 40), texture=texture)


@pytest.mark.parametrize("name", ["coffee", "grass"])
def test_regions_of_every_kind_are_joined_on_every_side(decode, name):
    pixels = np.tile(np.atleast_3d(photo(name)), (5, 1, 1))[:1601, :401]  # 26 x 7 superblocks, in two strips
    steps = np.random.default_rng(1).integers(-3, 4, (64, 33))
    gmrf = Component(GMRF, 126, bytes([1]) + np.int8([30, -9, 20, 4]).tobytes())
    wider = Component(GMRF, 120, bytes([3]) + steps.astype(np.int8).tobytes()[:18])
    small, large = (Component(TEXTON, 128, region_spectra.pack_texton(steps[:n, : n // 2 + 1])) for n in (16, 64))
    regions = [
        Region(Law(0, 0, 0, 0, 10, -20, 30), (0, 3, 5, 4, 65, 28), (gmrf, wider, small)),
        Region(Law(0, 0, 100, 90, 0, 5, 0), (9, 1, 75, 3, 4, 2, 80, 8), (large,)),
        Region(Law(0, 0, 60, -127, 0, 0, 0), (86, 1, 94, 1), (small, gmrf)),
    ]
    chunks = textured_chunks(pixels, 1, strength=160)
    with_regions = chunks | {Tag.REGIONS: region_chunk.pack(regions)}
    assert_same_texture(decode, with_regions)
    plain, changed = (mottle.decode(container.pack(each)).astype(int) for each in (chunks, with_regions))
    assert np.std(plain - changed) > 1  # or the comparison would prove nothing


def soft_alpha(height, width):
    return to_bytes(128 + grain((height, width), 150, 6) + grain((height, width), 1, seed=1))[..., None]


def test_lossless_alpha_is_exact_in_every_coding(decode):
    alpha = soft_alpha(67, 93)
    chunks = structure_chunks(photo("chelsea")[:67, :93], alpha=True)

    def table(*levels):
        return varint(len(levels)) + sized(b"\0" + bytes(levels))

    def block(samples, bits, filters, method):
        return packed.compress(packed.filtered(samples, bits, filters), filters, method, 6)

    payloads = [b"\0" + block(alpha, 8, filters, method) for filters in packed.filters_for(1, 8) for method in Method]
    payloads += [
        b"\4" + table(77),
        b"\1" + reversible.encode(alpha),
        b"\3" + table(0, 9, 255) + reversible.encode(alpha >> 6),
    ]
    for bits in 1, 2, 4:
        levels = table(*range(255, 255 - 7 * 2**bits, -7))
        for filters in Filter.LEFT, Filter.BITS, Filter.BITS | Filter.LEFT | Filter.UP:
            payloads.append(b"\2" + levels + block(alpha >> (8 - bits), bits, filters, Method.DEFLATE))
    for payload in payloads:
        assert_as_native(decode, chunks | {Tag.ALPHA: payload})


@pytest.mark.parametrize("shape", [(1, 1), (1, 70), (130, 2), (257, 300)])
def test_wavelet_alpha_is_exact_at_any_size(decode, shape):
    alpha = soft_alpha(300, 300)[: shape[0], : shape[1]]
    alpha[-40:, -40:] = np.random.default_rng(0).choice([0, 255], alpha[-40:, -40:].shape)
    chunks = structure_chunks(np.zeros(shape, np.uint8), alpha=True) | {Tag.ALPHA: b"\1" + reversible.encode(alpha)}
    assert np.array_equal(decode(container.pack(chunks))[..., 3:], alpha)


@pytest.mark.parametrize("layout", [{"lc": 3, "lp": 0, "pb": 0}, {"lc": 1, "lp": 2, "pb": 3}])
def test_lzma_is_read_across_compressed_and_stored_pieces(decode, layout):
    noise = np.random.default_rng(0).integers(0, 256, (300, 512, 1), np.uint8)
    alpha = np.concatenate([soft_alpha(300, 512), noise, soft_alpha(300, 512)[::-1], noise[:50], noise[:50] * 0])
    stream = lzma.compress(alpha.tobytes(), lzma.FORMAT_RAW, filters=[{"id": lzma.FILTER_LZMA2, **layout}])
    chunks = structure_chunks(np.zeros_like(alpha), alpha=True) | {Tag.ALPHA: b"\0\x20" + stream}
    assert np.array_equal(decode(container.pack(chunks))[..., 3:], alpha)


@pytest.mark.parametrize("format", ["mottle", "avif"])
@pytest.mark.parametrize("lossless_alpha", [False, True])
def test_what_the_encoder_writes_for_alpha_is_read(decode, format, lossless_alpha, monkeypatch):
    monkeypatch.setattr(av1_encoder, "TILE_AREA", 8000)
    pixels = np.dstack([photo("chelsea")[:90, :150], soft_alpha(90, 150)])
    data = mottle.encode(pixels, 40, effort=1, format=format, lossless_alpha=lossless_alpha)
    assert_close(decode(data), mottle.decode(data), tolerance(chunks_of(data)))


def test_bad_files_get_a_clear_error_and_harm_no_later_one(decode):
    chunks = textured_chunks(photo("chelsea")[:64, :64], 1)
    good, avif, plain = container.pack(chunks), as_avif(chunks), io.BytesIO()
    Image.new("RGB", (8, 8)).save(plain, "AVIF")

    def changed(**replaced):
        return container.pack(chunks | {Tag(letter): payload for letter, payload in replaced.items()})

    with_alpha = Header(64, 64, 4, 8).pack()
    for data, reason in [
        (b"", "not a mottle file"),
        (plain.getvalue(), "plain AVIF"),
        (good[:-9], "checksum"),
        (avif[:-9], "truncated or damaged"),
        (avif.replace(b"pict", b"pixt"), "checksum"),
        (changed(H=Header(10**6, 10**6, 3, 8).pack()), "too large: 1000000x1000000"),
        (changed(H=Header(2**60, 1, 3, 8).pack()), "over the limit"),
        (changed(H=Header(0, 64, 3, 8).pack()), "describes no picture"),
        (changed(V=chunks[Tag.AV1][:2] + b"\xff" * 9), "AV1 data cannot be decoded"),
        (changed(V=b"\1\0\0"), "tiles do not fit"),
        (changed(T=b"\x63" + chunks[Tag.TEXTURE][1:]), "texture model 99.*upgrade"),
        (changed(T=chunks[Tag.TEXTURE][:4] + b"\xff" * 40), "parameters do not decode"),
        (changed(R=bytes(7) + sized(b"\0\2")), "region does not fit"),
        (changed(S=b"\1\0\0\xff\xff" + varint(10**6) + b"\0"), "listed sample"),
        (changed(A=b"\0\0"), "do not fit its header"),
        (changed(H=with_alpha, A=b"\0" + packed.compress(bytes(10**6), Filter(0), Method.DEFLATE, 6)), "wrong length"),
        (changed(H=with_alpha, A=b"\0" + packed.compress(bytes(10**6), Filter(0), Method.LZMA, 1)), "does not inflate"),
        (changed(H=with_alpha, A=b"\1\1" + b"\xff" * 40), "wavelet stream is invalid"),
    ]:
        with pytest.raises(ScriptError, match=f"^MottleError: .*{reason}"):
            decode(data)
    with pytest.raises(ScriptError, match="over the limit of 4095 pixels"):
        decode(good, maxPixels=4095)
    assert_as_native(decode, chunks)


def test_each_file_is_fetched_once_and_only_when_needed(decode, site):
    def fetched():
        return sorted(name for name in site.sent if name.endswith((".bin", ".wasm")))

    pixels = photo("chelsea")[:32, :32]
    decode(container.pack(structure_chunks(pixels)))
    (library,) = fetched()
    assert library in ("mottle-relaxed.wasm", "mottle.wasm")
    for _ in range(2):
        decode(container.pack(textured_chunks(pixels, 1)))
    assert fetched() == sorted([library, "mottle-texture-1.bin"])


def test_a_browser_without_relaxed_simd_draws_the_same(browser, decode, site):
    browser.run("WebAssembly.validate = () => false")
    assert_same_texture(decode, textured_chunks(photo("chelsea")[:100, :100], max(MODELS)))
    assert [name for name in site.sent if name.endswith(".wasm")] == ["mottle.wasm"]


def test_the_script_may_come_from_another_origin(browser, site, tmp_path):
    site.add("picture", container.pack(textured_chunks(photo("chelsea")[:32, :48], 1)))
    with serving(shutil.copytree(BUILT, tmp_path / "other"), [("Access-Control-Allow-Origin", "*")]) as (other, _):
        browser.visit(site.url)
        assert browser.run(DECODE.replace("/mottle.js", f"{other}mottle.js"), "picture", {})[:2] == [32, 48]


@pytest.mark.parametrize("compress", [False, True])
@pytest.mark.parametrize("channels", [1, 2, 3, 4])
def test_a_png_has_the_same_samples_and_the_colour_description(browser, site, decode, channels, compress):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    chunks = structure_chunks(photo("chelsea" if channels > 2 else "grass")[:200, :210], alpha=channels % 2 == 0)
    chunks |= replace(Metadata(icc=profile), gamma=50_000, cicp=(12, 13, 0, 1)).chunks()
    if channels % 2 == 0:
        chunks[Tag.ALPHA] = b"\0\0" + soft_alpha(200, 210).tobytes()
    site.add("picture", container.pack(chunks))
    png = base64.b64decode(browser.run(TO_PNG, {"compress": compress}))
    Image.open(io.BytesIO(png)).verify()
    image = Image.open(io.BytesIO(png))
    assert (len(image.mode), image.info["icc_profile"], image.info["gamma"]) == (channels, profile, 0.5)
    assert b"cICP\x0c\x0d\0\1" in png
    assert np.array_equal(image.convert("RGBA"), decode(container.pack(chunks)))


@pytest.mark.parametrize("name", ["mottle.wasm", "mottle-relaxed.wasm"])
def test_the_script_and_its_webassembly_are_under_70_kb_compressed(name):
    assert sum(len(gzip.compress((BUILT / each).read_bytes())) for each in ("mottle.js", name)) < 70_000


def test_the_current_texture_model_is_at_most_220_kb():
    assert (BUILT / f"mottle-texture-{max(MODELS)}.bin").stat().st_size <= 220_000


def test_the_built_weights_are_current():
    stale = [name for name, words in build.weights().items() if not packing.holds((BUILT / name).read_bytes(), words)]
    assert not stale, "run `make web`"


def test_an_aborted_call_rejects_and_harms_no_later_one(browser, site, decode):
    data = container.pack(textured_chunks(photo("chelsea")[:200, :64], 1))
    site.add("picture", data)
    script = """
    const [{ toPng }, bytes, stop] = [await import("/mottle.js"), await bytesAt("picture"), new AbortController()];
    const result = toPng(bytes, { signal: stop.signal }).catch((error) => error.name);
    stop.abort();
    return result;
    """
    assert browser.run(script) == "AbortError"
    assert decode(data).shape == (200, 64, 4)


@pytest.mark.parametrize("one_in", [1, 200])
def test_noise_from_a_private_canvas_does_not_pass_as_a_picture(browser, site, one_in):
    """Safari moves most samples a little, and Firefox a few. Neither touches a canvas of one colour."""
    noisy = f"""
    const context = globalThis.OffscreenCanvasRenderingContext2D.prototype, read = context.getImageData;
    context.getImageData = function (...box) {{
      const image = read.apply(this, box), isPlain = image.data.every((value, at) => value === image.data[at % 4]);
      for (let at = 0; !isPlain && at < image.data.length; at += 4 * {one_in}) image.data[at] ^= 1;
      return image;
    }};
    """
    site.add("mottle.js", noisy.encode() + (BUILT / "mottle.js").read_bytes())
    site.add("picture", container.pack(structure_chunks(photo("chelsea")[:32, :48])))
    browser.visit(site.url)
    with pytest.raises(ScriptError, match="privacy settings"):
        browser.run(DECODE, "picture", {})
