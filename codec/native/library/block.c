/* The blocks of docs/format/lossless.md: simple differences under a dictionary compressor. */

#include "reader.h"
#include "stages.h"

enum { STORED, DEFLATE, LZMA };
enum { GREEN = 1, LEFT = 2, UP = 4, PACKED_BITS = 8 }; /* the filters */

/* Fills in exactly `size` bytes. */
static bool expand(Call *call, Bytes data, int method, uint8_t *out, size_t size) {
    const mottle_host *host = call->host;
    size_t read = data.size, written = size;
    mottle_status status = MOTTLE_OK;
    if (method == STORED) {
        written = data.size;
        if (written == size) put_bytes(out, data);
    } else {
        mottle_expand *callback = method == DEFLATE ? host->inflate : host->expand_lzma2;
        status = callback ? callback(host->context, data.data, &read, out, &written) : MOTTLE_HOST_FAILED;
    }
    if (status == MOTTLE_DAMAGED) return mt_damaged(call, "the lossless data does not inflate");
    if (status && status != MOTTLE_TOO_LARGE) return mt_host_failed(call, status, method == DEFLATE ? "inflate" : "expand LZMA");
    return (!status && read == data.size && written == size) || mt_damaged(call, "the lossless data has the wrong length");
}

/* Gives each sample a byte of its own, in place. Working from the end, it never overwrites what it has yet to read. */
static void spread_bits(uint8_t *data, size_t rows, size_t row_bytes, size_t row_samples, int bits) {
    const size_t in_a_byte = 8 / bits;
    for (size_t y = rows; y--;)
        for (size_t x = row_samples; x--;)
            data[y * row_samples + x] = data[y * row_bytes + x / in_a_byte] >> (8 - bits - x % in_a_byte * bits);
}

/* The sums along rows and along columns commute, and so does GREEN, so a row can be finished from the one above. */
#define UNDO_FILTERS(Sample)                                                                        \
    for (int y = 0; y < shape.height; y++) {                                                        \
        Sample *row = (Sample *)pixel_at(samples, y, 0);                                            \
        if (filters & LEFT)                                                                         \
            for (size_t i = shape.channels; i < count; i++) row[i] += row[i - shape.channels];      \
        if (filters & GREEN)                                                                        \
            for (size_t i = 0; i < count; i += 3) row[i] += row[i + 1], row[i + 2] += row[i + 1];   \
        if (filters & UP && y) {                                                                    \
            const Sample *above = row - count;                                                      \
            for (size_t i = 0; i < count; i++) row[i] += above[i];                                  \
        }                                                                                           \
        for (size_t i = 0; i < count; i++) row[i] &= (1 << shape.depth) - 1;                        \
    }

bool mt_decode_block(Call *call, Bytes block, Shape shape, Image *samples) {
    Reader reader = {call, block};
    const int head = mt_byte(&reader), method = head >> 4, filters = head & 15;
    if (method > LZMA || (filters & GREEN && shape.channels != 3) || (filters & PACKED_BITS && shape.depth >= 8))
        return mt_damaged(call, "unknown lossless packing");
    TRY(is_well(call) && mt_new_image(call, whole_of(shape), shape.channels, ceil_div(shape.depth, 8), samples));
    const size_t count = (size_t)shape.width * shape.channels; /* samples in a row */
    const size_t row_bytes = filters & PACKED_BITS ? (size_t)(((uint64_t)count * shape.depth + 7) / 8) : (size_t)samples->row_step;
    TRY(expand(call, reader.rest, method, samples->data, shape.height * row_bytes));
    if (filters & PACKED_BITS) spread_bits(samples->data, shape.height, row_bytes, count, shape.depth);
    if (shape.depth == 16) {
        uint16_t *words = (uint16_t *)samples->data;
        for (size_t i = 0; i < shape.height * count; i++) words[i] = __builtin_bswap16(words[i]);
        UNDO_FILTERS(uint16_t)
    } else {
        UNDO_FILTERS(uint8_t)
    }
    return true;
}
