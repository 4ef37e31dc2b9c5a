"""How the coder's settings become libaom's. Nothing here is part of the format."""

from mottle.structure.interface import Settings

_SPEED_OF_EFFORT = {1: 10, 2: 9, 3: 8, 4: 7, 5: 6, 6: 5, 7: 4, 8: 3, 9: 2}


def libaom_options(settings: Settings) -> dict[str, object]:
    """Keyword arguments for Pillow's AVIF writer."""
    return {
        "quality": round(settings.fidelity),
        "speed": _SPEED_OF_EFFORT[settings.effort],
        "advanced": {"tune": "psnr"},
    }
