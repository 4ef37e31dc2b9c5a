/* The model of docs/format/wavelet.md: from a place's taps to its centre, lean and table. */

#include "pyramid.h"

enum {
    MOST_PAIRS = (TAPS + 1) / 2,
    SCALES = 80, FINE_SCALES = 24, FRACTIONS = 9,
    GATE_LIMIT = 4096, MEAN_LIMIT = 1 << 25,
    PLACES_A_TASK = 8192, /* about a millisecond's work */
};
static const uint8_t PASS_OF_PARITIES[2][2] = {{0, 2}, {3, 1}};

typedef enum { UNBIASED, PARENT, GUIDE } TapSource;

typedef struct {
    TapSource source;
    const Plane *plane;
    int dy, dx;
} Tap;

/* One pass of one band. It lists only the taps that can be other than 0, and the weights of those. */
typedef struct {
    const Model *model;
    const Band *band;
    int number;
    Box places;
    int chunks_a_row, chunks_a_task;
    Tap taps[TAPS];
    int tap_count;
    PAIRED(predictors, POOLS, 2 * MOST_PAIRS);
    PAIRED(pools, POOLS, 2 * MOST_PAIRS);
    int32_t first_bias[FIRST_LAYER];
    Forecast *forecasts;
} Pass;

/* A task's working memory, for one chunk of places. */
typedef struct {
    IntegerRow taps[2 * MOST_PAIRS];
    IntegerRow pairs[MOST_PAIRS], size_pairs[MOST_PAIRS]; /* a layer's inputs */
    IntegerRow sums[4 * POOLS];                           /* its outputs */
    IntegerRow first_log;
    IntegerRow means, scales;
    double predictions[POOLS][CHUNK];
} Table;

#define LOOPS "forecast_loops.h"
#include "instruction_sets.h"

/* Lists the live taps, and returns the number that each has in the model. */
static void list_taps(Pass *pass, uint8_t *numbers) {
    const Band *band = pass->band;
    const struct { const Plane *plane; TapSource source; int first, last, step; } groups[] = {
        {band->own, UNBIASED, -2, 2, 1},        {band->siblings[0], UNBIASED, -1, 1, 1}, {band->siblings[1], UNBIASED, -1, 1, 1},
        {band->earlier[0], UNBIASED, -1, 1, 1}, {band->earlier[1], UNBIASED, -1, 1, 1},  {band->parent, PARENT, -1, 1, 2},
        {band->guide, GUIDE, -1, 2, 1},
    };
    int number = 0;
    for (size_t g = 0; g < sizeof groups / sizeof *groups; g++)
        for (int dy = groups[g].first; dy <= groups[g].last; dy += groups[g].step)
            for (int dx = groups[g].first; dx <= groups[g].last; dx += groups[g].step) {
                const bool is_own = g == 0;
                if ((is_own && !((dy | dx) & 1)) || (groups[g].source == GUIDE && !dy && !dx)) continue;
                const int its_pass = PASS_OF_PARITIES[(FIRST_ROW[pass->number] + dy) & 1][(FIRST_COLUMN[pass->number] + dx) & 1];
                if (groups[g].plane && has_places(groups[g].plane) && (!is_own || its_pass < pass->number)) {
                    numbers[pass->tap_count] = (uint8_t)number;
                    pass->taps[pass->tap_count++] = (Tap){groups[g].source, groups[g].plane, dy, dx};
                }
                number++;
            }
}

static void pair_up(const int32_t matrix[POOLS][TAPS], const uint8_t *numbers, int count, int32_t *paired) {
    for (int group = 0; group < POOLS; group += GROUP)
        for (int k = 0; k < count; k += 2)
            for (int o = group; o < group + GROUP; o++)
                *paired++ = pair_of(matrix[o][numbers[k]], k + 1 < count ? matrix[o][numbers[k + 1]] : 0);
}

static bool forecast_chunks(Call *call, const void *job, size_t index) {
    const Pass *pass = job;
    Table *table = mt_allocate_zeros(call, 1, sizeof *table);
    TRY(table);
    const size_t first = index * pass->chunks_a_task, rest = (size_t)pass->places.bottom * pass->chunks_a_row - first;
    WIDEST(call->lanes, forecast)(pass, first, rest < (size_t)pass->chunks_a_task ? (int)rest : pass->chunks_a_task, table);
    return true;
}

bool mt_forecast(Call *call, const Model *model, const Band *band, int number, Forecast *forecasts) {
    Pass pass = {model, band, number, places_of(band->own, number), .forecasts = forecasts};
    if (is_empty(pass.places)) return true;
    uint8_t numbers[TAPS];
    list_taps(&pass, numbers);
    const int kind = PASSES * band->orientation + number;
    pair_up(model->predictors[kind], numbers, pass.tap_count, pass.predictors);
    pair_up(model->pools[kind], numbers, pass.tap_count, pass.pools);
    for (int i = 0; i < FIRST_LAYER; i++)
        pass.first_bias[i] = model->kind_bias[kind][i] + model->level_bias[band->level][i] + model->channel_bias[band->channel][i];
    pass.chunks_a_row = ceil_div(pass.places.right, CHUNK), pass.chunks_a_task = PLACES_A_TASK / CHUNK;
    const size_t chunks = (size_t)pass.places.bottom * pass.chunks_a_row;
    return mt_in_parallel(call, forecast_chunks, &pass, (chunks + pass.chunks_a_task - 1) / pass.chunks_a_task, call->threads);
}
