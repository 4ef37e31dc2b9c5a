/* The loops of forecast.c. Included once for each instruction set. */

#include "layer_loops.h"

/* One tap of the places (y, x), (y, x + 2) and so on. It reads a whole chunk, beyond the row's ends if need be, and then
 * corrects those of the first `count` places that lie outside. */
INLINE void NAMED(gather)(const Tap *tap, int y, int x, int count, const int32_t *restrict middle, int32_t *restrict out) {
    const Plane *plane = tap->plane;
    const int columns = plane->columns;
    y += tap->dy, x += tap->dx;
    if (tap->source == PARENT) {
        y >>= 1, x >>= 1;
        const int32_t *row = row_of(plane, clamp(y, 0, plane->rows - 1));
        CELLS out[n] = row[x + n];
        if (x < 0) out[0] = row[0];
        for (int n = most(columns - x, 0); n < count; n++) out[n] = row[columns - 1];
        return;
    }
    const int32_t *row = row_of(plane, clamp(y, 0, plane->rows - 1));
    const int inside = (columns - x + 1) / 2;
    if (tap->source == GUIDE) {
        CELLS out[n] = row[x + 2 * n] - middle[n];
        if (x < 0) out[0] = row[0] - middle[0];
        for (int n = inside; n < count; n++) out[n] = row[columns - 1] - middle[n];
        return;
    }
    const int32_t bias = plane->bias;
    CELLS out[n] = row[x + 2 * n] - bias;
    if (x < 0) out[0] = -bias;
    for (int n = y < 0 || y >= plane->rows ? 0 : inside; n < count; n++) out[n] = -bias;
}

/* The same for a whole chunk whose taps all lie inside their planes. */
INLINE void NAMED(gather_inside)(const Tap *tap, int y, int x, const int32_t *restrict middle, int32_t *restrict out) {
    if (tap->source == PARENT) {
        const int32_t *row = row_of(tap->plane, (y + tap->dy) >> 1) + ((x + tap->dx) >> 1);
        CELLS out[n] = row[n];
        return;
    }
    const int32_t *row = row_of(tap->plane, y + tap->dy) + x + tap->dx, bias = tap->plane->bias;
    for (int n = 0; n < CHUNK; n += LANES) {
        const Integers *pair = (const Integers *)(row + 2 * n), values = SHUFFLE(pair[0], pair[1], EVENS);
        if (tap->source == GUIDE) *(Integers *)(out + n) = values - *(const Integers *)(middle + n);
        else *(Integers *)(out + n) = values - bias;
    }
}

/* Returns a number with every bit that is set in the size of some tap of the first `count` places. */
APART int32_t NAMED(gather_all)(const Pass *pass, int y, int x, int count, Table *table) {
    IntegerRow middle = {0}, bits = {0};
    if (pass->band->guide) CELLS middle[n] = row_of(pass->band->guide, y)[x + 2 * n];
    enum { REACH = 2, CLEAR = 4 }; /* of a tap; and from the far edges, since other bands may be one place smaller */
    const Plane *own = pass->band->own;
    const bool is_inside = y >= REACH && x >= REACH && y + CLEAR < own->rows && x + 2 * count + CLEAR < own->columns;
    for (int t = 0; t < pass->tap_count; t++) {
        int32_t *tap = table->taps[t];
        if (is_inside) NAMED(gather_inside)(&pass->taps[t], y, x, middle, tap);
        else NAMED(gather)(&pass->taps[t], y, x, count, middle, tap);
        CELLS bits[n] |= __builtin_abs(tap[n]);
    }
    int32_t all = 0;
    CELLS all |= n < count ? bits[n] : 0;
    return all;
}

/* The predictors' sums, then the pools', of the part `(tap >> shift) & mask` of each tap and of its size. */
INLINE void NAMED(weigh_taps)(const Pass *pass, const int shift, const int32_t mask, int count, Table *table, IntegerRow *sums) {
    const int pairs = ceil_div(pass->tap_count, 2);
    for (int k = 0; k < pairs; k++) {
        const int32_t *a = table->taps[2 * k], *b = table->taps[2 * k + 1];
        int32_t *values = table->pairs[k], *sizes = table->size_pairs[k];
        VECTORISED CELLS {
            values[n] = pair_of(a[n] >> shift & mask, b[n] >> shift & mask);
            sizes[n] = pair_of(__builtin_abs(a[n]) >> shift & mask, __builtin_abs(b[n]) >> shift & mask);
        }
    }
    NAMED(integer_layer)(pass->predictors, NULL, POOLS, table->pairs, pairs, count, sums);
    NAMED(integer_layer)(pass->pools, NULL, POOLS, table->size_pairs, pairs, count, sums + POOLS);
}

/* The format's `l`: a double's exponent and its first six bits. */
INLINE int32_t NAMED(logarithm)(double size) {
    enum { MANTISSA_BITS = 52, EXPONENT_BIAS = 1023, FLOOR_BITS = 7, STEP_BITS = 6 };
    uint64_t bits;
    size += 1 << FLOOR_BITS;
    __builtin_memcpy(&bits, &size, sizeof bits);
    return (int32_t)(bits >> (MANTISSA_BITS - STEP_BITS)) - ((EXPONENT_BIAS + FLOOR_BITS) << STEP_BITS);
}

/* From the taps to the predictions and the first layer's inputs. Taps that do not fit 16 bits are `wide`, and are weighed
 * in two parts. Doubles hold the sums exactly. */
INLINE void NAMED(describe)(const Pass *pass, const bool wide, int count, Table *table) {
    enum { LOW_BITS = 12 };
    IntegerRow *low = table->sums, *high = table->sums + 2 * POOLS;
    NAMED(weigh_taps)(pass, 0, wide ? (1 << LOW_BITS) - 1 : -1, count, table, low);
    if (wide) NAMED(weigh_taps)(pass, LOW_BITS, -1, count, table, high);
#define SUM(row) (wide ? low[row][n] + high[row][n] * (double)(1 << LOW_BITS) : (double)low[row][n])
    for (int k = 0; k < POOLS; k += 2) {
        int32_t *of_pools = table->pairs[k / 2], *of_predictions = table->pairs[(POOLS + k) / 2];
        VECTORISED CELLS of_pools[n] = pair_of(NAMED(logarithm)(SUM(POOLS + k)), NAMED(logarithm)(SUM(POOLS + k + 1)));
        VECTORISED CELLS {
            const double a = table->predictions[k][n] = SUM(k), b = table->predictions[k + 1][n] = SUM(k + 1);
            of_predictions[n] = pair_of(NAMED(logarithm)(__builtin_fabs(a)), NAMED(logarithm)(__builtin_fabs(b)));
        }
    }
#undef SUM
    CELLS table->first_log[n] = table->pairs[0][n] & 0xFFFF;
}

/* From the taps to the scales and the means, which lack the bias and the remainder. */
APART void NAMED(run_network)(const Pass *pass, bool wide, int count, Table *table) {
    const Model *model = pass->model;
    IntegerRow *inputs = table->pairs, *sums = table->sums;
    if (wide) NAMED(describe)(pass, true, count, table);
    else NAMED(describe)(pass, false, count, table);
    NAMED(integer_layer)(model->first, pass->first_bias, FIRST_LAYER, inputs, POOLS, count, sums);
    for (int k = 0; k < FIRST_LAYER / 2; k++) NAMED(activate)(sums + 2 * k, inputs[k]);
    NAMED(integer_layer)(model->second, model->second_bias, SECOND_LAYER, inputs, FIRST_LAYER / 2, count, sums);
    for (int k = 0; k < SECOND_LAYER / 2; k++) NAMED(activate)(sums + 2 * k, inputs[k]);
    NAMED(integer_layer)(model->last, model->last_bias, LAST_LAYER, inputs, SECOND_LAYER / 2, count, sums);

    double totals[CHUNK] = {0};
    for (int k = 0; k < POOLS; k++) CELLS totals[n] += clamp(sums[1 + k][n] >> 4, -GATE_LIMIT, GATE_LIMIT) * table->predictions[k][n];
    CELLS {
        const double mean = totals[n] * 0x1p-16 + 0.5, limit = MEAN_LIMIT;
        table->means[n] = (int32_t)(CLAMP(mean, -limit, limit) + limit) - MEAN_LIMIT; /* rounds down */
        table->scales[n] = clamp(((sums[0][n] >> 4) + 16 * table->first_log[n]) >> 8, 0, SCALES - 1);
    }
}

/* For `chunks` chunks of places, from the chunk `first` on. */
TARGET static void NAMED(forecast)(const Pass *pass, size_t first, int chunks, Table *table) {
    const Plane *own = pass->band->own;
    int flat_places = 0; /* how many of the table's results are known to be those of taps that are all 0 */
    for (size_t chunk = first; chunk < first + chunks; chunk++) {
        const int row = (int)(chunk / pass->chunks_a_row), column = (int)(chunk % pass->chunks_a_row) * CHUNK;
        const int y = FIRST_ROW[pass->number] + 2 * row, x = FIRST_COLUMN[pass->number] + 2 * column;
        const int count = least(CHUNK, pass->places.right - column);
        const int32_t bits = NAMED(gather_all)(pass, y, x, count, table);
        if (bits || count > flat_places) {
            NAMED(run_network)(pass, bits > INT16_MAX, count, table);
            flat_places = bits ? 0 : count;
        }
        const int32_t *remainders = row_of(own, y) + x, bias = own->bias;
        Forecast *restrict out = pass->forecasts + (size_t)row * pass->places.right + column;
        for (int n = 0; n < count; n++) {
            const int mean = table->means[n] + 4 * (bias - remainders[2 * n]), scale = table->scales[n];
            const int centre = (mean + 8) >> 4, fraction = mean - 16 * centre;
            const int chosen = scale < FINE_SCALES ? FRACTIONS * scale + __builtin_abs(fraction) : scale + TABLES - SCALES;
            out[n] = (Forecast){centre, fraction < 0 ? -1 : 1, (uint16_t)chosen};
        }
    }
}
