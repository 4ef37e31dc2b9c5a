"""Takes out of a picture's metadata where it was taken, and the serial numbers of what took it.

Both turn up in fields that a maker or a program has invented, and no list of those is complete. So only the fields
that a standard defines are kept, less those for places and serial numbers, and less any text that states one.
"""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from xml.dom import minidom
from xml.parsers.expat import ExpatError

from PIL.ExifTags import GPS, IFD, Base

from mottle.files import directories
from mottle.files.directories import Directory
from mottle.files.messages import warn
from mottle.files.metadata import exif, xmp
from mottle.metadata import Metadata, Text


class Secret(Enum):
    POSITION = "a position or place"
    SERIAL = "serial numbers"
    MAKER_NOTE = "maker notes"  # they may hold either, some of it enciphered


# What a field's name gives away, in XMP and in PNG's texts.
_NAMES = {
    Secret.POSITION: re.compile(
        r"gps(?!version)|latitude|longitude|altitude|location|(?-i:City)|\bcity|\bstate$|province|country|ciadr"
        r"|\bgeo(?!met)",
        re.I,
    ),
    Secret.SERIAL: re.compile(r"serial", re.I),
    Secret.MAKER_NOTE: re.compile(r"makernote", re.I),
}
# What a caption, a keyword or a camera's own comment gives away: "geo:lat=48.1", "48.1372, 11.5756", "S/N: 1234".
_PHRASES = {
    Secret.POSITION: re.compile(
        r"\b(gps\w{0,20}|lat|latitude|lon|longitude)[\W_]{1,6}[NSEW]?\s?\d|\bgeo:[-+\d]"
        r"|\d\.\d{4,20}\W{0,3}[NS]?[\s,;/+-]{1,4}[EW]?\s?\d{1,3}\.\d{4}|\d\s?(°|deg)\s?\d{1,2}(\.\d{1,20})?\s?['\u2032]",
        re.I,
    ),
    Secret.SERIAL: re.compile(r"(serial[\s_]?(number|num|no)?|\bs/?n)[\W_]{1,6}[a-z]{0,8}\d", re.I),
}
_SHORTEST_SERIAL = 5  # characters; a shorter one would match by chance in other fields

_EXIF_SERIALS = (Base.BodySerialNumber, Base.LensSerialNumber, Base.CameraSerialNumber)
_EXIF_TEXTS = (Base.UserComment, *range(Base.XPTitle, Base.XPSubject + 1))  # which are not typed as text
# The tags of Exif 3.0 (CIPA DC-008), and Windows' captions. ImageUniqueID is left out: some makers build it from the
# serial number. So is CameraOwnerName, which tells one camera from another as well as that does.
_EXIF_MAIN = {
    *(Base.ImageDescription, Base.Make, Base.Model, Base.Orientation, Base.Software, Base.DateTime, Base.Artist),
    *(Base.XResolution, Base.YResolution, Base.ResolutionUnit, Base.Copyright, Base.Rating, Base.RatingPercent),
    *(Base.TransferFunction, Base.WhitePoint, Base.PrimaryChromaticities, Base.YCbCrCoefficients, *_EXIF_TEXTS),
    *(Base.YCbCrPositioning, Base.ReferenceBlackWhite),
}
_EXIF_CAMERA = {
    *(Base.ExposureTime, Base.FNumber, Base.ExposureProgram, Base.ISOSpeedRatings, *range(0x8830, 0x8836)),
    *(*range(0x9000, 0x9013), 0x9101, *range(0x9201, 0x920B), Base.SubjectLocation, 0x9214, Base.UserComment),
    *(*range(0x9290, 0x9293), *range(0xA000, 0xA004), *range(0xA20E, 0xA218), *range(0xA300, 0xA303)),
    *(*range(0xA401, 0xA40B), 0xA40C, *range(0xA432, 0xA435), *range(0xA436, 0xA43D), 0xA460, Base.Gamma),
}
_EXIF_INTEROP = {1, 2}  # the first says whether the colours are Adobe RGB

_XMP_NAMESPACES = (
    *("adobe:ns:meta/", "http://www.w3.org/1999/02/22-rdf-syntax-ns#", "http://www.w3.org/XML/1998/namespace"),
    *("http://purl.org/dc/elements/1.1/", "http://creativecommons.org/ns#", "http://ns.useplus.org/ldf/xmp/1.0/"),
    *("http://ns.adobe.com/xap/1.0/", "http://ns.adobe.com/xap/1.0/rights/", "http://ns.adobe.com/photoshop/1.0/"),
    *("http://ns.adobe.com/tiff/1.0/", "http://ns.adobe.com/exif/1.0/", "http://ns.adobe.com/exif/1.0/aux/"),
    *("http://cipa.jp/exif/1.0/", "http://ns.adobe.com/lightroom/1.0/", "http://ns.google.com/photos/1.0/panorama/"),
    *("http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/", "http://iptc.org/std/Iptc4xmpExt/2008-02-29/"),
)
# Standard fields with a preview, which may have EXIF of its own; with what the EXIF leaves out; or with an address.
_XMP_LEFT_OUT = re.compile(r"Thumbnails|History|UniqueID|OwnerName$|^coverage|Address|PostalCode|LicensorRegion")

_IPTC_MARK, _IPTC_ENVELOPE, _IPTC_APPLICATION = 0x1C, 1, 2
_IPTC_PLACES = (26, 27, 90, 92, 95, 100, 101)  # the datasets from "content location" to "country"
_IPTC_ENCODING, _IPTC_PREVIEW = 90, 200  # from the preview on, datasets are binary or a program's own

_PNG_KEYWORDS = {
    *("Title", "Author", "Description", "Copyright", "Creation Time", "Software"),
    *("Disclaimer", "Warning", "Source", "Comment"),
}
_ICC_DEVICE_TAGS = (b"mmod", b"meta")  # a screenshot's profile names the monitor in these, by its serial number
_ICC_HEADER, _ICC_ENTRY, _ICC_CHECKSUM = 128, struct.Struct(">4sII"), slice(84, 100)


def for_publishing(metadata: Metadata, *, keep_gps: bool = False) -> tuple[Metadata, set[Secret]]:
    """The metadata without its secrets, and which kinds it had. `keep_gps` spares EXIF's position."""
    sieve = _Sieve()
    cleaned = replace(
        metadata,
        exif=sieve.exif(metadata.exif or b"", keep_gps),  # first, since it names the serial numbers
        xmp=sieve.xmp(metadata.xmp) if metadata.xmp else None,
        iptc=b"".join(sieve.iptc(metadata.iptc or b"")) or None,
        texts=tuple(filter(sieve.passes_text, metadata.texts or ())) or None,
        icc=sieve.icc(metadata.icc) if metadata.icc else None,
    )
    return cleaned, sieve.found


def _with_tags(directory: Directory, tags: set[int]) -> Directory:
    return Directory(directory.order, {tag: value for tag, value in directory.fields.items() if tag in tags})


class _Sieve:
    """Each method gives what may be published of one kind of metadata, and notes in `found` what it held back."""

    def __init__(self) -> None:
        self.found: set[Secret] = set()
        self._serials: set[str] = set()

    def exif(self, block: bytes, keep_gps: bool) -> bytes | None:
        """Written anew, so that nothing stays behind in the gaps. That drops the thumbnail too."""
        if not exif.has_header(block):
            return None
        main = directories.read(block)
        empty = Directory(main.order)
        camera, gps = main.nested.get(IFD.Exif, empty), main.nested.get(IFD.GPSInfo, empty)
        if any(gps.numbers(GPS.GPSLatitude) + gps.numbers(GPS.GPSLongitude)):  # without a fix, cameras write zeros
            self.found.add(Secret.POSITION)
        if camera.raw(Base.MakerNote) or main.raw(Base.DNGPrivateData):
            self.found.add(Secret.MAKER_NOTE)
        for tag in _EXIF_SERIALS:
            self._note_serial(_letters(camera.raw(tag) or main.raw(tag)))

        def sifted(directory: Directory, tags: set[int]) -> Directory:
            texts = {tag for tag, value in directory.fields.items() if _is_text(tag, value.type)}
            return _with_tags(directory, tags - {tag for tag in texts if self._tells(_letters(directory.raw(tag)))})

        kept, kept_camera = sifted(main, _EXIF_MAIN), sifted(camera, _EXIF_CAMERA)
        if IFD.Interop in camera.nested:
            kept_camera.nested[IFD.Interop] = sifted(camera.nested[IFD.Interop], _EXIF_INTEROP)
        if kept_camera.fields:
            kept.nested[IFD.Exif] = kept_camera
        if keep_gps and gps.fields:
            kept.nested[IFD.GPSInfo] = gps
        return directories.write(kept, kept.head()) if kept.fields or kept.nested else None

    def xmp(self, packet: bytes) -> bytes | None:
        packet = xmp.as_utf8(packet).strip(b"\0 \t\r\n")
        if b"<!DOCTYPE" not in packet:  # XMP has none, and its entities could hide text or fill the memory
            with suppress(ExpatError, LookupError, ValueError, RecursionError):
                root = minidom.parseString(packet).documentElement
                if root is not None and self._passes_element(root):
                    return root.toxml().encode()
        self._tells(text := _letters(packet))
        self._is_named_secret(text)
        warn("its XMP is not well-formed, so it could not be checked for a position and was left out")
        return None

    def _passes_element(self, element: minidom.Element) -> bool:
        """Removes from inside the element what may not be published, and says whether the element itself may be."""
        text = "".join(child.data for child in element.childNodes if isinstance(child, minidom.Text))
        passes = self._passes_field(element, text)
        for attribute in list(element.attributes.values()):
            if not attribute.name.startswith("xmlns") and not self._passes_field(attribute, attribute.value):
                element.removeAttribute(attribute.name)
        for child in list(element.childNodes):
            if not (
                self._passes_element(child) if isinstance(child, minidom.Element) else isinstance(child, minidom.Text)
            ):
                element.removeChild(child)
        return passes

    def _passes_field(self, node: minidom.Element | minidom.Attr, value: str) -> bool:
        name = node.localName or ""
        if _NAMES[Secret.SERIAL].search(name):
            self._note_serial(value)
            return False
        if name != "SubjectLocation" and self._is_named_secret(name):  # which is a spot in the picture
            return False
        return not self._tells(value) and node.namespaceURI in _XMP_NAMESPACES and not _XMP_LEFT_OUT.search(name)

    def iptc(self, block: bytes) -> Iterator[bytes]:
        """The datasets up to the first that is damaged, or so long that it can only be binary."""
        position = 0
        while position + 5 <= len(block):
            mark, record, number, length = struct.unpack_from(">BBBH", block, position)
            dataset = block[position : (position := position + 5 + length)]
            if mark != _IPTC_MARK or length >= 0x8000 or position > len(block):
                return
            if record == _IPTC_APPLICATION and number in _IPTC_PLACES:
                self.found.add(Secret.POSITION)
            elif (record, number) == (_IPTC_ENVELOPE, _IPTC_ENCODING) or (
                record == _IPTC_APPLICATION and number < _IPTC_PREVIEW and not self._tells(_letters(dataset[5:]))
            ):
                yield dataset

    def passes_text(self, text: Text) -> bool:
        return not (self._is_named_secret(text.keyword) or self._tells(text.text)) and text.keyword in _PNG_KEYWORDS

    def icc(self, profile: bytes) -> bytes:
        """The same colours. The tags that go are overwritten, so that no other has to move."""
        count, table = int.from_bytes(profile[_ICC_HEADER : _ICC_HEADER + 4]), _ICC_HEADER + 4
        end = table + count * _ICC_ENTRY.size
        entries = list(_ICC_ENTRY.iter_unpack(profile[table:end])) if table <= end <= len(profile) else []
        kept = [entry for entry in entries if entry[0] not in _ICC_DEVICE_TAGS]
        if kept == entries:
            return profile
        data = bytearray(profile)
        for tag, start, size in entries:
            if tag in _ICC_DEVICE_TAGS:
                data[start : start + size] = bytes(len(data[start : start + size]))
        rows = b"".join(_ICC_ENTRY.pack(*entry) for entry in kept)
        data[_ICC_HEADER:end] = len(kept).to_bytes(4) + rows.ljust(end - table, b"\0")
        data[_ICC_CHECKSUM] = bytes(len(data[_ICC_CHECKSUM]))  # zeros say that there is none
        return bytes(data)

    def _note_serial(self, serial: str) -> None:
        if serial := serial.strip().lstrip("0"):  # zeros stand for none
            self.found.add(Secret.SERIAL)
        if len(serial) >= _SHORTEST_SERIAL:
            self._serials.add(serial)

    def _is_named_secret(self, name: str) -> bool:
        kinds = {kind for kind, pattern in _NAMES.items() if pattern.search(name)}
        self.found |= kinds
        return bool(kinds)

    def _tells(self, text: str) -> bool:
        kinds = {kind for kind, pattern in _PHRASES.items() if pattern.search(text)}
        self.found |= kinds
        return bool(kinds) or any(serial in text for serial in self._serials)


def _is_text(tag: int, type: int) -> bool:
    return type in (directories.ASCII, 129) or tag in _EXIF_TEXTS  # 129 is UTF-8


def _letters(raw: bytes) -> str:
    """Good enough for searching, whether the bytes are UTF-8, Latin-1 or UTF-16."""
    return Text.of("", re.sub(rb"^(ASCII|UNICODE|JIS)\0", b"", raw).replace(b"\0", b"")).text
