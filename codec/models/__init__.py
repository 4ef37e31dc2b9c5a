"""Textures for their own sake: from pictures to stored models and back. The mathematics is in `mottle.fields`."""
