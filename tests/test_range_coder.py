"""A file is the same whether constriction or the project's own range coder wrote it, and either one reads it."""

import importlib.metadata

import numpy as np
import pytest
from pictures import photo

import mottle
from mottle.bitstream import range_coder
from mottle.bitstream.range_coder import PLAIN, InvalidStream
from mottle.structure.wavelet import weights

INSTALLED = range_coder.implementation()
TOTAL = 1 << 24
needs_constriction = pytest.mark.skipif(INSTALLED is PLAIN, reason="needs constriction")
each_coder = pytest.mark.parametrize("coder", dict.fromkeys([PLAIN, INSTALLED]), ids=lambda c: c.encoder.__name__)


def frequencies(rng, rows, alphabet):
    """From nearly even tables to those in which one symbol has almost everything."""
    shares = rng.dirichlet(np.full(alphabet, rng.choice([0.02, 1, 50])), rows)
    tables = 1 + (shares * (TOTAL - alphabet)).astype(np.int64)
    tables[:, 0] += TOTAL - tables.sum(1)
    return tables


def message(seed):
    """Steps of (method, values, what the method needs beside them)."""
    rng = np.random.default_rng(seed)
    for method in rng.choice(["symbols", "each", "raw"], rng.integers(5)):
        count, alphabet = rng.integers(1, 30), rng.integers(2, 97)
        if method == "raw":
            bits = rng.integers(1, 23, count)
            yield method, rng.integers(1 << bits), bits
        else:
            tables = frequencies(rng, count, alphabet)
            yield method, rng.integers(alphabet, size=count), tables if method == "each" else tables[0]


def written(coder, steps):
    encoder = coder.encoder()
    for method, values, model in steps:
        getattr(encoder, method)(values, coder.table(model) if method == "symbols" else model)
    return encoder.words().tolist()


def read(coder, words, steps):
    decoder = coder.decoder(np.array(words, np.uint32))
    return [
        (decoder.symbols(coder.table(model), len(values)) if name == "symbols" else getattr(decoder, name)(model))
        for name, values, model in steps
    ]


def assert_round_trip(coder, steps):
    words = written(coder, steps)
    assert words == written(PLAIN, steps)
    for following in ([], [2**32 - 1] * 2):
        for found, (_, values, _) in zip(read(coder, words + following, steps), steps, strict=True):
            assert found.tolist() == values.tolist()
    return words


@each_coder
def test_random_messages_give_the_same_words_and_come_back(coder):
    for seed in range(300):
        assert_round_trip(coder, list(message(seed)))


@each_coder
def test_a_carry_runs_through_many_words_and_any_ending_is_the_same(coder):
    """The symbols that decode from 1, 0, 0... keep the interval astride that point, so no word settles."""
    table = np.array([5_000_001, 7_000_002, TOTAL - 12_000_003])
    astride = PLAIN.decoder(np.array([1])).symbols(PLAIN.table(table), 200)
    endings = [
        assert_round_trip(coder, [("symbols", np.append(astride[:length], last), table)])
        for length in range(len(astride))
        for last in ([0, 0], [2, 2])
    ]
    assert [0, 2**32 - 1, 2**32 - 1, 2**32 - 1] in [words[:4] for words in endings]
    assert [1, 0, 0, 0] in [words[:4] for words in endings]


@each_coder
def test_an_interval_that_ends_within_the_last_word_gets_one_more(coder):
    """Four symbols of 65,999 in 2^24 leave a range of just over one word."""
    tables = [np.array([before, 65_999, TOTAL - 65_999 - before]) for before in range(1, 16_000_000, 200_001)]
    lengths = [len(assert_round_trip(coder, [("symbols", np.ones(4, int), table)])) for table in tables]
    assert set(lengths) == {1, 2}


@each_coder
def test_words_that_no_encoder_writes_are_refused(coder):
    with pytest.raises(InvalidStream):
        coder.decoder(np.full(2, 2**32 - 1)).raw(np.array([8]))


@pytest.fixture
def choose(monkeypatch):
    """Pretends that another version of constriction is installed, or none."""

    def forget():
        range_coder.implementation.cache_clear()
        weights.load.cache_clear()

    def pretend(installed):
        real = importlib.metadata.version
        monkeypatch.setattr(
            importlib.metadata, "version", lambda name: real(name) if name != "constriction" else installed or real("?")
        )
        forget()

    yield pretend
    forget()


@pytest.mark.parametrize("installed", [None, "0.6.0", "0.40.0", "1.0.0"])
def test_an_untested_constriction_is_not_used(installed, choose):
    choose(installed)
    assert range_coder.implementation() is PLAIN


@needs_constriction
@pytest.mark.parametrize("options", [{"quality": 30}, {"structure": "wavelet"}, {"lossless": True}], ids=str)
def test_a_picture_gives_the_same_file_without_constriction(options, choose):
    pixels = photo("chelsea")[100:196, 150:278]
    usual = mottle.encode(pixels, **options)
    choose(None)
    assert mottle.encode(pixels, **options) == usual
