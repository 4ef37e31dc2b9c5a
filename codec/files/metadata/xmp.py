"""XMP packets (ISO 16684-1), edited as text: real ones are often not well-formed, and the rest must stay as it is."""

import re
from collections.abc import Iterator

GAIN_MAP, DEPTH_MAP, VIDEO = "an HDR gain map", "a depth map", "an embedded video"
CREDENTIALS = "content credentials (C2PA)"
RDF = b"http://www.w3.org/1999/02/22-rdf-syntax-ns#"
ADOBE_GAINS, APPLE_GAINS = b"http://ns.adobe.com/hdr-gain-map/1.0/", b"http://ns.apple.com/HDRGainMap/1.0/"
CONTAINER = b"http://ns.google.com/photos/1.0/container/"  # lists what follows a JPEG's picture
CONTAINER_ITEM = CONTAINER + b"item/"
JPEG_IDENTIFIER = b"http://ns.adobe.com/xap/1.0/\0"

TAG = re.compile(rb"""<(/?)([\w.:-]++)((?:[^<>"']|"[^"<]*+"|'[^'<]*+')*+)>""")
ATTRIBUTE = re.compile(rb"""(?<!\s)\s++([\w.:-]++)\s*+=\s*+("[^"]*+"|'[^']*+')""")
_ORIENTATION = re.compile(rb"""(tiff:Orientation\s*(?:=\s*["']|>)\s*)[2-8]""")
_END = b"</rdf:RDF>"

# Properties that describe, or point to, something that is not kept, or that is kept and described anew.
# (usual prefix, namespace, how the properties' names start, what they show that the file had).
_DANGLING = (
    (b"hdrgm", ADOBE_GAINS, b"", GAIN_MAP),
    (b"HDRGainMap", APPLE_GAINS, b"", GAIN_MAP),
    (b"apdi", b"http://ns.apple.com/pixeldatainfo/1.0/", b"", None),
    (b"GDepth", b"http://ns.google.com/photos/1.0/depthmap/", b"", DEPTH_MAP),
    (b"Device", b"http://ns.google.com/photos/dd/1.0/device/", b"", DEPTH_MAP),
    (b"GImage", b"http://ns.google.com/photos/1.0/image/", b"", "a further picture"),
    (b"GAudio", b"http://ns.google.com/photos/1.0/audio/", b"", "a sound recording"),
    (b"GCamera", b"http://ns.google.com/photos/1.0/camera/", (b"MotionPhoto", b"MicroVideo"), VIDEO),
    (b"Camera", b"http://ns.google.com/photos/1.0/camera/", (b"MotionPhoto", b"MicroVideo"), VIDEO),
    (b"OpCamera", b"http://ns.oplus.com/photos/1.0/camera/", (b"MotionPhoto", b"OLivePhoto", b"VideoLength"), VIDEO),
    (b"Container", CONTAINER, b"", None),
    (b"GContainer", CONTAINER, b"", None),
    (b"Item", CONTAINER_ITEM, b"", None),
    (b"xmpNote", b"http://ns.adobe.com/xmp/note/", b"HasExtendedXMP", None),
)
_SEMANTICS = {b"GainMap": GAIN_MAP, b"Depth": DEPTH_MAP, b"MotionPhoto": VIDEO}  # of the items of Google's container
_SEMANTIC = re.compile(rb"""Semantic\s*(?:=\s*["']|>)(\w+)""")


def as_utf8(packet: bytes) -> bytes:
    """Most formats allow no other encoding. The first character is ASCII, which tells UTF-16's byte order."""
    if packet.startswith((b"\xff\xfe", b"\xfe\xff")):
        return packet.decode("utf-16", "replace").encode()
    if b"\0" in packet[:2]:
        return packet.decode("utf-16-le" if packet[0] else "utf-16-be", "replace").encode()
    return packet


def marked_upright(packet: bytes) -> bytes:
    return _ORIENTATION.sub(rb"\g<1>1", packet)


def without_dangling(packet: bytes) -> tuple[bytes, list[str]]:
    """The packet without what points to a gain map, a depth map or a video; and which of those it pointed to."""
    rules: dict[bytes, tuple[bytes | tuple[bytes, ...], str | None]] = {}
    for usual, namespace, starts, what in _DANGLING:
        declared = re.findall(rb"""xmlns:([\w.-]+)\s*=\s*["']%b["']""" % re.escape(namespace), packet)
        if declared or (usual + b":" in packet and b"xmlns:%b=" % usual not in packet):
            rules |= dict.fromkeys(declared or [usual], (starts, what))
    if not rules:
        return packet, []
    found = [_SEMANTICS.get(semantic) for semantic in _SEMANTIC.findall(packet)]

    def dangles(name: bytes, value: bytes) -> bool:
        prefix, _, local = name.partition(b":")
        if prefix == b"xmlns":  # of a namespace that goes altogether
            return local in rules and not rules[local][0]
        if prefix not in rules or not local.startswith(rules[prefix][0]):
            return False
        if value.strip() not in (b"0", b"-1"):  # MotionPhoto="0" says that there is none
            found.append(rules[prefix][1])
        return True

    def kept(attribute: re.Match[bytes]) -> bytes:
        return b"" if dangles(attribute[1], attribute[2][1:-1]) else attribute[0]

    parts, position, depth = [], 0, 0
    for tag in TAG.finditer(packet):
        if not depth:
            parts.append(packet[position : tag.start()])
        if depth or (not tag[1] and dangles(tag[2], packet[tag.end() : tag.end() + 2].partition(b"<")[0])):
            depth += _nesting(tag)
        else:
            parts.append(ATTRIBUTE.sub(kept, tag[0]))
        position = tag.end()
    return b"".join([*parts, packet[position:]]), [what for what in found if what]


def merged(packet: bytes, extension: bytes) -> bytes | None:
    """A JPEG's standard packet with the descriptions of its extended one. None if either is not RDF."""
    before, end, after = packet.rpartition(_END)
    descriptions = [extension[span] for span in _descriptions(extension)]
    if not end or not descriptions:
        return None
    outer = _outer_namespaces(extension)
    return b"".join([before, *(_declaring(each, outer) for each in descriptions), end, after])


def split(packet: bytes, limit: int) -> tuple[bytes, bytes] | None:
    """A standard packet of at most `limit` bytes, and an extended one with the descriptions that did not fit.

    The first names the second by its MD5 digest (XMP specification, part 3, section 1.1.3.1). None if it is not RDF.
    """
    if not (descriptions := sorted((packet[span] for span in _descriptions(packet)), key=len)):
        return None
    outer = {b"xmlns:rdf": b'"%b"' % RDF} | _outer_namespaces(packet)
    outer.pop(b"xmlns:x", None)
    start = _declaring(b"<rdf:RDF>", outer)

    def whole(parts: list[bytes]) -> bytes:
        return b"".join([b'<x:xmpmeta xmlns:x="adobe:ns:meta/">', start, *parts, _END, b"</x:xmpmeta>"])

    note = b'<rdf:Description rdf:about="" xmlns:xmpNote="http://ns.adobe.com/xmp/note/" xmpNote:HasExtendedXMP="%b"/>'
    room, count = limit - len(whole([note % digest(b"")])), 0
    if room < 0:
        return None
    while count < len(descriptions) and (room := room - len(descriptions[count])) >= 0:
        count += 1
    if count == len(descriptions):  # it was only the padding that did not fit
        return whole(descriptions), b""
    extension = whole(descriptions[count:])
    return whole([*descriptions[:count], note % digest(extension)]), extension


def digest(extension: bytes) -> bytes:
    import hashlib

    return hashlib.md5(extension, usedforsecurity=False).hexdigest().upper().encode()


def _nesting(tag: re.Match[bytes]) -> int:
    return -1 if tag[1] else 0 if tag[3].endswith(b"/") else 1


def _descriptions(packet: bytes) -> Iterator[slice]:
    """Each outermost rdf:Description."""
    start, depth = 0, 0
    for tag in TAG.finditer(packet):
        if tag[2] == b"rdf:Description" and (depth or not tag[1]):
            start = start if depth else tag.start()
            depth += _nesting(tag)
            if not depth:
                yield slice(start, tag.end())


def _outer_namespaces(packet: bytes) -> dict[bytes, bytes]:
    """The declarations that stand before the first description, and that it needs if it is moved."""
    attributes = ATTRIBUTE.findall(packet.partition(b"<rdf:Description")[0])
    return {name: value for name, value in attributes if name.startswith(b"xmlns:")}


def _declaring(element: bytes, namespaces: dict[bytes, bytes]) -> bytes:
    tag = TAG.match(element)
    assert tag is not None
    own = dict(ATTRIBUTE.findall(tag[3]))
    added = b"".join(b" %b=%b" % pair for pair in namespaces.items() if pair[0] not in own)
    return element[: tag.end(2)] + added + element[tag.end(2) :]
