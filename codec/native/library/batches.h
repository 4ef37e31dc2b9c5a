/* The batches of docs/format/entropy.md; bitstream/batches.py is the same in Python. */

#pragma once
#include "range_decoder.h"

enum { MOST_TOKENS = 26, MOST_CONTEXTS = 10 };

/* One sort of number. */
typedef struct {
    int tokens, contexts;
    bool is_signed;
    uint8_t decays[MOST_CONTEXTS]; /* in 64ths */
} Field;

typedef struct {
    const Field *field;
    uint64_t priors[MOST_CONTEXTS][MOST_TOKENS], seen[MOST_CONTEXTS][MOST_TOKENS];
} BatchModel;

void mt_begin_batches(BatchModel *model, const Field *field);

/* `contexts` may be NULL, for all zeros. */
void mt_read_batch(RangeDecoder *coder, BatchModel *model, const uint8_t *contexts, size_t count, int32_t *values);
