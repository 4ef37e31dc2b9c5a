"""Decompression that never produces more than the caller allows, whatever the data claims."""

import lzma
import zlib

from mottle.bitstream.errors import FormatError

RAW_DEFLATE = -zlib.MAX_WBITS  # zlib's `wbits` for Deflate without a header or a checksum


def inflate(data: bytes, what: str, limit: int, *, wbits: int = RAW_DEFLATE, exact: bool = False) -> bytes:
    """Deflated data of at most `limit` bytes. `what` names it in an error.

    With `exact`, it must have just that many bytes, and nothing may follow it.
    """
    return _expand(zlib.decompressobj(wbits), data, what, limit, exact)


def expand_lzma2(data: bytes, what: str, size: int, dictionary_size: int) -> bytes:
    """A raw LZMA2 stream of exactly `size` bytes."""
    options = {"id": lzma.FILTER_LZMA2, "dict_size": dictionary_size}
    return _expand(lzma.LZMADecompressor(lzma.FORMAT_RAW, filters=[options]), data, what, size, exact=True)


def _expand(
    stream: "zlib._Decompress | lzma.LZMADecompressor", data: bytes, what: str, limit: int, exact: bool
) -> bytes:
    try:
        result = stream.decompress(data, limit + 1)
    except (zlib.error, lzma.LZMAError):
        raise FormatError(f"damaged file: {what} does not inflate") from None
    if exact and (len(result) != limit or not stream.eof or stream.unused_data):
        raise FormatError(f"damaged file: {what} has the wrong length")
    if len(result) > limit:
        raise FormatError(f"{what} is over the limit of {limit / 2**20:g} MiB")
    if not stream.eof:
        raise FormatError(f"damaged file: {what} is cut short")
    return result
