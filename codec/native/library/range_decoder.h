/* The range decoder of docs/format/entropy.md. */

#pragma once
#include "call.h"

enum { PRECISION = 24, TOTAL_FREQUENCY = 1 << PRECISION, WORD_BITS = 32 };

typedef struct {
    Bytes rest;
    bool big_endian;
    bool invalid; /* once set, the symbols are meaningless but still within their alphabets */
    uint64_t range, point;
} RangeDecoder;

static inline uint32_t next_word(RangeDecoder *coder) {
    uint32_t word = 0;
    const size_t count = coder->rest.size < sizeof word ? coder->rest.size : sizeof word;
    for (size_t i = 0; i < count; i++) word |= (uint32_t)*coder->rest.data++ << 8 * i;
    coder->rest.size -= count;
    return coder->big_endian ? __builtin_bswap32(word) : word;
}

static inline RangeDecoder range_decoder(Bytes stream, bool big_endian) {
    RangeDecoder coder = {stream, big_endian, .range = UINT64_MAX};
    coder.point = (uint64_t)next_word(&coder) << WORD_BITS;
    coder.point += next_word(&coder);
    return coder;
}

/* The part of the range that a frequency of 1 stands for. Afterwards the point lies within TOTAL_FREQUENCY of them. */
static inline uint64_t next_unit(RangeDecoder *coder) {
    const uint64_t unit = coder->range >> PRECISION;
    if (coder->point >= unit << PRECISION) coder->invalid = true, coder->point = 0;
    return unit;
}

static inline void narrow(RangeDecoder *coder, uint64_t range) {
    coder->range = range;
    if (range >> WORD_BITS) return;
    coder->range <<= WORD_BITS;
    coder->point = (coder->point << WORD_BITS) + next_word(coder);
}

/* Frequencies in proportion to the counts. Each is at least 1, and the first takes what rounding leaves. */
static inline void share_out(const uint64_t *counts, int alphabet, uint32_t *frequencies) {
    uint64_t sum = 0;
    for (int s = 0; s < alphabet; s++) sum += counts[s];
    frequencies[0] = TOTAL_FREQUENCY;
    for (int s = 1; s < alphabet; s++) {
        frequencies[s] = (uint32_t)(1 + counts[s] * (TOTAL_FREQUENCY - alphabet) / sum);
        frequencies[0] -= frequencies[s];
    }
}

/* The frequencies must sum to TOTAL_FREQUENCY. The first symbols are the likely ones, so this beats dividing. */
static inline int read_symbol(RangeDecoder *coder, const uint32_t *frequencies) {
    const uint64_t unit = next_unit(coder);
    int symbol = 0;
    uint64_t range;
    while (coder->point >= (range = unit * frequencies[symbol])) coder->point -= range, symbol++;
    narrow(coder, range);
    return symbol;
}

static inline int read_bits(RangeDecoder *coder, int count) {
    const uint64_t range = next_unit(coder) << (PRECISION - count), value = coder->point / range;
    coder->point -= value * range;
    narrow(coder, range);
    return (int)value;
}
