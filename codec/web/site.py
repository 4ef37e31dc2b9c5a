"""A static site that mirrors its inputs: each picture at a few widths, a gallery, a JSON list, and mottle.js."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial
from pathlib import Path
from typing import Any

from mottle.bitstream.errors import MottleError
from mottle.files import atomic, planning
from mottle.files.messages import printable, warn
from mottle.folders import Outcome, Progress, Sources, encoding
from mottle.folders.listing import listed
from mottle.folders.planning import sorted_out
from mottle.folders.tasks import Rules, Task
from mottle.web import manifest, page
from mottle.web.mirror import PICTURES, WIDTHS, Mirror
from mottle.web.updating import Changes, SitePicture, Update

_INDEX = "index.html"


def write_site(
    sources: Sources,
    destination: atomic.AnyPath,
    *,
    widths: Sequence[int],
    title: str,
    keep_location: bool,
    changes: Changes,
    executor: Executor | None,
    pending: int | None,
    force: bool,
    keep_dates: bool,
    progress: Progress,
    **options: Any,
) -> list[Outcome]:
    """From `executor` on, it takes what `encode_folder` takes. It gives each input's outcome, and fills `changes`."""
    folder, assets = Path(destination), page.assets()
    options["structure"] = "av1"  # which browsers decode quickly, even where an exact file would be smaller
    encoding.check_options(options)  # or every picture would fail, and lose its files
    conversion = encoding.encoding(options)
    index = _earlier_index(folder, list(assets), force=force)

    files = listed(sources, folder / PICTURES, folder / WIDTHS)
    steps = list(sorted_out(files, partial(encoding.choose, conversion=conversion), Rules()))
    tasks = [step for step in steps if isinstance(step, Task)]
    outcomes = [step for step in steps if isinstance(step, Outcome)]
    all_were_read = not any(outcome.error for outcome in outcomes)
    for outcome in outcomes:
        progress(outcome, len(steps))
    if not tasks and not (index and force and all_were_read):  # more likely a slip than the wish for an empty site
        if index and all_were_read:
            warn("the inputs hold no picture, so the site was left as it is: --force empties it")
        return outcomes

    names = planning.output_names([task.place.relative_to(folder / PICTURES) for task in tasks], options["format"])
    pictures = [SitePicture(task.source, name) for task, name in zip(tasks, names, strict=True)]
    with Mirror(folder, conversion.options | {"keep_location": keep_location}) as mirror:
        mirror.adopt(index)
        update = Update(mirror, pictures, sorted(set(widths)), changes, force, keep_dates)
        for outcome in update.make_copies(options, keep_location, executor, pending):
            outcomes.append(outcome)
            progress(outcome, len(steps))
        update.remove_the_rest(all_were_read)

    exhibits = [exhibit for picture in pictures if (exhibit := picture.exhibit())]
    if exhibits or index:
        # The page comes first: it marks the folder as a site, should the run be cut short.
        pages = {_INDEX: page.gallery(exhibits, title), manifest.NAME: manifest.as_json(exhibits)}
        for name, data in (pages | assets).items():
            if _contents(folder / name) != data:  # so that an upload sends only what is new
                atomic.write_bytes(folder / name, data, force=True)
    return outcomes


def _earlier_index(folder: Path, assets: list[str], *, force: bool) -> bytes:
    """The page that an earlier run wrote, or nothing. Refuses a folder where the user's own files are in the way."""
    if folder.exists() and not folder.is_dir():
        raise MottleError(f"{printable(folder)} is a file, and a site is a folder")
    index = _contents(folder / _INDEX)
    is_site = page.MARK in index
    foreign = [] if is_site else [_INDEX, *assets]
    foreign += [] if manifest.MARK in _contents(folder / manifest.NAME) else [manifest.NAME]
    for path in () if force else (folder / name for name in foreign):
        if path.exists():
            raise MottleError(f"{printable(path)} exists and is not from `mottle web`: use --force to replace it")
    return index if is_site else b""


def _contents(path: Path) -> bytes:
    return atomic.read_bytes(path) if path.is_file() else b""
