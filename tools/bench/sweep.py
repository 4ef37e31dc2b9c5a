"""A rate-distortion run: every picture through every codec at every quality."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from mottle.bitstream.errors import MottleError
from mottle.files.messages import naming
from mottle.picture import as_picture
from mottle.tools.bench import codecs as known
from mottle.tools.bench import crops, outputs, variants
from mottle.tools.bench.inputs import Input, gather
from mottle.tools.bench.results import Crop, Point, Results, ScoredPicture
from mottle.tools.bench.trials import MAX_QUALITY, CodecError, Trials, quality_for_size
from mottle.tools.metrics import catalogue, planes, weights
from mottle.tools.metrics.box_table import ByArea, boxes_by_picture

DEFAULT_METRICS = ("dists", "lpips", "psnr", "psnr4", "ms_ssim", "stsim", "structure_psnr", "texture_sstsim")
CROP_SIDE = 320
CROP_QUALITY = 30
PROBE = np.zeros((16, 16, 3), np.uint8)  # a picture that any working codec takes


def run(
    pictures: Iterable[str | os.PathLike[str]] | str | os.PathLike[str],
    output: str | os.PathLike[str],
    *,
    codecs: Iterable[str] | None = None,
    metrics: Iterable[str] | None = None,
    qualities: Mapping[str, Iterable[int]] | None = None,
    boxes: str | os.PathLike[str] | None = None,
    crop: int = CROP_SIDE,
    crop_quality: int = CROP_QUALITY,
    whole_files: bool = False,
    force: bool = False,
    progress: bool = False,
) -> Results:
    """Measures files and folders, and writes results and reports into the folder `output`.

    The first of `codecs` is graded against the others; mottle may have options, as in "mottle:texture=0:effort=3".
    `qualities` replaces the sweep of the codecs that it names. `boxes` is the path of a table for psnr_boxes.
    `crop` is the side of the equal-size crops (0 for none), made at the first codec's `crop_quality`.
    `whole_files` charges AVIF for the boxes about its AV1 stream too.
    Whatever an earlier run into `output` finished is not done again.
    """
    folder = Path(output)
    inputs = gather([pictures] if isinstance(pictures, str | os.PathLike) else pictures, folder)
    if crop < 0:
        raise MottleError("the crop's side cannot be negative")
    notes: list[str] = []
    sweeps = _sweeps(codecs, qualities or {}, notes)
    chosen = _metrics(metrics, boxes is not None, notes)
    given = {} if boxes is None else _boxes(boxes, inputs, notes)
    job = _Job(folder, sweeps, chosen, crop, _quality(crop_quality), whole_files, notes)
    outputs.claim(folder, [source.path for source in inputs], force=force)

    steps = sum(map(len, sweeps.values())) + (len(sweeps) if crop else 0)
    measured = []
    with tqdm(total=steps * len(inputs), unit="step", disable=None if progress else True, leave=False) as bar:
        for done, source in enumerate(inputs, 1):
            bar.set_description(source.slug)
            if picture := job.measure(source, given.get(source), bar.update):
                measured.append(picture)
            bar.update(done * steps - bar.n)
    if not measured:
        raise MottleError(job.failures[0])

    versions = {
        name: {"version": str(known.named(name).version()), "options": known.named(name).options} for name in sweeps
    }
    results = Results(versions, job.metrics, measured, notes, job.failures)
    outputs.write_results(results, folder)
    outputs.write_reports(results, folder, folder)
    return results


@dataclass
class _Job:
    folder: Path
    sweeps: dict[str, list[int]]
    metrics: list[str]
    crop: int
    crop_quality: int
    whole_files: bool
    notes: list[str]
    failures: list[str] = field(default_factory=list)

    def measure(self, source: Input, boxes: ByArea | None, step: Callable[[], object]) -> ScoredPicture | None:
        name = source.path.name
        try:
            pixels = as_picture(source.path).pixels
            with naming(source.path):
                trials = Trials(planes.eight_bit(pixels), self.folder / outputs.CACHE, self.whole_files, boxes)
        except MottleError as error:
            self.failures.append(f"skipped a picture: {error}")
            return None
        if pixels.dtype != np.uint8 or pixels.shape[2] in (2, 4):
            self.notes.append(f"{name} is measured at 8 bits and without alpha, which every codec can take")

        curves: dict[str, list[Point]] = {}
        for codec, qualities in self.sweeps.items():
            try:
                points = []
                for quality in qualities:
                    points.append(trials.point(codec, quality, self.metrics))
                    step()
                curves[codec] = points
            except CodecError as error:
                self.failures.append(f"skipped {codec} on {name}: {error}")
        if not curves:
            return None
        equal = self._equal_sizes(trials, source.slug, curves, step) if self.crop else {}
        height, width, _ = pixels.shape
        return ScoredPicture(name, source.group, source.slug, width, height, trials.digest, curves, equal)

    def _equal_sizes(
        self, trials: Trials, slug: str, curves: dict[str, list[Point]], step: Callable[[], object]
    ) -> dict[str, Crop]:
        """Stores a crop of each codec's picture, at no fewer bytes than the first codec spends."""
        first = next(iter(curves))
        budget = trials.charged(first, self.crop_quality)
        crops.store(self.folder, slug, crops.ORIGINAL, trials.pixels, self.crop)
        equal = {}
        for codec, curve in curves.items():
            size_at = partial(trials.charged, codec)
            quality = self.crop_quality if codec == first else quality_for_size(size_at, budget, curve)
            digest = crops.store(self.folder, slug, codec, trials.decoded(codec, quality), self.crop)
            equal[codec] = Crop(quality, size_at(quality), digest)
            step()
        return equal


def _sweeps(
    names: Iterable[str] | None, qualities: Mapping[str, Iterable[int]], notes: list[str]
) -> dict[str, list[int]]:
    """The qualities of each codec that works here. mottle with options has mottle's, unless it is given its own."""
    names = [name for name, codec in known.CODECS.items() if codec.by_default] if names is None else names
    names = list(dict.fromkeys(map(known.checked_name, names)))
    asked = {known.checked_name(name): list(sweep) for name, sweep in qualities.items()}
    sweeps = {}
    for name in names:
        codec = known.named(name)
        wanted = asked.get(name, asked.get(variants.family_of(name), codec.qualities))
        sweep = sorted(set(map(_quality, wanted)))
        if not sweep:
            raise MottleError(f"no qualities are given for {name}")
        if reason := _why_missing(codec):
            notes.append(f"skipped {name}: {reason}")
        else:
            sweeps[name] = sweep
    if not sweeps:
        raise MottleError("; ".join(["no codec to measure", *notes]))
    return sweeps


def _why_missing(codec: known.Codec) -> str | None:
    if codec.version() is None:
        return "it is not installed"
    try:
        codec.encode(PROBE, codec.qualities[0])
    except (MottleError, OSError, RuntimeError, ValueError) as error:
        return f"it does not work here ({error})"
    return None


def _boxes(table: str | os.PathLike[str], inputs: list[Input], notes: list[str]) -> dict[Input, ByArea]:
    boxes, strangers = boxes_by_picture(table, [source.path for source in inputs])
    if strangers:
        others = f" and {len(strangers) - 1} more" if len(strangers) > 1 else ""
        notes.append(f"skipped the boxes of {strangers[0]}{others}: the run has no such picture")
    return dict(zip(inputs, boxes, strict=True))


def _metrics(names: Iterable[str] | None, has_boxes: bool, notes: list[str]) -> list[str]:
    if names is None:
        names = [name for name in DEFAULT_METRICS if name in catalogue.chosen(None)]
        if not weights.installed():
            notes.append(f"skipped DISTS and LPIPS, which need their weights: {weights.INSTALL}")
    if not (names := catalogue.chosen(names, has_boxes=has_boxes)):
        raise MottleError("no metric to measure")
    return names


def _quality(value: int) -> int:
    if value not in range(MAX_QUALITY + 1):
        raise MottleError(f"a quality is a whole number from 0 to {MAX_QUALITY}, not {value}")
    return int(value)
