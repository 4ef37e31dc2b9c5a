"""From the files and folders that a user names to the pictures of a run."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from mottle.bitstream.errors import MottleError
from mottle.files.formats import PICTURE_EXTENSIONS, extension

SLUG_LENGTH = 80


@dataclass(frozen=True)
class Input:
    path: Path
    group: str
    slug: str


def gather(sources: Iterable[str | os.PathLike[str]], output: Path) -> list[Input]:
    """Named files, and the pictures anywhere under named folders, except in the run's own `output`."""
    paths: list[Path] = []
    for source in sources:
        path = Path(os.path.abspath(source))
        if path.is_dir():
            found = (
                each for each in sorted(path.rglob("*")) if extension(each) in PICTURE_EXTENSIONS and each.is_file()
            )
            paths += [each for each in found if not _is_made_by_a_run(each, output)]
        elif path.exists():
            paths.append(path)
        else:
            raise MottleError(f"there is no file or folder {source}")
    if not paths:
        raise MottleError("found no pictures to measure")

    paths = list(dict.fromkeys(paths))
    folders = {path.parent for path in paths}
    names_suffice = len({folder.name for folder in folders}) == len(folders)
    root = Path(os.path.commonpath(folders)).parent
    inputs: dict[str, Input] = {}  # by slug, in lower case for the file systems that ignore it
    for path in paths:
        group = path.parent.name if names_suffice else path.parent.relative_to(root).as_posix()
        slug = stem = re.sub(r"[^A-Za-z0-9_]+", "-", path.stem).strip("-")[:SLUG_LENGTH] or "picture"
        copies = 1
        while slug.lower() in inputs:
            copies += 1
            slug = f"{stem}-{copies}"
        inputs[slug.lower()] = Input(path, group, slug)
    return list(inputs.values())


def _is_made_by_a_run(path: Path, output: Path) -> bool:
    return any(path.resolve().is_relative_to(output.resolve() / name) for name in ("crops", "equal-size", "plots"))
