"""The wavelet structure coder: chunk W of docs/format/wavelet.md."""
