"""The small local transform that follows the Gaussian draw, from the second model on.

A Gaussian field has no outlines and no glints. This looks at the drawn picture through 8 x 8 windows, and changes each
by a few learnt shapes, in proportion to the contrast that is already there. So it leaves flat areas flat.
"""

from mottle.texture.network import CONTRAST_FLOOR, Array, Network
from mottle.texture.windows import CENTRED

# These keep the layers' values near 1. The weights were trained with them, so they are part of the format.
_INPUT_SCALE = 4
_LOG_SCALE = 0.5
_GATE_SCALE = 1 / 4
_FREE_SCALE = 1 / 32


def is_in(net: Network) -> bool:
    return "shape.in" in net.weights


def change(net: Network, structure: Array, field: Array, finest_hidden: Array) -> Array:
    """Three planes to add to the structure and the field. `finest_hidden` is from the model's finest level."""
    ops = net.ops
    centred = ops.constant(CENTRED)
    signed = [
        ops.linear(net.weights[f"shape.from{plane}"] @ centred, patches)
        for plane, patches in enumerate(net.patches(structure + field))
    ]
    every = ops.concatenate(signed)
    energy = ops.total(every * every)
    contrast = ops.sqrt(energy + CONTRAST_FLOOR)
    inputs = [every * (_INPUT_SCALE / contrast), ops.log(contrast) * _LOG_SCALE]
    hidden = net.hidden("shape", inputs, net.dense("shape.context", finest_hidden))

    gated = every * (net.dense("shape.gate", hidden) * _GATE_SCALE)
    amounts = gated + net.dense("shape.free", hidden) * (energy / contrast * _FREE_SCALE)
    by_plane = ops.split(amounts, [len(own) for own in signed])
    return ops.overlap(ops.concatenate([net.windowed(f"shape.to{plane}", own) for plane, own in enumerate(by_plane)]))
