"""How the coder's settings become libaom's. Nothing here is part of the format."""

from typing import Any

from mottle.options import DEFAULT_EFFORT
from mottle.structure.interface import Settings

_SPEED_OF_EFFORT = {1: 8, 2: 7, 3: 6, 4: 6, 5: 6, 6: 5, 7: 5, 8: 2, 9: 0}
# Text and drawings gain far more than photographs from libaom's slower speeds: about a sixth of the bytes from 6 to 4.
_THOROUGH_SPEED_OF_EFFORT = {1: 8, 2: 7, 3: 6, 4: 5, 5: 4, 6: 4, 7: 3, 8: 2, 9: 0}
# Under a texture layer, speed 5 and the speeds under 4 take 3 to 30 times as long, and look no better for their bytes.
_TEXTURED_SPEED_OF_EFFORT = {1: 8, 2: 7, 3: 6, 4: 6, 5: 6, 6: 6, 7: 6, 8: 4, 9: 4}
# libaom's speeds lie far apart, so photographs get steps in between by doing without some tools.
_TOOLS_OFF = {
    3: ("directional-intra", "angle-delta"),
    4: ("angle-delta",),
    6: ("ab-partitions", "1to4-partitions", "filter-intra", "paeth-intra", "palette", "intrabc", "tx64"),
}


def libaom_options(settings: Settings) -> dict[str, Any]:
    """Keyword arguments for Pillow's AVIF writer."""
    advanced = {"tune": "iq" if settings.graphics else "psnr"}
    speeds = _THOROUGH_SPEED_OF_EFFORT if settings.graphics or settings.thorough else _SPEED_OF_EFFORT
    tools_off = _TOOLS_OFF.get(settings.effort, ())
    if settings.under_texture and not settings.graphics:
        speeds = _TEXTURED_SPEED_OF_EFFORT
        if settings.effort > DEFAULT_EFFORT:
            tools_off = ("restoration",)  # slow speeds switch it on, and the model was trained without it
        # The texture layer builds on faint and coarse detail, so SSIM tuning and quantiser matrices move bits there.
        # It would also amplify ringing, which CDEF removes.
        advanced = {"tune": "ssim", "enable-qm": "1", "qm-min": "8", "qm-max": "15", "dist-metric": "qm-psnr"}
        advanced["enable-cdef"] = "1"
    if settings.thorough and not settings.graphics:
        advanced["enable-cdef"] = "1"
    if not settings.graphics:
        # The identity transform codes lone pixels, which show as salt-like dots in grain. Text and drawings need it.
        advanced["enable-flip-idtx"] = "0"
        advanced |= {f"enable-{tool}": "0" for tool in tools_off}
    quality = min(round(settings.fidelity), 99 if settings.graphics else 100)  # tune=iq refuses 100
    return {"quality": quality, "speed": speeds[settings.effort], "advanced": advanced}
