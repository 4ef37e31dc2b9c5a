"""Which files of a folder to convert, and what to call the results."""

import os
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from mottle.bitstream.avif_extension import USER_TYPE
from mottle.files import formats

# With any other extension, what starts like a picture is more than one: a camera's raw file, or a video's thumbnail.
PLAIN_EXTENSIONS = (*formats.PICTURE_EXTENSIONS, "jpe", "jfif", "hif", "dib", "")


def walk(folder: Path, *apart: Path, everything: bool = False) -> Iterator[Path]:
    """The files under `folder`, in order, without those of the folders `apart` that lie inside it.

    A subfolder that cannot be listed, or is a link, is given like a file, so that it is accounted for.
    `everything` adds hidden files and empty folders.
    """
    try:
        names = sorted(os.listdir(folder))
    except OSError:
        yield folder
        return
    if everything and not names:
        yield folder
    for path in (folder / name for name in names if everything or not name.startswith(".")):
        if not os.path.isdir(path) or path.is_symlink():
            yield path
        elif not any(os.path.exists(other) and path.samefile(other) for other in apart):
            yield from walk(path, *apart, everything=everything)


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
    """By its contents; or by its name, so that a damaged picture is reported. Mottle's own, even damaged, are not."""
    format = sniff_file(path)
    if format == "mottle" or (format == "AVIF" and is_meant_as_mottle(path)):
        return False
    return format is not None or formats.extension(path) in formats.PICTURE_EXTENSIONS


def is_coded(path: Path) -> bool:
    return sniff_file(path) in ("mottle", "AVIF") or formats.extension(path) == "mottle"


def is_meant_as_mottle(path: Path) -> bool:
    """Whole or not. Unlike `is_coded`, it leaves out plain AVIF files."""
    return USER_TYPE in path.read_bytes() if sniff_file(path) == "AVIF" else is_coded(path)


def output_names(sources: Sequence[Path], extension: str, taken: Iterable[Path] = ()) -> list[Path]:
    """Each source with its extension replaced. Those that would collide keep theirs: a.png.mottle, a.jpg.mottle."""
    choices = [possible_names(source, extension) for source in sources]
    names, others = [short for short, _ in choices], set(map(folded, taken))
    while True:
        keys = list(map(folded, names))
        uses = Counter([*keys, *others])
        longer = [long if uses[key] > 1 else name for (_, long), name, key in zip(choices, names, keys, strict=True)]
        if longer == names:
            return names
        names = longer


def possible_names(source: Path, extension: str) -> tuple[Path, Path]:
    """The usual one, and the one that keeps the source's extension."""
    return source.with_suffix(f".{extension}"), source.with_name(f"{source.name}.{extension}")


def folded(path: Path) -> str:
    """As a file system that ignores letter case sees it."""
    return unicodedata.normalize("NFC", str(path)).casefold()
