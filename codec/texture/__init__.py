"""The texture layer."""
