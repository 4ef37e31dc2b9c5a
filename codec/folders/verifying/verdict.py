"""What verifying finds of one file."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from mottle.bitstream.measurement import Measured

_RANKS = {"failed": 0, "missing": 1, "ok": 2, "ignored": 3}


@dataclass(frozen=True)
class Verdict:
    path: Path | None  # None for an original that has no copy
    original: Path | None
    status: Literal["ok", "failed", "missing", "ignored"]
    error: str | None = None  # of "failed" and "missing"
    warnings: tuple[str, ...] = ()
    size: int = 0  # bytes
    original_size: int = 0
    distortion: Measured | None = None  # of a picture that was compared with its original

    @property
    def subject(self) -> Path:
        return self.path or self.original or Path()

    @property
    def worst(self) -> float:
        """For ranking: the distortion at the worst place, or -1 if none was measured."""
        return self.distortion.worst if self.distortion else -1


def worst_first(verdicts: Iterable[Verdict]) -> list[Verdict]:
    """Failures, originals without a copy, pictures by their worst place, and then the rest."""
    return sorted(verdicts, key=lambda it: (_RANKS[it.status], -it.worst, it.subject.parts))


def summary(verdicts: list[Verdict], *, compared: bool) -> str:
    """The counts add up to the number of verdicts. `compared` says whether there were originals."""
    found = {status: [verdict for verdict in verdicts if verdict.status == status] for status in _RANKS}
    notes = {
        "with warnings": sum(bool(verdict.warnings) for verdict in found["ok"]),
        "without an original to compare": sum(compared and not verdict.original for verdict in found["ok"]),
    }
    details = [f"{count} {note}" for note, count in notes.items() if count]
    if before := sum(verdict.original_size for verdict in found["ok"]):
        after = sum(verdict.size for verdict in found["ok"] if verdict.original)
        details.insert(0, f"{after:,} bytes, {after / before:.1%} of the originals' {before:,}")
    parts = [f"{len(found['ok'])} ok" + (f" ({'; '.join(details)})" if details else "")]
    parts += [f"{len(found['ignored'])} ignored (hidden, or nothing to check by)"] if found["ignored"] else []
    parts += [f"{len(found['missing'])} without a copy"] if compared else []
    return ", ".join([*parts, f"{len(found['failed'])} failed"])
