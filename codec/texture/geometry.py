"""The two grids that the texture layer lays over a picture. Needs no NumPy, so that `mottle info` starts fast."""

from mottle.bitstream.arithmetic import ceil_div

BLOCK = 16  # pixels: the grid of the partition and of the fine parameters
SUPERBLOCK = 64  # pixels: the grid of the coarse parameters and of regions; tiles start on it


def blocks(height: int, width: int, size: int = BLOCK) -> tuple[int, int]:
    """Rows and columns of the grid of `size` pixels that covers a picture."""
    return ceil_div(height, size), ceil_div(width, size)
