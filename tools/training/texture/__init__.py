"""Trains the texture layer's three networks together, with real AV1 in the loop."""
