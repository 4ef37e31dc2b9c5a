"""Between a TIFF directory and Metadata. A TIFF has no EXIF block: its own directory plays that part."""

from dataclasses import replace

from PIL.ExifTags import IFD, Base

from mottle.files import directories
from mottle.files.directories import ASCII, BYTE, LONG, UNDEFINED, Directory
from mottle.files.metadata import exif, photoshop, resolution
from mottle.files.metadata.findings import Findings
from mottle.metadata import COMMENT, MAX_BLOCK_BYTES, PNG_UNIT, Metadata

_IPTC, _PHOTOSHOP, _LAYERS = 33723, 34377, 37724
# The tags that say how the pixels are stored, or that have a field of their own in Metadata.
_STORAGE_TAGS = {
    *range(Base.NewSubfileType, Base.DocumentName),
    *(Base.StripOffsets, Base.Orientation, *range(Base.SamplesPerPixel, Base.XResolution), Base.PlanarConfiguration),
    *range(Base.FreeOffsets, Base.ResolutionUnit),
    *(Base.PageNumber, Base.TransferFunction, Base.Predictor, *range(Base.ColorMap, Base.JPEGTables + 1)),
    *range(Base.JPEGProc, Base.ReferenceBlackWhite + 1),
    *(32995, 32996, 32997, 32998),  # SGI's names for alpha, sample format and depth
    *(Base.XMLPacket, Base.InterColorProfile, _IPTC, _PHOTOSHOP, _LAYERS),
}
_TAG_OF_KEYWORD = {
    "Title": Base.DocumentName,
    "Author": Base.Artist,
    "Description": Base.ImageDescription,
    COMMENT: Base.ImageDescription,
    "Copyright": Base.Copyright,
    "Software": Base.Software,
    "Source": Base.Model,
}
_NEAR = 1 << 16  # bytes: a maker's note that lies within these keeps its place, so that its offsets hold


def read(directory: Directory, found: Findings) -> None:
    iptc = photoshop.without_padding(directory.raw(_IPTC))
    found.keep(icc=directory.raw(Base.InterColorProfile), xmp=directory.raw(Base.XMLPacket))
    photoshop.read(iptc, found)
    photoshop.read(directory.raw(_PHOTOSHOP), found)
    found.keep(**resolution.of_directory(directory))
    points = directory.numbers(Base.WhitePoint) + directory.numbers(Base.PrimaryChromaticities)
    if len(points) == 8 and all(0 <= value <= 1 for value in points):
        found.keep(chromaticities=tuple(round(value * PNG_UNIT) for value in points))
    if _LAYERS in directory.fields:
        found.leave_out("Photoshop's layers")
    if Base.TransferFunction in directory.fields and Base.InterColorProfile not in directory.fields:
        found.leave_out("its transfer function")
    if directory.damaged:
        found.leave_out("tags that are damaged")

    described = _descriptive(directory)
    if described.nested or described.fields.keys() - resolution.TAGS:
        if not resolution.of_directory(described):
            described.fields = {tag: each for tag, each in described.fields.items() if tag not in resolution.TAGS}
        head = described.head()
        note = described.nested.get(IFD.Exif, described).fields.get(Base.MakerNote)
        if note and note.offset and len(head) <= note.offset < _NEAR - len(note.data):
            head = head.ljust(note.offset, b"\0") + note.data
        if sum(len(each.data) for each in described.fields.values()) > MAX_BLOCK_BYTES:
            found.leave_out("tags that are too large")
        else:
            found.keep(exif=directories.write(described, head))


def directory_for(metadata: Metadata, lost: list[str]) -> tuple[Directory, bytes]:
    """A directory without the tags for the pixels, and the bytes to put before it: the EXIF block, in its place."""
    directory, head = Directory("<"), None
    if metadata.exif and exif.has_header(metadata.exif):
        directory, head = _descriptive(directories.read(metadata.exif)), metadata.exif
        if directory.damaged:
            lost.append("damaged")
    if metadata.dpi or metadata.aspect or not resolution.of_directory(directory):
        resolution.put(directory, metadata)
    if metadata.icc:
        directory.put(Base.InterColorProfile, UNDEFINED, metadata.icc)
    if metadata.xmp:
        directory.put(Base.XMLPacket, BYTE, metadata.xmp)
    if metadata.iptc:  # by custom it is bytes that claim to be long words
        directory.put(_IPTC, LONG, metadata.iptc + bytes(-len(metadata.iptc) % 4))
    for text in metadata.texts or ():
        tag = _TAG_OF_KEYWORD.get(text.keyword)
        if tag is None or tag in directory.fields or "\0" in text.text:
            lost.append("texts")
        else:
            directory.put(tag, ASCII, text.text.encode(errors="replace") + b"\0")
    return directory, head or directory.head()


def _descriptive(directory: Directory) -> Directory:
    return replace(directory, fields={tag: each for tag, each in directory.fields.items() if tag not in _STORAGE_TAGS})
