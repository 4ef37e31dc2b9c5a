/* Deflate by zlib, and LZMA2 by liblzma.
 *
 * When the output is full and the stream has not ended, both offer it one spare byte. If that is written, the result is
 * too large; otherwise the stream ends there, or is cut short. */

#define ZLIB_CONST
#include <limits.h>
#include <lzma.h>
#include <zlib.h>

#include "system.h"

enum { LEAST_DICTIONARY = 1 << 12, LARGEST_DICTIONARY = 1 << 24 };

/* zlib counts in 32 bits, so it gets a buffer in portions. */
static uInt take_portion(size_t *left) {
    const uInt portion = *left < UINT_MAX ? (uInt)*left : UINT_MAX;
    *left -= portion;
    return portion;
}

mottle_status mottle_system_inflate(void *context, const uint8_t *in, size_t *in_size, uint8_t *out, size_t *out_size) {
    (void)context;
    z_stream stream = {.next_in = in, .next_out = out};
    int result = inflateInit2(&stream, -MAX_WBITS);
    if (result != Z_OK) return result == Z_MEM_ERROR ? MOTTLE_NO_MEMORY : MOTTLE_HOST_FAILED;

    size_t in_left = *in_size, out_left = *out_size;
    uint8_t spare;
    int full = 0;
    while (result == Z_OK && !(full && !stream.avail_out)) {
        if (!stream.avail_in) stream.avail_in = take_portion(&in_left);
        if (!stream.avail_out) stream.avail_out = take_portion(&out_left);
        if (!stream.avail_out) full = 1, stream.next_out = &spare, stream.avail_out = 1;
        result = inflate(&stream, Z_NO_FLUSH);
    }
    inflateEnd(&stream);
    if (full && !stream.avail_out) return MOTTLE_TOO_LARGE;
    if (result != Z_STREAM_END) return result == Z_MEM_ERROR ? MOTTLE_NO_MEMORY : MOTTLE_DAMAGED;
    *in_size -= in_left + stream.avail_in;
    if (!full) *out_size -= out_left + stream.avail_out;
    return MOTTLE_OK;
}

mottle_status mottle_system_expand_lzma2(void *context, const uint8_t *in, size_t *in_size, uint8_t *out,
                                         size_t *out_size) {
    (void)context;
    const size_t dictionary = *out_size < LEAST_DICTIONARY ? LEAST_DICTIONARY : *out_size;
    lzma_options_lzma options = {.dict_size = dictionary < LARGEST_DICTIONARY ? dictionary : LARGEST_DICTIONARY};
    const lzma_filter filters[] = {{LZMA_FILTER_LZMA2, &options}, {LZMA_VLI_UNKNOWN, NULL}};
    lzma_stream stream = LZMA_STREAM_INIT;
    lzma_ret result = lzma_raw_decoder(&stream, filters);
    if (result != LZMA_OK) return result == LZMA_MEM_ERROR ? MOTTLE_NO_MEMORY : MOTTLE_HOST_FAILED;

    stream.next_in = in, stream.avail_in = *in_size;
    stream.next_out = out, stream.avail_out = *out_size;
    uint8_t spare;
    while (result == LZMA_OK && stream.total_out <= *out_size) {
        if (!stream.avail_out) stream.next_out = &spare, stream.avail_out = 1;
        result = lzma_code(&stream, LZMA_RUN);
    }
    const uint64_t read = stream.total_in, written = stream.total_out;
    lzma_end(&stream);
    if (written > *out_size) return MOTTLE_TOO_LARGE;
    if (result != LZMA_STREAM_END) return result == LZMA_MEM_ERROR ? MOTTLE_NO_MEMORY : MOTTLE_DAMAGED;
    *in_size = read, *out_size = written;
    return MOTTLE_OK;
}
