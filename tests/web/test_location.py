"""`mottle web` publishes neither where a picture was taken nor which camera took it."""

import shutil
import subprocess

import pytest
from galleries import web
from pictures import photo
from PIL import Image, ImageCms
from PIL.ExifTags import GPS, IFD, Base

import mottle
from mottle.files.messages import collecting_warnings
from mottle.metadata import Metadata, Text
from mottle.web.private import Secret, for_publishing

SERIAL = "77130426"
XMP = """<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">
<rdf:Description xmlns:dc="http://purl.org/dc/elements/1.1/" xmlns:e="http://ns.adobe.com/exif/1.0/"
xmlns:aux="http://ns.adobe.com/exif/1.0/aux/" xmlns:photoshop="http://ns.adobe.com/photoshop/1.0/"
xmlns:drone="http://example.invalid/drone/" {}><dc:rights>Sea Studio</dc:rights>{}</rdf:Description>
</rdf:RDF></x:xmpmeta>"""


def xmp(attributes="", elements=""):
    return XMP.format(attributes, elements).encode()


def camera_exif(comment="A cat"):
    exif = Image.Exif()
    exif.update({Base.Model: "Box 2", Base.Copyright: "Sea Studio", Base.ImageDescription: comment})
    exif.get_ifd(IFD.Exif).update({Base.BodySerialNumber: SERIAL, Base.MakerNote: b"maker's own", Base.FNumber: 4})
    exif.get_ifd(IFD.GPSInfo).update({GPS.GPSLatitude: (48, 8, 13), GPS.GPSMapDatum: "the datum"})
    return exif


@pytest.fixture
def album(tmp_path):
    (tmp_path / "album").mkdir()
    image = Image.fromarray(photo("chelsea")[:48, :64])
    image.save(tmp_path / "album" / "exif.jpg", exif=camera_exif())
    image.save(tmp_path / "album" / "xmp.jpg", xmp=xmp('e:GPSLatitude="48,8.2167N"'))
    image.save(tmp_path / "album" / "plain.png")
    return tmp_path / "album"


def published(site):
    return b"".join(path.read_bytes() for path in site.rglob("*") if path.is_file())


def latitudes(site):
    return [Image.open(path).getexif().get_ifd(IFD.GPSInfo).get(GPS.GPSLatitude) for path in site.rglob("exif.avif")]


def test_positions_and_serial_numbers_are_left_out_and_counted(album, tmp_path, capsys):
    site = tmp_path / "site"
    assert web(album, "-o", site, "--widths=32") == 0
    assert "2 pictures had a position or place, 1 picture had serial numbers" in capsys.readouterr().err
    assert latitudes(site) == [None, None]
    assert not any(secret.encode() in published(site) for secret in (SERIAL, "the datum", "48,8.2167N", "maker's own"))
    for path in site.rglob("exif.avif"):
        exif = Image.open(path).getexif()
        assert (exif[Base.Model], exif[Base.Copyright]) == ("Box 2", "Sea Studio")
        assert exif.get_ifd(IFD.Exif)[Base.FNumber] == 4
    assert all(b"Sea Studio" in mottle.info(path).metadata.xmp for path in site.rglob("xmp.avif"))


@pytest.mark.parametrize("later", [[], ["--strip"], ["--strip", "--keep-location"]])
def test_a_location_that_was_kept_goes_with_a_later_run(album, tmp_path, later, capsys):
    site = tmp_path / "site"
    assert web(album, "-o", site, "--widths=32", "--keep-location") == 0
    assert "published, as --keep-location asks" in capsys.readouterr().err
    assert latitudes(site) == [(48, 8, 13)] * 2
    assert SERIAL.encode() in published(site)
    assert web(album, "-o", site, "--widths=32", *later) == 0
    assert "left out of the site" in capsys.readouterr().err
    assert latitudes(site) == [None, None]
    assert SERIAL.encode() not in published(site)


@pytest.mark.skipif(not shutil.which("exiftool"), reason="needs exiftool")
def test_exiftool_finds_nothing_of_what_it_wrote(album, tmp_path):
    fields = ["GPSLatitude=48.1372", "XMP:GPSLongitude=11.5756", "XMP:LocationShownCity=Hometown", "IPTC:City=Hometown"]
    fields += [f"{name}={SERIAL}" for name in ("LensSerialNumber", "XMP-aux:SerialNumber", "XMP-exifEX:SerialNumber")]
    command = ["exiftool", "-q", "-overwrite_original", "-XMP:Creator=Sea Studio", *(f"-{each}" for each in fields)]
    subprocess.run([*command, album / "plain.png", album / "xmp.jpg"], check=True)
    assert web(album, "-o", tmp_path / "site", "--widths=32") == 0
    found = subprocess.check_output(["exiftool", "-a", "-u", "-s", "-r", "-ext", "avif", "."], cwd=tmp_path / "site")
    assert found.count(b"Creator  ") == 4
    assert not any(word.encode() in found for word in ("GPS", "Serial", "Hometown", SERIAL))


@pytest.mark.parametrize(
    ("attributes", "elements", "secret"),
    [
        ("", "<e:GPSLongitude>4711</e:GPSLongitude>", Secret.POSITION),
        ('drone:AbsoluteAltitude="4711"', "", Secret.POSITION),
        ('photoshop:City="4711"', "", Secret.POSITION),
        ("", "<dc:subject><rdf:Bag><rdf:li>geo:lat=47.4711</rdf:li></rdf:Bag></dc:subject>", Secret.POSITION),
        ("", "<dc:title>Home, 47.4711, 11.5756</dc:title>", Secret.POSITION),
        ('aux:LensSerialNumber="4711"', "", Secret.SERIAL),
        ('drone:Where="4711"', "<!-- 4711 -->", None),
        ('drone:Opacity="4711"', "", None),
    ],
)
def test_xmp_loses_them_in_every_form(attributes, elements, secret):
    metadata, secrets = for_publishing(Metadata(xmp=xmp(attributes, elements)))
    assert b"4711" not in metadata.xmp
    assert b"Sea Studio" in metadata.xmp
    assert secrets == ({secret} if secret else set())


def test_xmp_that_cannot_be_read_is_left_out_with_a_warning():
    with collecting_warnings() as warnings:
        metadata, secrets = for_publishing(Metadata(xmp=xmp('e:GPSLatitude="48,8N"')[:-9]))
    assert (metadata.xmp, secrets, len(warnings)) == (None, {Secret.POSITION}, 1)


def test_captions_stay_unless_they_repeat_a_secret():
    texts = Text("Title", "A cat, 2 years old"), Text("Comment", f"Body {SERIAL}"), Text("exif:GPSLatitude", "48/1")
    caption, city = b"\x1c\2\x78\0\5A cat", b"\x1c\2\x5a\0\4Home"
    exif = camera_exif(f"Taken with {SERIAL}").tobytes().removeprefix(b"Exif\0\0")
    metadata, _ = for_publishing(Metadata(exif=exif, texts=texts, iptc=city + caption))
    assert (metadata.texts, metadata.iptc) == (texts[:1], caption)
    assert SERIAL.encode() not in metadata.exif


def test_a_monitors_profile_loses_its_serial_number_and_still_works(tmp_path):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    start = int.from_bytes(profile[profile.index(b"cprt") + 4 :][:4])
    monitor = (profile[:start] + SERIAL.encode() + profile[start + len(SERIAL) :]).replace(b"cprt", b"mmod")
    (tmp_path / "profile").write_bytes(cleaned := for_publishing(Metadata(icc=monitor))[0].icc)
    assert SERIAL.encode() not in cleaned
    image = Image.fromarray(photo("chelsea")[:8, :8])
    shown = ImageCms.profileToProfile(image, str(tmp_path / "profile"), ImageCms.createProfile("sRGB"))
    assert shown.tobytes() == image.tobytes()


def test_damaged_exif_is_no_obstacle():
    exif = camera_exif().tobytes().removeprefix(b"Exif\0\0")
    for position in range(len(exif)):
        for block in exif[:position], exif[:position] + b"\xff" + exif[position + 1 :]:
            assert b"the datum" not in (for_publishing(Metadata(exif=block))[0].exif or b"")
