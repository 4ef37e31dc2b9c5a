"""Rebuilds the trained weights."""
