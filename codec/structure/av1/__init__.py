"""The AV1 structure coder: libaom and dav1d, through Pillow."""
