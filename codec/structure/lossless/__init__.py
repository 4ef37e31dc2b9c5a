"""The lossless coder: chunks L (colour) and A (alpha) of docs/format/lossless.md."""
