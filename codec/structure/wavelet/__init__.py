"""The wavelet structure coder: chunk W of docs/wavelet.md."""

from mottle.structure.wavelet.decoder import decode
from mottle.structure.wavelet.encoder import encode

__all__ = ["decode", "encode"]
