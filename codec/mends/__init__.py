"""Mends: a coded correction to the drawn picture, on small blocks, only where it is needed."""
