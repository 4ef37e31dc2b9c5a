"""Named faces and other marked places still lie on the same thing after a picture is turned, cropped or resized."""

import io
from xml.etree import ElementTree

import numpy as np
import pytest
from picture_files import parsed_exif, png, saved
from PIL import Image
from PIL.ExifTags import IFD, Base

import mottle

NAMESPACES = {
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rs": "http://www.metadataworkinggroup.com/schemas/regions/",
    "dim": "http://ns.adobe.com/xap/1.0/sType/Dimensions#",
    "area": "http://ns.adobe.com/xmp/sType/Area#",
    "MP": "http://ns.microsoft.com/photo/1.2/",
    "MPRI": "http://ns.microsoft.com/photo/1.2/t/RegionInfo#",
    "MPReg": "http://ns.microsoft.com/photo/1.2/t/Region#",
    "iptc": "http://iptc.org/std/Iptc4xmpExt/2008-02-29/",
    "pano": "http://ns.google.com/photos/1.0/panorama/",
}
SUBJECT_AREA = 0x9214
# The face is 20 x 12 pixels at (16, 8) in a picture of 80 x 40.
PROPERTIES = """
<rs:Regions rdf:parseType="Resource"><rs:AppliedToDimensions dim:w="80" dim:h="40"/><rs:RegionList><rdf:Bag>
<rdf:li><rdf:Description rs:Name="Face"><rs:Area rdf:parseType="Resource">
<area:x>0.325</area:x><area:y>.35</area:y><area:w>0.25</area:w><area:h>0.3</area:h></rs:Area></rdf:Description></rdf:li>
</rdf:Bag></rs:RegionList></rs:Regions>
<MP:RegionInfo><rdf:Description><MPRI:Regions><rdf:Bag>
<rdf:li MPReg:Rectangle="0.2, 0.2, 0.25, 0.3" MPReg:PersonDisplayName="Face"/>
</rdf:Bag></MPRI:Regions></rdf:Description></MP:RegionInfo>
<iptc:ImageRegion><rdf:Bag>
<rdf:li iptc:rId="Face"><iptc:RegionBoundary iptc:rbUnit="pixel"
 iptc:rbX="16" iptc:rbY="8" iptc:rbW="20" iptc:rbH="12"/>
</rdf:li>
<rdf:li iptc:rId="Face"><iptc:RegionBoundary iptc:rbUnit="relative" iptc:rbX="0.325" iptc:rbY="0.35" iptc:rbRx="0.1"/>
</rdf:li></rdf:Bag></iptc:ImageRegion>"""


def packet(properties=PROPERTIES):
    declared = " ".join(f'xmlns:{prefix}="{name}"' for prefix, name in NAMESPACES.items())
    return f"<rdf:RDF {declared}><rdf:Description>{properties}</rdf:Description></rdf:RDF>".encode()


def source(orientation=1, xmp=None, format="PNG"):
    pixels = np.zeros((40, 80, 3), np.uint8)
    pixels[8:20, 16:36] = 255
    block = Image.Exif()
    block[Base.Orientation], block[IFD.Exif] = orientation, {SUBJECT_AREA: (26, 14, 20, 12), Base.LensModel: "50 mm"}
    if format == "AVIF":  # Pillow turns the orientation into the container's own
        return saved(Image.fromarray(pixels), "AVIF", exif=block, xmp=packet(), quality=100, speed=10)
    text = b"XML:com.adobe.xmp" + bytes(5) + (xmp or packet())
    return png(pixels, chunks=[(b"eXIf", block.tobytes()[6:]), (b"iTXt", text)])


def values(xmp, prefix, *names):
    """Every value of each property, by a real XML parser."""
    elements = list(ElementTree.parse(io.BytesIO(xmp)).iter())
    keys = [f"{{{NAMESPACES[prefix]}}}{name}" for name in names]
    return [each.get(key, each.text) for key in keys for each in elements if key in (each.tag, *each.attrib)]


def numbers(*arguments):
    return np.array(values(*arguments), float)


@pytest.mark.parametrize(
    ("file", "options"),
    [
        *((source(orientation, format=format), {}) for orientation in range(1, 9) for format in ("PNG", "AVIF")),
        (source(), {"crop": (4, 2, 48, 32), "resize": 24}),
        (source(6), {"crop": (10, 6, 28, 40)}),
    ],
    ids=lambda _: "",
)
def test_every_kind_of_region_still_lies_on_the_face(file, options):
    data = mottle.encode(file, lossless=True, effort=1, **options)
    metadata, face = mottle.info(data).metadata, mottle.decode(data)[..., 0] > 188
    size, places = np.array(face.shape[::-1]), np.argwhere(face)[:, ::-1]
    corner, sides = places.min(0), np.ptp(places, axis=0) + 1
    centre = corner + sides / 2

    def agree(found, *expected):
        return np.allclose(found, np.hstack(expected), atol=1e-5)

    assert agree(numbers(metadata.xmp, "area", *"xywh"), centre / size, sides / size)
    assert agree(numbers(metadata.xmp, "dim", *"wh"), size)
    assert agree(np.array(values(metadata.xmp, "MPReg", "Rectangle")[0].split(","), float), corner / size, sides / size)
    assert agree(numbers(metadata.xmp, "iptc", "rbX", "rbY", "rbW", "rbH")[[0, 2, 4, 5]], corner, sides)
    assert agree(numbers(metadata.xmp, "iptc", "rbX", "rbY")[[1, 3]], centre / size)
    assert agree(numbers(metadata.xmp, "iptc", "rbRx"), 0.4 * sides.max() / size[0])
    assert agree(parsed_exif(metadata.exif).get_ifd(IFD.Exif)[SUBJECT_AREA], centre, sides)


def test_a_face_that_is_cropped_away_takes_its_name_with_it():
    metadata = mottle.info(mottle.encode(source(), lossless=True, crop=(40, 0, 40, 40))).metadata
    assert b"Face" not in metadata.xmp and values(metadata.xmp, "dim", "w") == ["40"]
    assert parsed_exif(metadata.exif).get_ifd(IFD.Exif) == {Base.LensModel: "50 mm"}


def test_a_face_that_is_cut_through_keeps_what_is_left():
    xmp = mottle.info(mottle.encode(source(), lossless=True, crop=(26, 0, 40, 40))).metadata.xmp
    assert np.allclose(numbers(xmp, "area", *"xywh"), (0.125, 0.35, 0.25, 0.3))


def test_regions_that_already_describe_the_upright_picture_are_not_turned_again():
    upright = packet().replace(b'dim:w="80" dim:h="40"', b'dim:w="40" dim:h="80"')
    xmp = mottle.info(mottle.encode(source(6, upright), lossless=True)).metadata.xmp
    assert values(xmp, "area", *"xy") == ["0.325", ".35"]


def test_a_panorama_keeps_its_place_on_the_sphere():
    names = [f"{name}Pixels" for name in ("CroppedAreaImageWidth", "CroppedAreaImageHeight", "CroppedAreaLeft")]
    names += [f"{name}Pixels" for name in ("CroppedAreaTop", "FullPanoWidth", "FullPanoHeight")]
    sphere = zip(names, (80, 40, 10, 30, 200, 100), strict=True)
    file = source(xmp=packet("".join(f"<pano:{name}>{value}</pano:{name}>" for name, value in sphere)))
    xmp = mottle.info(mottle.encode(file, lossless=True, crop=(20, 10, 40, 20), resize=20)).metadata.xmp
    assert values(xmp, "pano", *names) == ["20", "10", "15", "20", "100", "50"]


def test_damaged_regions_never_cost_the_picture():
    generator, whole = np.random.default_rng(2), packet()
    for _ in range(150):
        at = generator.integers(whole.index(b"<rs:Regions"), len(whole))
        damaged = whole[:at] + generator.choice([b"", b"<", b"e999", b"/0", b'"', b"</a>"]) + whole[at + 2 :]
        assert mottle.picture.as_picture(source(6, damaged)).size == (40, 80)
