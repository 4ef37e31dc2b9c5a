"""Which files of a folder to convert, and what to call the results."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from mottle.files import formats


def walk(folder: Path, destination: Path) -> Iterator[Path]:
    """The files under `folder`, in order, without hidden ones or those of a `destination` that lies inside it.

    A subfolder that cannot be listed, or is a link, is given like a file, so that it is accounted for.
    """
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError:
        yield folder
        return
    for path in paths:
        if not os.path.isdir(path) or path.is_symlink():
            yield path
        elif not (destination.exists() and path.samefile(destination)):
            yield from walk(path, destination)


def sniff_file(path: Path) -> str | None:
    """The format that a regular file starts like. Raises OSError."""
    if path.is_dir() and not path.is_symlink():
        os.listdir(path)  # says why `walk` could not enter it
    if not os.path.lexists(path):
        path.stat()  # says why a file that was named is not there
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return formats.sniff(file.read(formats.SNIFF_BYTES))


def is_picture(path: Path) -> bool:
    """By its contents; or by its name, so that a damaged picture is reported. Mottle's own files are not."""
    format = sniff_file(path)
    if format == "mottle" or (format == "AVIF" and formats.is_mottle(path.read_bytes())):
        return False
    return format is not None or formats.extension(path) in formats.PICTURE_EXTENSIONS


def is_coded(path: Path) -> bool:
    return sniff_file(path) in ("mottle", "AVIF") or formats.extension(path) == "mottle"


def output_names(sources: Sequence[Path], extension: str) -> list[Path]:
    """Each source with its extension replaced. Those that would collide keep theirs: a.png.mottle, a.jpg.mottle."""
    names = [source.with_suffix(f".{extension}") for source in sources]
    while True:
        uses = Counter(map(_folded, names))
        longer = [
            source.with_name(f"{source.name}.{extension}") if uses[_folded(name)] > 1 else name
            for source, name in zip(sources, names, strict=True)
        ]
        if longer == names:
            return names
        names = longer


def _folded(path: Path) -> str:
    """As a file system that ignores letter case sees it."""
    return unicodedata.normalize("NFC", str(path)).casefold()
