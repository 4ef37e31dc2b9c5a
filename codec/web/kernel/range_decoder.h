/* The range decoder of docs/format/entropy.md. */

#pragma once
#include <stdint.h>

enum { PRECISION = 24, TOTAL = 1 << PRECISION, WORD_BITS = 32 }; /* a symbol's frequencies sum to TOTAL */

typedef struct {
    const uint8_t *next, *end;
    int big_endian;
    int invalid; /* once set, the symbols are meaningless but still within their alphabets */
    uint64_t range, point;
} RangeDecoder;

static inline uint32_t next_word(RangeDecoder *coder) {
    uint32_t word = 0;
    for (int i = 0; i < 4; i++) word = (word << 8) | (coder->next < coder->end ? *coder->next++ : 0);
    return coder->big_endian ? word : __builtin_bswap32(word);
}

static inline RangeDecoder range_decoder(const uint8_t *stream, int bytes, int big_endian) {
    RangeDecoder coder = {stream, stream + bytes, big_endian, .range = UINT64_MAX};
    coder.point = (uint64_t)next_word(&coder) << WORD_BITS;
    coder.point += next_word(&coder);
    return coder;
}

static inline uint32_t quantile(RangeDecoder *coder) {
    const uint64_t place = coder->point / (coder->range >> PRECISION);
    coder->invalid |= place >= TOTAL;
    return coder->invalid ? 0 : place;
}

static inline void narrow(RangeDecoder *coder, uint32_t below, uint32_t frequency) {
    const uint64_t unit = coder->range >> PRECISION;
    coder->point -= unit * below;
    coder->range = unit * frequency;
    if (coder->range >> WORD_BITS) return;
    coder->range <<= WORD_BITS;
    coder->point = (coder->point << WORD_BITS) + next_word(coder);
}

static inline int read_symbol(RangeDecoder *coder, const uint32_t *frequencies) {
    const uint32_t place = quantile(coder);
    uint32_t below = 0, symbol = 0;
    while (below + frequencies[symbol] <= place) below += frequencies[symbol++];
    narrow(coder, below, frequencies[symbol]);
    return symbol;
}

static inline int read_bits(RangeDecoder *coder, int count) {
    const int spare = PRECISION - count, value = quantile(coder) >> spare;
    narrow(coder, value << spare, 1 << spare);
    return value;
}
