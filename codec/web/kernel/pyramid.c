/* Lossless alpha in its wavelet coding: the pyramid of docs/format/wavelet.md, whose names and numbers these are, for
 * one channel of 8 bits with the interpolating wavelet. Valid streams of that kind stay far within 32 bits. An invalid
 * one may wrap round (the build has -fwrapv), but every index is clamped. */

#include <stdlib.h>
#include <string.h>

#include "range_decoder.h"

enum {
    LEVELS = 7, COARSEST = LEVELS - 1, ORIENTATIONS = 3, PASSES = 4, KINDS = ORIENTATIONS * PASSES,
    TAPS = 71, OTHER_CHANNELS_TAPS = 18, POOLS = 16,
    FIRST = 48, SECOND = 32, OUTPUTS = 1 + POOLS, MOST_HIDDEN = 2047,
    TABLES = 272, TOKENS = 96, PLAIN_TOKENS = 16,
    SCALES = 80, FINE_SCALES = 24, FRACTIONS = 9,
};
static const uint8_t FIRST_ROW[PASSES] = {0, 1, 0, 1}, FIRST_COLUMN[PASSES] = {0, 1, 1, 0};
static const uint8_t PASS_OF_PARITIES[2][2] = {{0, 2}, {3, 1}};

/* As build.py lays it out: each matrix is inputs x outputs. */
typedef struct {
    int32_t predictors[KINDS][TAPS][POOLS], pools[KINDS][TAPS][POOLS];
    int32_t first[2 * POOLS][FIRST], kind_bias[KINDS][FIRST], level_bias[LEVELS][FIRST], channel_bias[3][FIRST];
    int32_t second[FIRST][SECOND], second_bias[SECOND];
    int32_t last[SECOND][OUTPUTS], last_bias[OUTPUTS];
    uint32_t tables[TABLES][TOKENS];
} Model;

typedef struct { int32_t *values, rows, columns, bias; } Band; /* one of no rows does not exist */

/* A band that is being read, and what its taps look at. */
typedef struct {
    int level, orientation;
    Band *bands; /* the level's three */
    Band parent, low;
} Context;

typedef struct { int32_t mean, scale; } Forecast; /* the mean lacks the bias and the remainder */
typedef struct { int32_t centre; int16_t table; int8_t lean; uint8_t token; } Pending;

static inline int clamp(int value, int low, int high) { return value < low ? low : value > high ? high : value; }
static inline int clip(int value, int limit) { return clamp(value, -limit, limit); }
static inline int size_of(int value) { return value < 0 ? -value : value; }

static Band new_band(int rows, int columns) { return (Band){calloc(rows * columns, sizeof(int32_t)), rows, columns}; }

static inline int nearest(const Band *band, int y, int x) {
    return band->values[clamp(y, 0, band->rows - 1) * band->columns + clamp(x, 0, band->columns - 1)];
}

static inline int unbiased(const Band *band, int y, int x) {
    const int inside = y >= 0 && y < band->rows && x >= 0 && x < band->columns;
    return (inside ? band->values[y * band->columns + x] : 0) - band->bias;
}

static inline int across(const Band *band, int y, int x) { return (nearest(band, y, x) + nearest(band, y, x + 1)) >> 1; }

static int remainder_at(const Context *at, int y, int x) {
    const Band *low = &at->low, *bands = at->bands;
    if (at->orientation == 0) return -across(low, y, x) & 3;
    if (at->orientation == 1) return -((nearest(low, y, x) + nearest(low, y + 1, x)) >> 1) & 3;
    const int upper = nearest(bands, y, x) + across(low, y, x), lower = nearest(bands, y + 1, x) + across(low, y + 1, x);
    return -(across(&bands[1], y, x) + ((upper + lower) >> 1)) & 3;
}

static void gather_taps(const Context *at, int pass, int y, int x, int32_t *tap) {
    memset(tap, 0, TAPS * sizeof *tap);
    for (int dy = -2; dy <= 2; dy++)
        for (int dx = -2; dx <= 2; dx++)
            if ((dy | dx) & 1) {
                const int known = PASS_OF_PARITIES[(y + dy) & 1][(x + dx) & 1] < pass;
                *tap++ = known ? unbiased(&at->bands[at->orientation], y + dy, x + dx) : 0;
            }
    for (int earlier = 0; earlier < 2; earlier++)
        for (int dy = -1; dy <= 1; dy++)
            for (int dx = -1; dx <= 1; dx++)
                *tap++ = earlier < at->orientation ? unbiased(&at->bands[earlier], y + dy, x + dx) : 0;
    tap += OTHER_CHANNELS_TAPS;
    const int has_parent = at->parent.rows && at->parent.columns;
    for (int dy = -1; dy <= 1; dy += 2)
        for (int dx = -1; dx <= 1; dx += 2) *tap++ = has_parent ? nearest(&at->parent, (y + dy) >> 1, (x + dx) >> 1) : 0;
    if (at->level == COARSEST) return;
    const int middle = nearest(&at->low, y, x);
    for (int dy = -1; dy <= 2; dy++)
        for (int dx = -1; dx <= 2; dx++)
            if (dy || dx) *tap++ = nearest(&at->low, y + dy, x + dx) - middle;
}

/* Adds a matrix times `inputs` to `sums`. Most inputs are 0: alpha is mostly flat, and so are clamped layers. */
static inline __attribute__((always_inline)) void accumulate(int32_t *restrict sums, const int outputs,
                                                             const int32_t *inputs, int count, const int32_t *matrix) {
    for (int i = 0; i < count; i++, matrix += outputs)
        if (inputs[i])
            for (int o = 0; o < outputs; o++) sums[o] += inputs[i] * matrix[o];
}

static Forecast forecast(const Model *model, int level, int kind, const int32_t *taps) {
    int32_t sizes[TAPS], predictions[POOLS] = {0}, logs[2 * POOLS] = {0}, first[FIRST], second[SECOND], last[OUTPUTS];
    for (int i = 0; i < TAPS; i++) sizes[i] = size_of(taps[i]);
    accumulate(predictions, POOLS, taps, TAPS, *model->predictors[kind]);
    accumulate(logs, POOLS, sizes, TAPS, *model->pools[kind]);
    for (int i = 0; i < POOLS; i++) logs[POOLS + i] = size_of(predictions[i]);
    for (int i = 0; i < 2 * POOLS; i++) {
        const uint32_t raised = (logs[i] & INT32_MAX) + 128u, exponent = 31 - __builtin_clz(raised);
        logs[i] = 64 * (exponent - 8) + (raised >> (exponent - 6));
    }

    for (int i = 0; i < FIRST; i++)
        first[i] = model->kind_bias[kind][i] + model->level_bias[level][i] + model->channel_bias[0][i];
    accumulate(first, FIRST, logs, 2 * POOLS, *model->first);
    for (int i = 0; i < FIRST; i++) first[i] = clamp(first[i] >> 8, 0, MOST_HIDDEN);
    memcpy(second, model->second_bias, sizeof second);
    accumulate(second, SECOND, first, FIRST, *model->second);
    for (int i = 0; i < SECOND; i++) second[i] = clamp(second[i] >> 8, 0, MOST_HIDDEN);
    memcpy(last, model->last_bias, sizeof last);
    accumulate(last, OUTPUTS, second, SECOND, *model->last);

    int64_t mean = 1 << 15;
    for (int i = 0; i < POOLS; i++) mean += (int64_t)clip(last[1 + i] >> 4, 4096) * predictions[i];
    return (Forecast){clip(mean >> 16, 1 << 25), clamp(((last[0] >> 4) + 16 * logs[0]) >> 8, 0, SCALES - 1)};
}

static void read_pass(RangeDecoder *coder, const Model *model, const Context *at, int pass) {
    const Band *band = &at->bands[at->orientation];
    const int kind = PASSES * at->orientation + pass, most = (band->rows + 1) / 2 * ((band->columns + 1) / 2);
    Pending *const pending = malloc(most * sizeof *pending), *each;
    int32_t *const order = malloc(most * sizeof *order), starts[TABLES + 1] = {0}, taps[TAPS] = {0};
#define EACH_PLACE                                               \
    for (int y = FIRST_ROW[pass]; y < band->rows; y += 2)        \
        for (int x = FIRST_COLUMN[pass]; x < band->columns; x += 2, each++)

    /* 1. Forecast every place. Flat surroundings always give the same. */
    const Forecast flat = forecast(model, at->level, kind, taps);
    each = pending;
    EACH_PLACE {
        gather_taps(at, pass, y, x, taps);
        int32_t any = 0;
        for (int i = 0; i < TAPS; i++) any |= taps[i];
        const Forecast own = any ? forecast(model, at->level, kind, taps) : flat;
        const int mean = own.mean + 4 * (band->bias - band->values[y * band->columns + x]);
        const int centre = (mean + 8) >> 4, fraction = mean - 16 * centre;
        const int table = own.scale < FINE_SCALES ? FRACTIONS * own.scale + size_of(fraction) : own.scale + TABLES - SCALES;
        *each = (Pending){centre, table, fraction < 0 ? -1 : 1};
        starts[table + 1]++;
    }

    /* 2. Read the tokens, in the order of their tables. */
    const int count = each - pending;
    for (int table = 0; table < TABLES; table++) starts[table + 1] += starts[table];
    for (int i = 0; i < count; i++) order[starts[pending[i].table]++] = i;
    for (int i = 0; i < count; i++) pending[order[i]].token = read_symbol(coder, model->tables[pending[order[i]].table]);

    /* 3. Turn them into ranks, and those into coefficients. */
    each = pending;
    EACH_PLACE {
        const int token = each->token, bits = (token >> 2) - 2;
        const int rank = token < PLAIN_TOKENS ? token : ((4 + token % 4) << bits) + read_bits(coder, bits);
        const int distance = rank % 2 ? (rank + 1) / 2 : -rank / 2;
        band->values[y * band->columns + x] += 4 * clip(each->centre + each->lean * distance, 1 << 21);
    }
#undef EACH_PLACE
    free(pending);
}

static void read_band(RangeDecoder *coder, const Model *model, const Context *at) {
    Band *band = &at->bands[at->orientation];
    if (!band->rows || !band->columns) return;
    if (at->level < COARSEST)
        for (int y = 0; y < band->rows; y++)
            for (int x = 0; x < band->columns; x++) band->values[y * band->columns + x] = remainder_at(at, y, x);
    if (!read_bits(coder, 1)) return;
    if (read_bits(coder, 1)) band->bias = read_bits(coder, 6) - 32;
    for (int pass = 0; pass < PASSES && !coder->invalid; pass++) read_pass(coder, model, at, pass);
}

/* Adds to each odd place of a line the mean of its neighbours. */
static void interpolate(int32_t *line, int length, int step) {
    for (int i = 1; i < length; i += 2)
        line[i * step] += (line[(i - 1) * step] + line[(i + 1 < length ? i + 1 : i - 1) * step]) >> 1;
}

static Band merged(const Band *low, const Band *bands) {
    const Band whole = new_band(low->rows + bands[1].rows, low->columns + bands[0].columns);
    for (int y = 0; y < whole.rows; y++) {
        for (int x = 0; x < whole.columns; x++) {
            const int parities = 2 * (y % 2) + x % 2;
            whole.values[y * whole.columns + x] = nearest(parities ? &bands[parities - 1] : low, y / 2, x / 2);
        }
        interpolate(whole.values + y * whole.columns, whole.columns, 1);
    }
    for (int x = 0; x < whole.columns; x++) interpolate(whole.values + x, whole.rows, whole.columns);
    return whole;
}

static int side_at(int level, int side) { return ((side - 1) >> level) + 1; }

/* Fills in `height` x `width` samples. Returns 0 if the stream is invalid. */
int EXPORTED(read_pyramid)(uint8_t *samples, int height, int width, const Model *model, const uint8_t *stream, int bytes) {
    RangeDecoder coder = range_decoder(stream, bytes, 0);
    Band low = new_band(side_at(COARSEST, height), side_at(COARSEST, width)), parents[ORIENTATIONS] = {0};
    read_band(&coder, model, &(Context){COARSEST, 0, &low});
    for (int y = 1; y < low.rows; y++) low.values[y * low.columns] += low.values[(y - 1) * low.columns];
    for (int i = 0; i < low.rows * low.columns; i++)
        if (i % low.columns) low.values[i] += low.values[i - 1];

    for (int level = COARSEST - 1; level >= 0 && !coder.invalid; level--) {
        const int rows = side_at(level, height) - low.rows, columns = side_at(level, width) - low.columns;
        Band bands[ORIENTATIONS] = {new_band(low.rows, columns), new_band(rows, low.columns), new_band(rows, columns)};
        for (int orientation = 0; orientation < ORIENTATIONS; orientation++)
            read_band(&coder, model, &(Context){level, orientation, bands, parents[orientation], low});
        low = merged(&low, bands);
        memcpy(parents, bands, sizeof bands);
    }
    if (coder.invalid) return 0;
    for (int i = 0; i < height * width; i++) samples[i] = clamp(low.values[i] >> 2, 0, UINT8_MAX);
    return 1;
}
