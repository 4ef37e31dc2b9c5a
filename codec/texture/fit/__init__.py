"""Decides what texture to take out of a picture and how to describe it. Nothing here is part of the format."""
