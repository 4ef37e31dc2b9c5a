"""Draws the texture that a file describes. The encoder uses this too, to see what the decoder will show."""
