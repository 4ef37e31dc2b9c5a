"""Mends: the last lossy layer, which corrects the picture where the texture layer got it wrong."""
