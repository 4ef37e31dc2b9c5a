"""How the coder's settings become libaom's. Nothing here is part of the format."""

from typing import Any

from mottle.structure.interface import Settings

DEFAULT_EFFORT = 5
_SPEED_OF_EFFORT = {1: 8, 2: 7, 3: 7, 4: 6, 5: 6, 6: 5, 7: 4, 8: 2, 9: 0}
_EVERY_PARTITION_FROM = 5  # effort: below it, the uneven, smallest and largest ones are left out


def libaom_options(settings: Settings) -> dict[str, Any]:
    """Keyword arguments for Pillow's AVIF writer."""
    advanced = {"tune": "iq" if settings.graphics else "psnr"}
    if settings.under_texture and not settings.graphics:
        # The texture layer builds on faint and coarse detail, so SSIM tuning and quantiser matrices move bits there.
        # It would also amplify ringing, which CDEF removes.
        advanced = {"tune": "ssim", "enable-qm": "1", "qm-min": "8", "qm-max": "15", "dist-metric": "qm-psnr"}
        advanced["enable-cdef"] = "1"
    if not settings.graphics:
        # The identity transform codes lone pixels, which show as salt-like dots in grain. Text and drawings need it.
        advanced["enable-flip-idtx"] = "0"
    if settings.effort < _EVERY_PARTITION_FROM and not settings.graphics:
        advanced |= {
            "enable-ab-partitions": "0",
            "enable-1to4-partitions": "0",
            "min-partition-size": "8",
            "sb-size": "64",
        }
    quality = min(round(settings.fidelity), 99 if settings.graphics else 100)  # tune=iq refuses 100
    return {"quality": quality, "speed": _SPEED_OF_EFFORT[settings.effort], "advanced": advanced}
