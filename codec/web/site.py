"""A static site: pictures, a gallery of them, and mottle.js."""

from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mottle.bitstream.errors import MottleError
from mottle.encoder import encode
from mottle.files import atomic
from mottle.files.messages import collecting_warnings, printable, warn, warn_if_larger
from mottle.folders import Outcome, Progress, Sources, encoding
from mottle.folders.listing import listed
from mottle.folders.planning import sorted_out
from mottle.folders.running import run
from mottle.folders.tasks import Converted, Rules
from mottle.inspection import info
from mottle.picture import read_data
from mottle.web import page

_PICTURES, _INDEX = "pictures", "index.html"
_DEEP_SCALE = 257  # 16-bit units in one 8-bit level


def write_site(
    sources: Sources,
    destination: atomic.AnyPath,
    *,
    executor: Executor | None,
    pending: int | None,
    force: bool,
    keep_dates: bool,
    progress: Progress,
    **options: Any,
) -> list[Outcome]:
    """Takes what `encode_folder` takes. The gallery shows every input that now has a file in the site."""
    folder, assets = Path(destination), page.assets()
    _check_folder(folder, [] if force else [_INDEX, *assets])
    if isinstance(sources, str | Path) and not Path(sources).is_dir():
        sources = [sources]
    exhibits: dict[Path, page.Exhibit] = {}
    outcomes: list[Outcome] = []

    def note(outcome: Outcome, total: int) -> None:
        if outcome.destination and outcome.status in ("written", "skipped"):
            try:
                exhibits[outcome.source] = _exhibit(outcome.source, outcome.destination, folder)
            except MottleError as error:  # another program's file was there already
                outcome = replace(outcome, status="failed", error=f"{error}: use --force to replace it")
        outcomes.append(outcome)
        progress(outcome, total)

    options["structure"] = "av1"  # the one that browsers decode, even where an exact file would be smaller
    conversion = encoding.encoding(dict(options))
    conversion = replace(conversion, convert=partial(_encode, frame=options.pop("frame", None), options=options))
    rules = Rules(force=force, update=True, keep_dates=keep_dates, published=True)
    steps = sorted_out(listed(sources, folder / _PICTURES), partial(encoding.choose, conversion=conversion), rules)
    run(steps, rules, executor, pending, note)
    if exhibits:
        # The page comes first: it marks the folder as a site, should the run be cut short.
        for name, data in {_INDEX: page.gallery([exhibits[source] for source in sorted(exhibits)]), **assets}.items():
            atomic.write_bytes(folder / name, data, force=True)
    return outcomes


def _check_folder(folder: Path, names: list[str]) -> None:
    """Files of these names may be replaced only in a folder that is a site already."""
    if folder.exists() and not folder.is_dir():
        raise MottleError(f"{printable(folder)} is a file, and a site is a folder")
    if (folder / _INDEX).is_file() and page.MARK in atomic.read_bytes(folder / _INDEX):
        return
    for path in (folder / name for name in names):
        if path.exists():
            raise MottleError(f"{printable(path)} exists and is not from `mottle web`: use --force to replace it")


def _encode(data: bytes, frame: int | None, options: dict[str, Any]) -> Converted:
    with collecting_warnings() as warnings:
        picture = read_data(data, frame=frame, max_pixels=options["max_pixels"])
        if picture.pixels.itemsize > 1:
            warn("the picture has 16 bits, and the site's copy has 8")
            picture = replace(picture, pixels=np.rint(picture.pixels / np.float32(_DEEP_SCALE)).astype(np.uint8))
        coded = encode(picture, **options)
        warn_if_larger(len(coded), len(data), lossless=False)
        return Converted(coded, tuple(warnings))


def _exhibit(source: Path, coded: Path, folder: Path) -> page.Exhibit:
    found, name = info(coded), coded.relative_to(folder / _PICTURES).as_posix()
    return page.Exhibit(name, f"{_PICTURES}/{name}", found.width, found.height, found.size, source.stat().st_size)
