"""The lossless coder: chunks L (colour) and A (alpha) of docs/wavelet.md."""

from mottle.structure.lossless.decoder import decode
from mottle.structure.lossless.encoder import encode

__all__ = ["decode", "encode"]
