"""Bringing a site's coded files in line with its inputs: making what is missing or old, and removing the rest."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from mottle.bitstream.errors import MottleError
from mottle.files import atomic, planning
from mottle.files.messages import warn
from mottle.folders.entries import file_digest
from mottle.folders.executing import Call, as_completed
from mottle.folders.outcome import Outcome, failure
from mottle.inspection import info
from mottle.web import page
from mottle.web.copies import FULL, Copies, make_copies
from mottle.web.mirror import Mirror
from mottle.web.private import Secret


@dataclass
class Changes:
    """What a run did besides coding."""

    removed: list[Path] = field(default_factory=list)  # relative to the site's folder
    secrets: Counter[Secret] = field(default_factory=Counter)  # how many of the pictures that it coded had each


@dataclass
class SitePicture:
    source: Path
    name: Path  # under pictures/
    current: dict[int, page.Copy] = field(default_factory=dict)  # by width: the copies that are up to date
    due: list[int] = field(default_factory=list)  # the widths to make
    textured: bool = False

    def exhibit(self) -> page.Exhibit | None:
        if FULL not in self.current:
            return None
        copies = sorted(self.current.values(), key=lambda copy: copy.width)
        return page.Exhibit(self.name.with_suffix("").as_posix(), tuple(copies), self.textured)


@dataclass(frozen=True)
class Update:
    mirror: Mirror
    pictures: list[SitePicture]
    widths: list[int]  # of the smaller copies, narrowest first
    changes: Changes
    force: bool
    keep_dates: bool

    def make_copies(
        self, options: dict[str, Any], keep_location: bool, executor: Executor | None, pending: int | None
    ) -> Iterator[Outcome]:
        self._remove_other_spellings()
        inputs = {os.path.realpath(picture.source) for picture in self.pictures}
        owners: dict[Path, SitePicture] = {}
        due = []
        for picture in self.pictures:
            output = self.mirror.path(picture.name, FULL)
            try:
                if (first := owners.setdefault(output, picture)) is not picture:
                    raise MottleError(f"{output} is the output of {first.source}, which has the same name")
                self._look_at(picture)
                self._check_free(picture, inputs)
            except (MottleError, OSError) as error:
                yield failure(picture.source, output, error)
                continue
            if picture.due:
                due.append(picture)
            else:
                yield Outcome(picture.source, output, "skipped")

        def call_for(picture: SitePicture) -> Call:
            return make_copies, picture.source.read_bytes(), picture.due, options, keep_location

        for picture, future in as_completed(due, call_for, executor, pending):
            try:
                outcome = self._store(picture, future.result())
            except Exception as error:  # whatever one picture does, the others go on
                outcome = failure(picture.source, self.mirror.path(picture.name, FULL), error)
            yield outcome

    def remove_the_rest(self, all_were_read: bool) -> None:
        """The old files of a picture that failed go too: they may show what its owner has since taken out."""
        current = {self.mirror.path(picture.name, width) for picture in self.pictures for width in picture.current}
        rest = [path for path in self.mirror.recorded_files() if path not in current]
        if not all_were_read:  # a name was mistyped, or a disk is not there
            wanted = self._wanted_paths()
            if count := sum(path not in wanted for path in rest):
                warn(f"an input could not be read, so {count:,} of the site's files stay although they have no input")
            rest = [path for path in rest if path in wanted]
        self._remove(rest)

    def _look_at(self, picture: SitePicture) -> None:
        """Finds which of its copies are current, and which are due."""
        digest = file_digest(picture.source)
        for width in (FULL, *self.widths):
            if FULL in picture.current and width >= picture.current[FULL].width:
                break
            if self.mirror.is_current(picture.name, width, digest):
                self._note(picture, width, self.mirror.path(picture.name, width).read_bytes())
            if self.force or width not in picture.current:
                picture.due.append(width)

    def _check_free(self, picture: SitePicture, inputs: set[str]) -> None:
        for path in (self.mirror.path(picture.name, width) for width in picture.due):
            if os.path.realpath(path) in inputs:
                raise MottleError(f"{path} is an input, which is never overwritten")
            if os.path.lexists(path) and not (self.force or self.mirror.is_own(path)):
                raise MottleError(f"{path} exists and is not from `mottle web`: use --force to replace it")

    def _store(self, picture: SitePicture, copies: Copies) -> Outcome:
        source = picture.source
        # Not the source's permissions: a web server must be able to read the file.
        traits = atomic.Traits(times=atomic.traits_of(source, dates=self.keep_dates).times)
        for width, data in copies.files.items():
            self.mirror.write(picture.name, width, data, replace(copies.source, name=source.name), traits)
            self._note(picture, width, data)
        self.changes.secrets.update(copies.secrets)
        output, size = self.mirror.path(picture.name, FULL), sum(map(len, copies.files.values()))
        return Outcome(source, output, "written", None, copies.warnings, copies.source.size, size)

    def _note(self, picture: SitePicture, width: int, data: bytes) -> None:
        found, path = info(data), self.mirror.path(picture.name, width).relative_to(self.mirror.folder)
        picture.current[width] = page.Copy(path.as_posix(), found.width, found.height, found.size)
        picture.textured |= found.layers["texture"] > 0

    def _remove_other_spellings(self) -> None:
        """Where letter case does not count, A.avif would be in the way of a picture that is now called a."""
        wanted = self._wanted_paths()
        folded = set(map(planning.folded, wanted))
        self._remove(
            path for path in self.mirror.recorded_files() if path not in wanted and planning.folded(path) in folded
        )
        self.mirror.tidy()

    def _wanted_paths(self) -> set[Path]:
        return {self.mirror.path(picture.name, width) for picture in self.pictures for width in (FULL, *self.widths)}

    def _remove(self, paths: Iterable[Path]) -> None:
        self.changes.removed += [path.relative_to(self.mirror.folder) for path in paths if self.mirror.remove(path)]
