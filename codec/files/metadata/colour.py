"""What a picture's colour description means, and how to say the same in a format that has fewer ways to say it."""

from dataclasses import replace

import numpy as np
from PIL.ExifTags import IFD, Base, Interop

from mottle.files import directories
from mottle.files.gain_map import GainMap
from mottle.files.metadata import icc, transfer
from mottle.files.metadata.exif import has_header
from mottle.files.metadata.transfer import Curve
from mottle.metadata import PNG_UNIT, Metadata

_SRGB_GAMMAS = range(45_000, 46_001)  # how PNG writers have spelled 1 / 2.2
_SAME_CHROMATICITY = 100  # of 100000: writers round sRGB's differently
_SAME_LIGHT = 0.05  # of white: sRGB's curve and BT.709's, which programs take for each other, differ by less
_SANE_GAMMAS = range(10_000, 1_000_001)  # exponents of 0.1 to 10
_EXIF_SRGB, _EXIF_ADOBE_RGB = 1, 2  # values of ColorSpace; the second is not standard, but some cameras write it
_OPTION_FILE = b"R03"  # the InteropIndex by which a camera says Adobe RGB (CIPA DC-009)
_ADOBE_CHROMATICITIES, _ADOBE_EXPONENT = (31270, 32900, 64000, 33000, 21000, 71000, 15000, 6000), 563 / 256


def with_exif_colours(metadata: Metadata) -> Metadata:
    """For RGB pixels whose colour space only EXIF states, as cameras do for Adobe RGB: with a profile that says so.

    Most programs read no colours from EXIF, and `strip` removes it.
    """
    others = (metadata.icc, metadata.cicp, metadata.srgb_intent, metadata.gamma)
    if not metadata.exif or not has_header(metadata.exif) or any(each is not None for each in others):
        return metadata
    main = directories.read(metadata.exif)
    camera = main.nested.get(IFD.Exif, main)
    space, exponents = camera.numbers(Base.ColorSpace), camera.numbers(Base.Gamma)
    if space == [_EXIF_SRGB]:
        return metadata
    index = camera.nested.get(IFD.Interop, camera).raw(Interop.InteropIndex)
    if space == [_EXIF_ADOBE_RGB] or index.startswith(_OPTION_FILE):
        return replace(
            metadata, icc=icc.made(_ADOBE_EXPONENT, _ADOBE_CHROMATICITIES, "Compatible with Adobe RGB (1998)")
        )
    points = main.numbers(Base.WhitePoint) + main.numbers(Base.PrimaryChromaticities)
    if not space or len(points) != 8 or not all(0 <= value <= 1 for value in points):
        return metadata
    curve = exponents[0] if exponents and 0.1 <= exponents[0] <= 10 else transfer.from_srgb
    return replace(metadata, icc=icc.made(curve, [round(value * PNG_UNIT) for value in points]))


def is_narrow(metadata: Metadata) -> bool:
    return metadata.cicp is not None and metadata.cicp[3] != transfer.FULL_RANGE


def curve_of(metadata: Metadata) -> Curve | None:
    """From samples to light, by the description that ranks highest. None for sRGB, and where it cannot be told."""
    if metadata.cicp:
        code = metadata.cicp[1]
        return None if code in (transfer.SRGB_TRANSFER, transfer.UNSPECIFIED) else transfer.CURVES.get(code)
    if metadata.icc:
        code = icc.transfer_code(metadata.icc) or 0
        return transfer.CURVES[code] if code in (transfer.PQ, transfer.HLG) else icc.tone_curve(metadata.icc)
    gamma = metadata.gamma or 0
    if metadata.srgb_intent is None and gamma in _SANE_GAMMAS and gamma not in _SRGB_GAMMAS:
        return transfer.power(PNG_UNIT / gamma)
    return None


def as_profile(metadata: Metadata, grey: bool) -> Metadata:
    """With cICP, gamma and chromaticities turned into a profile. What no simple profile can say stays: PQ and HLG.

    The range flag is not looked at: see `full_range`.
    """
    bare = replace(metadata, cicp=None, srgb_intent=None, gamma=None, chromaticities=None)
    if metadata.cicp:
        primaries, code = metadata.cicp[:2]
        if primaries not in transfer.CHROMATICITIES or code not in transfer.CURVES.keys() - {transfer.PQ, transfer.HLG}:
            return replace(bare, cicp=metadata.cicp)
        if metadata.icc and _agree(icc.tone_curve(metadata.icc), transfer.CURVES[code]):
            return bare  # the profile is there for readers that know no cICP
        bare = replace(bare, icc=None)
        chromaticities = transfer.CHROMATICITIES[primaries]
    elif metadata.icc or metadata.srgb_intent is not None:
        return bare
    else:
        chromaticities = metadata.chromaticities or transfer.SRGB_CHROMATICITIES
    curve = curve_of(metadata)
    distance = np.abs(np.subtract(chromaticities, transfer.SRGB_CHROMATICITIES)).max()
    if curve is None and (grey or distance <= _SAME_CHROMATICITY):
        return bare
    profile = icc.made(curve or transfer.from_srgb, None if grey else chromaticities)
    return replace(bare, icc=profile) if profile else metadata


def _agree(first: Curve | None, second: Curve) -> bool:
    greys = np.linspace(0, 1, 9)
    return first is not None and np.allclose(first(greys), second(greys), atol=_SAME_LIGHT)


def for_avif(metadata: Metadata, grey: bool) -> Metadata:
    """What an AVIF file tells other readers: only what is valid there, since they refuse a file for less."""
    # In an AVIF file a profile outranks cICP; in PNG and here it is the other way round.
    metadata = replace(metadata, icc=None) if metadata.cicp else as_profile(metadata, grey)
    profile, cicp = metadata.icc and profile_for(metadata.icc, grey), metadata.cicp
    # Some readers show a picture whose codes say "unspecified" too bright, so sRGB is always named by its codes.
    if profile and icc.is_srgb(profile):
        profile = None
    if cicp:
        primaries, code = (
            own if own != transfer.UNSPECIFIED else transfer.SRGB_CICP[at] for at, own in enumerate(cicp[:2])
        )
        cicp = (primaries, code, *cicp[2:])
    return replace(metadata, icc=profile, cicp=cicp, exif=metadata.exif if has_header(metadata.exif) else None)


def alternate_for_avif(gain_map: GainMap, base: Metadata) -> Metadata:
    """What an AVIF file says of the picture that a gain map gives: by codes if possible, which more readers apply."""
    alternate = gain_map.alternate
    if alternate.cicp:
        return for_avif(alternate, grey=False)
    profile = alternate.icc or (None if base.cicp else base.icc)
    primaries = icc.primaries_code(profile) if profile else (base.cicp or transfer.SRGB_CICP)[0]
    if primaries is None:
        return replace(alternate, icc=profile and profile_for(profile, grey=False))
    code = transfer.PQ if gain_map.gains.alternate_headroom else transfer.SRGB_TRANSFER
    return replace(alternate, icc=None, cicp=(primaries, code, *transfer.SRGB_CICP[2:]))


def profile_for(profile: bytes, grey: bool) -> bytes | None:
    """`profile`; or, if it is for RGB and the pixels are grey or the reverse, one that shows the same greys."""
    if icc.space_of(profile) != (icc.RGB if grey else icc.GREY):
        return profile
    curve = icc.tone_curve(profile)
    return curve and icc.made(curve, None if grey else transfer.SRGB_CHROMATICITIES)


def with_srgb_curve(metadata: Metadata) -> Metadata | None:
    """The description of the same picture once its samples follow sRGB's curve. None if there is no simple one."""
    if metadata.cicp:
        return replace(metadata, icc=None, cicp=(metadata.cicp[0], *transfer.SRGB_CICP[1:]))
    if metadata.icc:
        profile = icc.with_curve(metadata.icc, transfer.from_srgb)
        return replace(metadata, icc=profile) if profile else None
    return replace(metadata, gamma=None)


def full_range(pixels: np.ndarray) -> np.ndarray:
    """(H, W, C) narrow-range pixels, stretched to what they show. Alpha always has the full range."""
    black, white = transfer.narrow_limits(pixels.dtype)
    top = np.iinfo(pixels.dtype).max
    table = np.rint(np.interp(np.arange(top + 1), (black, white), (0, top))).astype(pixels.dtype)
    result, colours = pixels.copy(), 1 if pixels.shape[2] < 3 else 3
    result[..., :colours] = table[pixels[..., :colours]]
    return result
