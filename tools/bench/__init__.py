"""Rate-distortion runs against other codecs, their reports, and a speed test."""

from mottle.tools.bench.outputs import report
from mottle.tools.bench.results import Results
from mottle.tools.bench.sweep import run
from mottle.tools.bench.timing import speed

__all__ = ["Results", "report", "run", "speed"]
