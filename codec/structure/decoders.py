"""Which decoder reads which chunk."""

from mottle.bitstream.container import Tag
from mottle.structure.interface import Decode


def decoder_of(tag: Tag) -> Decode:
    """For a structure or alpha chunk. Each decoder is imported when a file needs it, to keep start-up short."""
    if tag is Tag.AV1:
        from mottle.structure.av1 import decoder as av1

        return av1.decode
    if tag is Tag.WAVELET:
        from mottle.structure.wavelet import decoder as wavelet

        return wavelet.decode
    from mottle.structure.lossless import decoder as lossless

    return lossless.decode
