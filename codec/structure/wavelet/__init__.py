"""The wavelet structure coder: chunk W of docs/wavelet.md."""
