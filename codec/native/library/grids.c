#include "grids.h"

enum {
    CLASSES = 6, LEANS = 3, CONTEXTS = CLASSES * LEANS,
    MOST_ACTIVITY = 9,
    PRIOR = 256,          /* the count of symbol 0 before anything is seen */
    SHARED = 8, OWN = 56, /* what a symbol adds to the counts of all channels, and of its own */
};
static const uint8_t CLASS_OF_ACTIVITY[MOST_ACTIVITY + 1] = {0, 1, 2, 3, 3, 4, 4, 4, 4, 5};
static const uint8_t DECAY[CLASSES] = {2, 5, 7, 9, 11, 13}; /* sixteenths */

/* Of one context in one channel. The counts change only between fronts, so the frequencies serve a whole one. */
typedef struct {
    uint64_t counts[LARGEST_ALPHABET];
    uint32_t frequencies[LARGEST_ALPHABET];
    int front; /* that the frequencies are for */
} Statistics;

typedef struct { uint8_t channel, context, symbol; } Seen;

static void set_prior(Statistics *statistics, int context, int alphabet) {
    double expected = PRIOR; /* exact for as long as it is 1 or more */
    for (int distance = 0; distance <= alphabet / 2; distance++, expected *= DECAY[context / LEANS] / 16.)
        statistics->counts[distance] = statistics->counts[(alphabet - distance) % alphabet] = 1 + (uint64_t)expected;
    statistics->front = -1;
}

static const uint32_t *frequencies_of(Statistics *statistics, int alphabet, int front) {
    if (statistics->front != front) share_out(statistics->counts, alphabet, statistics->frequencies);
    statistics->front = front;
    return statistics->frequencies;
}

int8_t *mt_read_grid(Call *call, RangeDecoder *coder, GridKind kind) {
    const int channels = kind.channels, rows = kind.rows, columns = kind.columns, alphabet = kind.alphabet;
    const uint64_t cells = (uint64_t)rows * columns;
    int8_t *values = mt_allocate(call, cells, channels);
    uint8_t *sizes = mt_allocate(call, cells, channels);
    Statistics(*statistics)[CONTEXTS] = mt_allocate(call, channels, sizeof *statistics);
    Seen *seen = mt_allocate(call, least(rows, columns), channels * sizeof *seen);
    if (!is_well(call)) return NULL;
    for (int channel = 0; channel < channels; channel++)
        for (int context = 0; context < CONTEXTS; context++) set_prior(&statistics[channel][context], context, alphabet);

    const size_t plane = (size_t)cells;
    for (int front = 0; front <= channels + rows + columns - 3 && !coder->invalid; front++) {
        size_t count = 0;
        for (int channel = 0; channel < channels; channel++)
            for (int row = most(front - channel - columns + 1, 0); row <= least(front - channel, rows - 1); row++) {
                const int column = front - channel - row;
                const size_t at = channel * plane + (size_t)row * columns + column;
                int total = 0, activity = channel ? sizes[at - plane] : 0;
                if (row || column) {
                    const size_t left = at - (column ? 1 : columns), above = at - (row ? columns : 1);
                    total = values[left] + values[above];
                    activity += sizes[left] + sizes[above];
                }
                const int base = kind.smooth ? total >> 1 : 0, sign = !kind.smooth && total < 0 ? -1 : 1;
                const int lean = kind.smooth ? total & 1 : least(sign * total, LEANS - 1);
                const int context = CLASS_OF_ACTIVITY[least(activity, MOST_ACTIVITY)] * LEANS + lean;
                const int symbol = read_symbol(coder, frequencies_of(&statistics[channel][context], alphabet, front));
                values[at] = (int8_t)((base + sign * symbol + alphabet / 2 + alphabet) % alphabet - alphabet / 2);
                sizes[at] = (uint8_t)least(symbol, alphabet - symbol);
                seen[count++] = (Seen){channel, context, symbol};
            }
        for (const Seen *each = seen; each < seen + count; each++)
            for (int channel = 0; channel < channels; channel++)
                statistics[channel][each->context].counts[each->symbol] += SHARED + OWN * (channel == each->channel);
    }
    mt_release(call, sizes), mt_release(call, statistics), mt_release(call, seen);
    if (coder->invalid) return mt_damaged(call, "the texture parameters do not decode"), NULL;
    return values;
}
