"""Trains the detector of small faces and lettering."""
