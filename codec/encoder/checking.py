"""Draws a picture as the decoder will, mends what did not survive, and measures the result."""

from dataclasses import replace

import numpy as np

from mottle.bitstream.container import Chunks, Tag
from mottle.encoder.quality import structure_step
from mottle.encoder.subject import Subject
from mottle.mends.drawing import Layers, mend
from mottle.mends.find import plan
from mottle.mends.find.kept import with_the_worst
from mottle.mends.find.landmarks import Landmarks
from mottle.mends.find.plan import Losses
from mottle.options import Options
from mottle.progress import stage, unreported
from mottle.regions import drawing
from mottle.regions.find.afterwards import with_edges, with_floors
from mottle.regions.find.overshoot import damped
from mottle.regions.find.plan import Plan
from mottle.texture.draw import synthesis
from mottle.texture.fit.guide import structured
from mottle.texture.fit.measure import measured
from mottle.texture.parameters import Parameters


def checked(
    subject: Subject,
    structure: np.ndarray,
    parameters: Parameters | None,
    regions_plan: Plan | None,
    fidelity: float,
    options: Options,
    refined: float,
    other_bytes: int,
) -> Chunks:
    """Chunks F, N and q, and a new T if the regions need one.

    `refined` is the share of the picture that is kept, beside what the user named.
    `other_bytes` are those of the structure and the texture.
    """
    with stage(0.11):
        mean, drawn = synthesis.with_mean(structure, parameters, [], 1) if parameters else (structure, structure.copy())
    chunks, regions = {}, None
    if regions_plan:
        regions = replace(regions_plan.regions, restored=parameters is not None)
        with unreported():
            samples = regions_plan.samples
            if parameters and samples and (milder := damped(parameters, regions, samples, structure, mean)):
                chunks[Tag.TEXTURE] = milder.pack()
                other_bytes -= len(parameters.pack())
                mean, drawn = synthesis.with_mean(structure, milder, [], 1)
            mean = drawing.draw(mean, regions, None)
            regions = with_floors(regions, samples, mean) if samples else with_edges(regions, subject.pixels, structure)
            drawn = drawing.draw(mean, regions, drawn, is_mean=True)
        chunks[Tag.FIELDS] = regions.pack()
    layers = Layers(structure, mean, drawn)
    step = structure_step(fidelity)
    kept = with_the_worst(subject.kept, refined, subject.pixels, structure) if refined else subject.kept
    losses, landmarks = Losses.none(structure.shape), None
    with stage(0.05):
        if options.mends and options.texture:
            where = subject.mendable if parameters else np.zeros_like(subject.mendable)
            where = where | subject.by_cell(regions.map > 0) if regions else where
            where = where & ~kept.cells if kept else where
            losses = Losses.of(subject.pixels, layers.mean, step, kept, where)
            if where.any():  # the detector is a network, which the classical method does without
                confidence = np.zeros((2, 1, 1)) if options.method == "regions" else subject.landmarks
                landmarks = Landmarks(where * confidence, other_bytes + sum(map(len, chunks.values())))
        mends = plan.planned(subject.pixels, layers, losses, landmarks, kept, step)
    with stage(0.07):
        found = measured(subject.pixels, mend(layers, mends), structured(subject.kurtosis))
    return (
        chunks | ({} if mends.is_empty else {Tag.MENDS: mends.pack()}) | {Tag.MEASURED: found.pack(structure.shape[1])}
    )
