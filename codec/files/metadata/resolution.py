"""How large a pixel is, between the units of files and the `dpi` and `aspect` of Metadata."""

from typing import Any

from PIL.ExifTags import Base

from mottle.files.directories import RATIONAL, SHORT, Directory
from mottle.metadata import Metadata

INCH, CENTIMETRE, METRE = 1, 2.54, 0.0254  # what a density per that unit is multiplied by, to give dpi
TAGS = (Base.XResolution, Base.YResolution, Base.ResolutionUnit)

_MAX_DENSITY = 1e9  # far above any microscope's
_NO_UNIT, _PER_INCH = 1, 2  # TIFF's codes
_TIFF_UNITS: dict[float, float] = {_PER_INCH: INCH, 3: CENTIMETRE}


def resolution(across: float, down: float, unit: float | None) -> dict[str, Any]:
    """The fields of Metadata for so many pixels per INCH, CENTIMETRE or METRE, or per no unit. Nonsense gives none."""
    if not (0 < across < _MAX_DENSITY and 0 < down < _MAX_DENSITY):
        return {}
    if unit:
        dpi = round(across * unit, 4), round(down * unit, 4)
        return {"dpi": dpi} if all(dpi) else {}
    scale = 1 if across % 1 == down % 1 == 0 else 10_000 / max(across, down)
    aspect = round(across * scale), round(down * scale)
    return {"aspect": aspect} if all(aspect) and aspect[0] != aspect[1] else {}


def of_directory(directory: Directory) -> dict[str, Any]:
    across, down, unit = ((directory.numbers(tag) or [0])[0] for tag in TAGS)
    if across == down == 1:  # what a writer puts for unknown
        return {}
    return resolution(across, down or across, _TIFF_UNITS.get(unit or _PER_INCH))


def put(directory: Directory, metadata: Metadata) -> None:
    across, down = metadata.dpi or metadata.aspect or (1, 1)
    directory.put(Base.XResolution, RATIONAL, [across])
    directory.put(Base.YResolution, RATIONAL, [down])
    directory.put(Base.ResolutionUnit, SHORT, [_PER_INCH if metadata.dpi else _NO_UNIT])
