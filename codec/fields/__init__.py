"""Gaussian-field mathematics."""
