/* The integer grids of docs/format/entropy.md; bitstream/adaptive.py is the same in Python. */

#include <stdlib.h>

#include "range_decoder.h"

enum {
    CLASSES = 6, LEANS = 3, CONTEXTS = CLASSES * LEANS,
    MOST_ACTIVITY = 9,
    LARGEST_ALPHABET = 64,
    PRIOR = 256,          /* the count of symbol 0 before anything is seen */
    SHARED = 8, OWN = 56, /* what a symbol adds to the counts of all channels, and of its own */
};
static const uint8_t CLASS_OF_ACTIVITY[MOST_ACTIVITY + 1] = {0, 1, 2, 3, 3, 4, 4, 4, 4, 5};
static const uint8_t DECAY[CLASSES] = {2, 5, 7, 9, 11, 13}; /* sixteenths */

typedef uint32_t Counts[CONTEXTS][LARGEST_ALPHABET]; /* of one channel */
typedef struct { uint8_t channel, context, symbol; } Seen;

static RangeDecoder coder;

static int least(int a, int b) { return a < b ? a : b; }
static int most(int a, int b) { return a > b ? a : b; }

static void set_prior(Counts counts, int alphabet) {
    for (int context = 0; context < CONTEXTS; context++) {
        double expected = PRIOR; /* exact for as long as it is 1 or more */
        for (int distance = 0; distance <= alphabet / 2; distance++, expected *= DECAY[context / LEANS] / 16.)
            counts[context][distance] = counts[context][(alphabet - distance) % alphabet] = 1 + (uint32_t)expected;
    }
}

static int read_counted(const uint32_t *counts, int alphabet) {
    uint32_t frequencies[LARGEST_ALPHABET];
    uint64_t sum = 0;
    for (int s = 0; s < alphabet; s++) sum += counts[s];
    frequencies[0] = TOTAL;
    for (int s = 1; s < alphabet; s++) {
        frequencies[s] = 1 + (uint64_t)counts[s] * (TOTAL - alphabet) / sum;
        frequencies[0] -= frequencies[s];
    }
    return read_symbol(&coder, frequencies);
}

void EXPORTED(start_grids)(const uint8_t *stream, int bytes) { coder = range_decoder(stream, bytes, 1); }

/* Reads the stream's next grid into `values`. Returns 0 if the stream is invalid. */
int EXPORTED(read_grid)(int8_t *values, int channels, int rows, int columns, int alphabet, int smooth) {
    const int plane = rows * columns, half = alphabet / 2;
    Counts *counts = malloc(channels * sizeof(Counts));
    uint8_t *sizes = malloc(channels * plane);
    Seen *seen = malloc(channels * least(rows, columns) * sizeof(Seen));
    for (int channel = 0; channel < channels; channel++) set_prior(counts[channel], alphabet);

    for (int front = 0; front <= channels + rows + columns - 3 && !coder.invalid; front++) {
        int count = 0;
        for (int channel = 0; channel < channels; channel++)
            for (int row = most(front - channel - columns + 1, 0); row <= least(front - channel, rows - 1); row++) {
                const int column = front - channel - row, at = channel * plane + row * columns + column;
                int total = 0, activity = channel ? sizes[at - plane] : 0;
                if (row || column) {
                    const int left = at - (column ? 1 : columns), above = at - (row ? columns : 1);
                    total = values[left] + values[above];
                    activity += sizes[left] + sizes[above];
                }
                const int base = smooth ? total >> 1 : 0, sign = !smooth && total < 0 ? -1 : 1;
                const int lean = smooth ? total & 1 : least(sign * total, LEANS - 1);
                const int context = CLASS_OF_ACTIVITY[least(activity, MOST_ACTIVITY)] * LEANS + lean;
                const int symbol = read_counted(counts[channel][context], alphabet);
                values[at] = (base + sign * symbol + half + alphabet) % alphabet - half;
                sizes[at] = least(symbol, alphabet - symbol);
                seen[count++] = (Seen){channel, context, symbol};
            }
        /* The counts change only between fronts. */
        for (const Seen *each = seen; each < seen + count; each++)
            for (int channel = 0; channel < channels; channel++)
                counts[channel][each->context][each->symbol] += SHARED + OWN * (channel == each->channel);
    }
    free(counts);
    return !coder.invalid;
}
