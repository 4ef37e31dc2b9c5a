/* Reads the bands of a pyramid from its stream. */

#include "pyramid.h"

#include "range_decoder.h"

enum { PLAIN_TOKENS = 16, BIAS_BITS = 6, COEFFICIENT_LIMIT = 1 << 21, GUIDE_LIMIT = COEFFICIENT_LIMIT << QUARTER_BITS };
#define READING_SHARE 0.7f /* of a pyramid's time, roughly; merging its last level takes the rest */

typedef struct {
    Call *call;
    RangeDecoder coder;
    const Wavelet *wavelet;
    const Model *model;
    float share_of_a_place; /* for progress */
} Stream;

const WaveletWeights *mt_wavelet_weights(Call *call, int id) {
    size_t words;
    const int32_t *weights = mt_weights(call, "wavelet", id, "wavelet weights", &words);
    if (weights && words != sizeof(WaveletWeights) / sizeof *weights)
        return mt_host_failed(call, MOTTLE_HOST_FAILED, "load the weights"), NULL;
    return (const WaveletWeights *)weights;
}

static bool new_plane(Call *call, int rows, int columns, Plane *plane) {
    int32_t *memory = mt_allocate_zeros(call, (uint64_t)rows * columns + 2 * PLANE_SLACK, sizeof *memory);
    TRY(memory);
    *plane = (Plane){memory + PLANE_SLACK, rows, columns, 0};
    return true;
}

static void release_plane(Call *call, const Plane *plane) {
    if (plane->values) mt_release(call, plane->values - PLANE_SLACK);
}

void mt_release_level(Call *call, const Level *level) {
    for (int channel = 0; channel < level->shape.channels; channel++) {
        release_plane(call, &level->low[channel]);
        for (int orientation = 0; orientation < ORIENTATIONS; orientation++) release_plane(call, &level->details[channel][orientation]);
    }
}

/* ---- One band ---- */

static bool read_pass(Stream *stream, const Band *band, int pass, Forecast *forecasts, uint8_t *tokens) {
    const Box places = places_of(band->own, pass);
    const size_t count = (size_t)places.bottom * places.right;
    mt_begin_stage(stream->call, stream->share_of_a_place * count);
    TRY(mt_forecast(stream->call, stream->model, band, pass, forecasts));
    RangeDecoder coder = stream->coder; /* a copy, which can stay in registers */

    /* The tokens come table by table. */
    size_t counts[TABLES] = {0};
    const uint8_t *next_token[TABLES];
    for (size_t i = 0; i < count; i++) counts[forecasts[i].table]++;
    for (int table = 0; table < TABLES; table++) {
        next_token[table] = tokens;
        for (size_t i = 0; i < counts[table]; i++) *tokens++ = (uint8_t)read_symbol(&coder, stream->model->tables[table]);
    }

    for (int row = 0; row < places.bottom; row++) {
        int32_t *values = row_of(band->own, FIRST_ROW[pass] + 2 * row) + FIRST_COLUMN[pass];
        for (int column = 0; column < places.right; column++, forecasts++) {
            const int token = *next_token[forecasts->table]++, bits = (token >> 2) - 2;
            const int rank = token < PLAIN_TOKENS ? token : ((4 + token % 4) << bits) + read_bits(&coder, bits);
            const int distance = (rank + 1) / 2 * (rank % 2 * 2 - 1);
            values[2 * column] += 4 * (int32_t)clip(forecasts->centre + forecasts->lean * distance, COEFFICIENT_LIMIT);
        }
    }
    stream->coder = coder;
    return true;
}

/* The band's plane holds its remainders. */
static bool read_band(Stream *stream, const Band *band) {
    Call *call = stream->call;
    RangeDecoder *coder = &stream->coder;
    if (!has_places(band->own)) return true;
    if (read_bits(coder, 1)) {
        if (read_bits(coder, 1)) band->own->bias = read_bits(coder, BIAS_BITS) - (1 << (BIAS_BITS - 1));
        const Box most = places_of(band->own, 0);
        Forecast *forecasts = mt_allocate(call, (uint64_t)most.bottom * most.right, sizeof *forecasts);
        uint8_t *tokens = mt_allocate(call, most.bottom, most.right);
        TRY(is_well(call));
        for (int pass = 0; pass < PASSES && !coder->invalid; pass++) TRY(read_pass(stream, band, pass, forecasts, tokens));
        mt_release(call, forecasts), mt_release(call, tokens);
    } else {
        mt_begin_stage(call, stream->share_of_a_place * band->own->rows * band->own->columns);
    }
    return !coder->invalid || mt_damaged(call, "the wavelet stream is invalid");
}

/* Only the last bits of these sums matter, so they may wrap round. */
static inline uint32_t mean_of(uint32_t a, uint32_t b) { return (a + b) >> 1; }

static inline uint32_t across(const int32_t *row, int x, int columns) { return mean_of(row[x], row[least(x + 1, columns - 1)]); }

static void set_remainders(const Plane *low, const Plane *details, int orientation) {
    const Plane *band = &details[orientation];
    const int columns = band->columns, low_columns = low->columns;
    for (int y = 0; y < band->rows; y++) {
        const int below = least(y + 1, low->rows - 1);
        const int32_t *upper = row_of(low, y), *lower = row_of(low, below);
        int32_t *out = row_of(band, y);
        if (orientation == 0)
            for (int x = 0; x < columns; x++) out[x] = -across(upper, x, low_columns) & 3;
        else if (orientation == 1)
            for (int x = 0; x < columns; x++) out[x] = -mean_of(upper[x], lower[x]) & 3;
        else
            for (int x = 0; x < columns; x++) {
                const uint32_t down = mean_of(row_of(details, y)[x] + across(upper, x, low_columns),
                                              row_of(details, below)[x] + across(lower, x, low_columns));
                out[x] = -(across(row_of(&details[1], y), x, low_columns) + down) & 3;
            }
    }
}

/* ---- The levels ---- */

static Shape shape_at(Shape shape, int level) {
    shape.height = ceil_div(shape.height, 1 << level), shape.width = ceil_div(shape.width, 1 << level);
    return shape;
}

static void sum_differences(const Plane *plane, const Wavelet *wavelet) {
    const int unit = 1 << (wavelet->fraction_bits - QUARTER_BITS);
    int64_t first = 0;
    for (int y = 0; y < plane->rows; y++) {
        int32_t *row = row_of(plane, y);
        int64_t sum = first;
        first += row[0];
        for (int x = 0; x < plane->columns; x++) row[x] = (int32_t)clip((sum += row[x]) * unit, SAMPLE_LIMIT);
    }
}

/* The low bands of the coarsest level that has details. */
static bool read_top(Stream *stream, Shape shape, Plane *low) {
    for (int channel = 0; channel < shape.channels; channel++) {
        TRY(new_plane(stream->call, shape.height, shape.width, &low[channel]));
        Band band = {TOP_LEVEL, channel, 0, .own = &low[channel]};
        for (int i = 0; i < channel; i++) band.earlier[i] = &low[i];
        TRY(read_band(stream, &band));
    }
    for (int channel = 0; channel < shape.channels; channel++) sum_differences(&low[channel], stream->wavelet);
    return true;
}

/* One channel's details. `coarser` holds those of the level before, if there is one. */
static bool read_details(Stream *stream, int number, int channel, const Level *coarser, Level *level) {
    const Plane *low = &level->low[channel];
    Plane guide, *details = level->details[channel];
    TRY(new_plane(stream->call, low->rows, low->columns, &guide));
    const int shift = stream->wavelet->fraction_bits - QUARTER_BITS;
    for (size_t i = 0, count = (size_t)low->rows * low->columns; i < count; i++)
        guide.values[i] = clamp(low->values[i] >> shift, -GUIDE_LIMIT, GUIDE_LIMIT);

    for (int orientation = 0; orientation < ORIENTATIONS; orientation++) {
        const int rows = orientation == 0 ? low->rows : level->shape.height - low->rows;
        const int columns = orientation == 1 ? low->columns : level->shape.width - low->columns;
        TRY(new_plane(stream->call, rows, columns, &details[orientation]));
        if (stream->wavelet == &mt_interpolating) set_remainders(low, details, orientation);
        Band band = {number, channel, orientation, &details[orientation], .parent = &coarser->details[channel][orientation], .guide = &guide};
        for (int i = 0; i < orientation; i++) band.siblings[i] = &details[i];
        for (int i = 0; i < channel; i++) band.earlier[i] = &level->details[i][orientation];
        TRY(read_band(stream, &band));
    }
    release_plane(stream->call, &guide);
    return true;
}

static void store_low_bands(const void *job, const Plane *planes, Box tile) {
    const Level *finer = job;
    for (int channel = 0; channel < finer->shape.channels; channel++)
        for (int y = tile.top; y < tile.bottom; y++)
            memcpy(row_of(&finer->low[channel], y) + tile.left, row_of(&planes[channel], y - tile.top), width_of(tile) * sizeof(int32_t));
}

bool mt_read_pyramid(Call *call, Bytes data, Shape shape, const Wavelet *wavelet, const Model *model, int finest, Level *level) {
    if (data.size % sizeof(uint32_t)) return mt_damaged(call, "the wavelet stream ends inside a word");
    const Shape last = shape_at(shape, finest);
    Stream stream = {call, range_decoder(data, false), wavelet, model, READING_SHARE / last.height / last.width / shape.channels};
    Level coarser = {0};
    *level = (Level){wavelet, .shape = shape_at(shape, TOP_LEVEL - 1)};
    TRY(read_top(&stream, shape_at(shape, TOP_LEVEL), level->low));
    for (int number = TOP_LEVEL - 1;; number--) {
        for (int channel = 0; channel < shape.channels; channel++) TRY(read_details(&stream, number, channel, &coarser, level));
        mt_release_level(call, &coarser);
        if (number == finest) break;
        coarser = *level;
        *level = (Level){wavelet, .shape = shape_at(shape, number - 1)};
        for (int channel = 0; channel < shape.channels; channel++)
            TRY(new_plane(call, coarser.shape.height, coarser.shape.width, &level->low[channel]));
        mt_begin_stage(call, 0);
        TRY(mt_merge_level(call, &coarser, NULL, whole_of(coarser.shape), store_low_bands, level));
    }
    mt_begin_stage(call, 1 - READING_SHARE);
    return true;
}
