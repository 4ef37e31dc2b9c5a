"""The structure coders."""
