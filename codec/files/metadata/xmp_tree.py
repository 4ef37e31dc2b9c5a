"""The properties of an XMP packet as a tree that knows where each stands, so that single values can be changed."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from mottle.files.metadata.xmp import ATTRIBUTE, TAG

# RDF's own elements only group properties, and XMP lets a writer choose among them.
_GROUPING = (b"xmpmeta", b"xapmeta", b"RDF", b"Description", b"Bag", b"Seq", b"Alt")
_NAMESPACE = re.compile(rb"""xmlns:([\w.-]+)\s*=\s*["']([^"']*)""")

Edit = tuple[slice, bytes]


@dataclass
class Property:
    """An element or an attribute: XMP allows either for most values."""

    namespace: bytes
    name: bytes
    span: slice  # of all of it in the packet
    place: slice  # of its value
    text: bytes = b""  # its value, unless it has parts
    parts: list["Property"] = field(default_factory=list)

    def all(self, namespace: bytes, name: bytes) -> Iterator["Property"]:
        return (part for part in self.parts if (part.namespace, part.name) == (namespace, name))

    def get(self, namespace: bytes, name: bytes) -> "Property":
        """An empty property if there is none."""
        return next(self.all(namespace, name), Property(namespace, name, slice(0), slice(0)))

    @property
    def items(self) -> list["Property"]:
        """Those of a list."""
        return [part for part in self.parts if part.name == b"li"]

    @property
    def number(self) -> float | None:
        """Its value, if that is a finite number or fraction."""
        try:
            numerator, _, denominator = self.text.partition(b"/")
            value = float(numerator) / float(denominator or 1)
        except (ValueError, ZeroDivisionError):
            return None
        return value if math.isfinite(value) else None


def parse(packet: bytes) -> Property:
    """A property whose parts are the packet's. What is not well-formed is read as far as it goes."""
    namespaces = dict(_NAMESPACE.findall(packet))

    def made(name: bytes, span: slice, place: slice) -> Property:
        prefix, _, local = name.rpartition(b":")
        return Property(namespaces.get(prefix, prefix), local, span, place, packet[place].strip())

    root = made(b"", slice(0), slice(0))
    open_elements: list[tuple[Property, bool]] = [(root, False)]  # where parts go, and whether the element is that
    for tag in TAG.finditer(packet):
        owner, is_own = open_elements[-1]
        if tag[1]:
            if is_own:
                owner.span, owner.place = slice(owner.span.start, tag.end()), slice(owner.place.start, tag.start())
                owner.text = b"" if owner.parts else packet[owner.place].strip()
            del open_elements[max(len(open_elements) - 1, 1) :]
            continue
        if is_own := tag[2].rpartition(b":")[2] not in _GROUPING:
            owner.parts.append(made(tag[2], slice(*tag.span()), slice(tag.end(), tag.end())))
            owner = owner.parts[-1]
        for attribute in ATTRIBUTE.finditer(packet, *tag.span(3)):
            if not attribute[1].startswith((b"xmlns:", b"xml:", b"rdf:")):
                value = slice(attribute.start(2) + 1, attribute.end(2) - 1)
                owner.parts.append(made(attribute[1], slice(*attribute.span()), value))
        if not tag[3].endswith(b"/"):
            open_elements.append((owner, is_own))
    return root


def edited(packet: bytes, edits: list[Edit]) -> bytes:
    """With each span replaced. An edit inside another one is dropped."""
    parts, position = [], 0
    for span, text in sorted(edits, key=lambda edit: (edit[0].start, -edit[0].stop)):
        if span.start >= position:
            parts += [packet[position : span.start], text]
            position = span.stop
    return b"".join([*parts, packet[position:]])
