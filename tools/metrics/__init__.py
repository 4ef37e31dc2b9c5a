"""Fidelity, texture-similarity and perceptual metrics."""

from mottle.tools.metrics.catalogue import METRICS, Metric, Reference, compare, describe

__all__ = ["METRICS", "Metric", "Reference", "compare", "describe"]
