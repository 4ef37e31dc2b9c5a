"""The range coder in use: constriction where it is installed, and otherwise the project's own, which is slower.

Both write the same words. Frequencies are whole numbers of at least 1 that sum to 2^PRECISION.
"""

from functools import cache
from typing import NamedTuple

from mottle.bitstream.plain_range_coder import PRECISION, InvalidStream, PlainDecoder, PlainEncoder, PlainTable

__all__ = ["PRECISION", "InvalidStream", "implementation"]

# constriction keeps its output only within one series. mottle requires one of these where it has wheels, but
# elsewhere another package may bring any version.
TESTED_SERIES = ("0.4.", "0.5.")


class RangeCoder(NamedTuple):
    table: type
    encoder: type
    decoder: type


PLAIN = RangeCoder(PlainTable, PlainEncoder, PlainDecoder)


@cache
def implementation() -> RangeCoder:
    from importlib.metadata import version  # slow to import, and the C decoder does not come here

    try:
        if not version("constriction").startswith(TESTED_SERIES):
            return PLAIN
        from mottle.bitstream.constriction_coder import ConstrictionDecoder, ConstrictionEncoder, ConstrictionTable
    except ImportError:  # which `version` raises too
        return PLAIN
    return RangeCoder(ConstrictionTable, ConstrictionEncoder, ConstrictionDecoder)
