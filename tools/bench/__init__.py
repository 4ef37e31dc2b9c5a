"""Rate-distortion runs."""
