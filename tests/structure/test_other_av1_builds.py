"""Pillows whose libavif is not that of the wheel on PyPI. The builds are imitated."""

import pytest
from pictures import page, photo, psnr
from PIL import _avif

import mottle

CAT = photo("chelsea")[100:164, 100:196]


def test_without_libaom_the_wavelet_coder_steps_in(monkeypatch):
    monkeypatch.setattr(_avif, "encoder_codec_available", lambda name: name != "aom")
    with pytest.warns(mottle.MottleWarning, match="no libaom"):
        assert mottle.info(mottle.encode(CAT, effort=1)).structure == "wavelet"
    for options in ({"structure": "av1"}, {"format": "avif"}):
        with pytest.raises(mottle.MottleError, match="no libaom"):
            mottle.encode(CAT, effort=1, **options)


@pytest.mark.parametrize(("picture", "unknown"), [(page(), "tune"), (CAT, "enable-flip-idtx")], ids=["text", "photo"])
def test_tuning_that_an_older_libaom_lacks_is_left_out(picture, unknown, monkeypatch):
    def older(*args, real=_avif.AvifEncoder):
        return real(*args[:-1], tuple(("unknown" if key == unknown else key, value) for key, value in args[-1] or ()))

    monkeypatch.setattr(_avif, "AvifEncoder", older)
    assert psnr(picture, mottle.decode(mottle.encode(picture, effort=1, structure="av1"))) > 28


def test_without_a_decoder_the_file_is_not_blamed(monkeypatch):
    def missing(*_):
        raise RuntimeError("Failed to decode image: No codec available")

    data = mottle.encode(CAT, effort=1)
    monkeypatch.setattr(_avif, "AvifDecoder", missing)
    with pytest.raises(mottle.MottleError, match="without an AV1 decoder"):
        mottle.decode(data)
