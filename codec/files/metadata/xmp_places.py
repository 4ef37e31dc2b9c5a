"""What XMP says about sizes and places in a picture, such as named faces, kept true when the pixels move."""

import math
from collections.abc import Iterator
from dataclasses import replace

from mottle.files.framing import Framing, Rectangle
from mottle.files.metadata import xmp_tree
from mottle.files.metadata.xmp_tree import Edit, Property

_TIFF, _EXIF = b"http://ns.adobe.com/tiff/1.0/", b"http://ns.adobe.com/exif/1.0/"
_BASIC = b"http://ns.adobe.com/xap/1.0/"
_PANORAMA = b"http://ns.google.com/photos/1.0/panorama/"
_IPTC = b"http://iptc.org/std/Iptc4xmpExt/2008-02-29/"
_MICROSOFT = b"http://ns.microsoft.com/photo/1.2/"
_MICROSOFT_LIST, _MICROSOFT_REGION = _MICROSOFT + b"t/RegionInfo#", _MICROSOFT + b"t/Region#"
# The regions of the Metadata Working Group, and ACDSee's copy of them: the namespaces of the list, of the picture's
# size and of an area, and the names of a region's areas.
_CENTRED = (
    (
        b"http://www.metadataworkinggroup.com/schemas/regions/",
        b"http://ns.adobe.com/xap/1.0/sType/Dimensions#",
        b"http://ns.adobe.com/xmp/sType/Area#",
        (b"Area",),
    ),
    (
        b"http://ns.acdsee.com/regions/",
        b"http://ns.acdsee.com/sType/Dimensions#",
        b"http://ns.acdsee.com/sType/Area#",
        (b"DLYArea", b"ALGArea"),
    ),
)
_FARTHEST = 1e9  # no coordinate is larger


def moved(packet: bytes, framing: Framing) -> bytes:
    """The packet for the picture after `framing`. Regions that have been cropped away are removed."""
    if not framing.changes:
        return packet
    root = xmp_tree.parse(packet)
    kinds = (_sizes, _panorama, _centred_regions, _microsoft_regions, _iptc_regions)
    edits = [edit for kind in kinds for edit in kind(root, framing)]
    if framing.crops or framing.orientation != 1:
        edits += [(each.span, b"") for each in root.all(_BASIC, b"Thumbnails")]
    return xmp_tree.edited(packet, edits)


def _sizes(root: Property, framing: Framing) -> Iterator[Edit]:
    yield from _put(_fields(root, _TIFF, b"ImageWidth ImageLength"), framing.size)
    yield from _put(_fields(root, _EXIF, b"PixelXDimension PixelYDimension"), framing.size)
    for namespace, names in (
        (_TIFF, b"XResolution YResolution"),
        (_EXIF, b"FocalPlaneXResolution FocalPlaneYResolution"),
    ):
        fields = _fields(root, namespace, names)
        if (densities := _numbers(fields)) and (framing.transposes or framing.zoom != 1):
            for each, density in zip(fields, densities[:: -1 if framing.transposes else 1], strict=True):
                yield each.place, b"%d/10000" % round(density * framing.zoom * 10000)


def _panorama(root: Property, framing: Framing) -> Iterator[Edit]:
    """Google's photo sphere: the picture's size and place within the whole sphere, in its upright pixels."""
    size = _fields(root, _PANORAMA, b"CroppedAreaImageWidthPixels CroppedAreaImageHeightPixels")
    place = _fields(root, _PANORAMA, b"CroppedAreaLeftPixels CroppedAreaTopPixels")
    whole = _fields(root, _PANORAMA, b"FullPanoWidthPixels FullPanoHeightPixels")
    if framing.orientation != 1 or not (numbers := _numbers(size + place + whole)) or min(numbers[:2]) < 1:
        return
    yield from _put(size, framing.size)
    for axis in 0, 1:
        unit, scale = framing.source[axis] / numbers[axis], framing.scale[axis]  # it may have been resized before
        start, length = numbers[2 + axis] * unit + framing.window[axis], numbers[4 + axis] * unit
        yield from _put([place[axis], whole[axis]], (round(start * scale), round(length * scale)))


def _centred_regions(root: Property, framing: Framing) -> Iterator[Edit]:
    """Each area is a centre, with a width and height, a diameter, or neither. All are shares of the picture's."""
    for namespace, sizes, areas, names in _CENTRED:
        for regions in root.all(namespace, b"Regions"):
            applied_to = _fields(regions.get(namespace, b"AppliedToDimensions"), sizes, b"w h")
            width, height = _numbers(applied_to) or framing.source
            if framing.transposes and (width - height) * (framing.source[0] - framing.source[1]) < 0:
                continue  # its writer described the upright picture, against the rule
            yield from _put(applied_to, framing.size)
            for region in regions.get(namespace, b"RegionList").items:
                for area in (each for name in names for each in region.all(namespace, name)):
                    yield from _centred_area(region, _fields(area, areas, b"x y w h d"), framing)


def _centred_area(region: Property, fields: list[Property], framing: Framing) -> Iterator[Edit]:
    if not (centre := _numbers(fields[:2])):
        return
    width, height = _numbers(fields[2:4]) or (0, 0)
    if shown := _relative((centre[0] - width / 2, centre[1] - height / 2, width, height), framing):
        left, top, width, height = shown
        yield from _put(fields[:4], (left + width / 2, top + height / 2, width, height))
        for diameter in _numbers(fields[4:]):  # a share of the shorter side
            yield from _put(fields[4:], (diameter * min(framing.source) / min(framing.window[2:]),))
    else:
        yield region.span, b""


def _microsoft_regions(root: Property, framing: Framing) -> Iterator[Edit]:
    """Each is a text of four shares: left, top, width and height."""
    for region in root.get(_MICROSOFT, b"RegionInfo").get(_MICROSOFT_LIST, b"Regions").items:
        text = region.get(_MICROSOFT_REGION, b"Rectangle")
        if len(numbers := _numbers([replace(text, text=part) for part in text.text.split(b",")])) == 4:
            shown = _relative(numbers, framing)
            yield (text.place, b", ".join(map(_spelled, shown))) if shown else (region.span, b"")


def _iptc_regions(root: Property, framing: Framing) -> Iterator[Edit]:
    """Rectangles, circles and polygons, in pixels or in shares."""
    for region in root.get(_IPTC, b"ImageRegion").items:
        boundary = region.get(_IPTC, b"RegionBoundary")
        in_pixels = boundary.get(_IPTC, b"rbUnit").text == b"pixel"
        before, after = ((1, 1), (1, 1)) if in_pixels else (framing.source, framing.size)
        fields = _fields(boundary, _IPTC, b"rbX rbY rbW rbH")
        if numbers := _numbers(fields):
            shown = framing.rectangle(*numbers) if in_pixels else _relative(numbers, framing)
            yield from _put(fields, shown) if shown else [(region.span, b"")]
            continue
        corners = [_fields(each, _IPTC, b"rbX rbY") for each in boundary.get(_IPTC, b"rbVertices").items]
        corners = [corner for corner in corners or [fields[:2]] if _numbers(corner)]
        if not corners:
            continue
        points = [(x * before[0], y * before[1]) for x, y in map(_numbers, corners)]
        radius_field = _fields(boundary, _IPTC, b"rbRx")  # measured across
        radius = sum(_numbers(radius_field)) * before[0]
        (left, right), (top, bottom) = ((min(each) - radius, max(each) + radius) for each in zip(*points, strict=True))
        if not framing.rectangle(left, top, right - left, bottom - top):
            yield region.span, b""
            continue
        yield from _put(radius_field, (radius * framing.zoom / after[0],))
        for corner, (x, y) in zip(corners, (framing.point(*point) for point in points), strict=True):
            yield from _put(corner, (x / after[0], y / after[1]))


def _relative(shares: tuple[float, ...], framing: Framing) -> Rectangle | None:
    """`Framing.rectangle`, in shares of the picture's width and height."""
    shown = framing.rectangle(*(share * side for share, side in zip(shares, framing.source * 2, strict=True)))
    width, height = framing.size
    return shown and (shown[0] / width, shown[1] / height, shown[2] / width, shown[3] / height)


def _fields(owner: Property, namespace: bytes, names: bytes) -> list[Property]:
    return [owner.get(namespace, name) for name in names.split()]


def _numbers(fields: list[Property]) -> tuple[float, ...]:
    """Empty unless each field has one."""
    numbers = tuple(math.inf if each.number is None else each.number for each in fields)
    return numbers if all(abs(number) < _FARTHEST for number in numbers) else ()


def _put(fields: list[Property], numbers: tuple[float, ...]) -> Iterator[Edit]:
    """Into those of the fields that hold a number."""
    pairs = zip(fields, numbers, strict=True)
    return ((each.place, _spelled(number)) for each, number in pairs if each.number is not None)


def _spelled(number: float) -> bytes:
    return (b"%.6f" % number).rstrip(b"0").rstrip(b".")
