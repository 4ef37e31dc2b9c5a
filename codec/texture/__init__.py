"""The texture layer.

The modules here are shared by both directions and are part of the format. `draw` is what the decoder does with them,
and `fit` what only the encoder does. Sample values are in 8-bit levels (1/255 of the range), whatever the depth.
"""
