"""Files stay as small, and pictures as good, as the stored figures say. `make figures` refreshes those."""

import json
from dataclasses import replace

import pytest
from compression_figures import CASES, STORED, measure

from mottle.mends.find import detector
from mottle.structure.av1 import encoder as av1_encoder
from mottle.texture.draw.evaluation import program_of
from mottle.texture.fit import distortion, passes, takeout_network

# Room for another build of libaom or BLAS. Gains fail too, so that the stored figures never go stale.
TOLERANCES = {"bytes": {"rel": 0.03}, "psnr": {"abs": 0.15}, "distortion": {"rel": 0.03}}


def expected(name):
    stored = json.loads(STORED.read_text())[name]
    return {figure: pytest.approx(stored[figure], **tolerance) for figure, tolerance in TOLERANCES.items()}


@pytest.mark.parametrize("name", CASES)
def test_compression_is_as_stored(name):
    assert measure(name) == expected(name), "if the change is meant, run `make figures`"


def fastest_libaom(options):
    return lambda settings: options(settings) | {"speed": 9}


def untuned_libaom(options):
    return lambda settings: options(replace(settings, under_texture=False))


def times(factor):
    return lambda function: lambda *arguments: factor * function(*arguments)


def weaker_masking(shipped):
    return lambda: shipped() | {"pointwise.masking": shipped()["pointwise.masking"] - 0.1}


# Name: (module, attribute, what turns the attribute into its broken form).
FAULTS = {
    "libaom at speed 9": (av1_encoder, "libaom_options", fastest_libaom),
    "libaom not tuned for texture": (av1_encoder, "libaom_options", untuned_libaom),
    "no detector": (detector, "confidence", times(0)),
    "another masking exponent": (distortion, "_shipped", weaker_masking),
    "half the take-out": (takeout_network, "removed", times(0.5)),
    "take-out trusted in full": (takeout_network, "_TRUSTED_OF_SHAPES", lambda share: 1.0),
    "no kurtosis guide": (passes, "guide", times(0)),
}


@pytest.fixture
def fresh_programs():
    program_of.cache_clear()
    yield
    program_of.cache_clear()


@pytest.mark.parametrize("fault", FAULTS)
def test_the_figures_notice_a_fault(fault, monkeypatch, fresh_programs):
    module, attribute, broken = FAULTS[fault]
    monkeypatch.setattr(module, attribute, broken(getattr(module, attribute)))
    assert any(measure(name) != expected(name) for name in CASES)
