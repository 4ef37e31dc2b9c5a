/* The integer grids of docs/format/entropy.md; bitstream/adaptive.py is the same in Python. */

#pragma once
#include "range_decoder.h"

enum { LARGEST_ALPHABET = 64 };

typedef struct {
    int channels, rows, columns;
    int alphabet;
    bool smooth;
} GridKind;

/* The number from 0 that a signed value stands for: 0, -1, 1, -2 and so on. */
static inline int unfolded(int value) { return value < 0 ? -2 * value - 1 : 2 * value; }

/* The next grid of a big-endian stream, as (channels, rows, columns). */
int8_t *mt_read_grid(Call *call, RangeDecoder *coder, GridKind kind);
