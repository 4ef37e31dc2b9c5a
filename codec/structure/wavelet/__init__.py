"""The wavelet structure coder."""
