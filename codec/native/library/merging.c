/* Merges a level's bands, by the lifting steps of docs/format/wavelet.md. */

#include "pyramid.h"

const Wavelet mt_cdf_97 = {14593904, 19287161, 4, {7440810, 14812790, -888859, -26610918}, .fraction_bits = 8};
const Wavelet mt_interpolating = {1 << 24, 1 << 24, 1, {-(1 << 23)}, .fraction_bits = 2};

enum {
    /* Places of the bands. A tile is merged with this many more on each side, as if the bands ended there: each step
     * spreads that error by one sample, so it does not reach the tile. */
    HALO = 2,
    TILE_HEIGHT = 192, TILE_WIDTH = 384, /* merged samples. Smaller ones would spend more on the restorer's margin. */
};

typedef struct {
    const Level *level;
    const Restorer *restorer;
    Box area;
    int columns; /* of tiles */
    Sink *sink;
    const void *sink_job;
} Merging;

/* Merges a line of `length` items, whose low and high halves are already interleaved. An item is `width` numbers: a row of a
 * plane to merge its columns, or one number to merge a row. */
static inline __attribute__((always_inline)) void merge_line(const Wavelet *wavelet, int64_t *line, int length, const int width) {
    if (length == 1) return;
    for (int i = 0; i < length; i++) {
        const int32_t gain = i % 2 ? wavelet->high_gain : wavelet->low_gain;
        for (int x = 0; x < width; x++) line[i * width + x] = times(line[i * width + x], gain);
    }
    for (int step = 0; step < wavelet->step_count; step++) {
        const int32_t factor = wavelet->steps[step];
        for (int i = (wavelet->step_count - step) % 2; i < length; i += 2) {
            const int64_t *before = line + (i ? i - 1 : 1) * width, *after = line + (i + 1 < length ? i + 1 : i - 1) * width;
            for (int x = 0; x < width; x++) line[i * width + x] -= times(before[x] + after[x], factor);
        }
    }
    for (int i = 0; i < length * width; i++) line[i] = clip(line[i], SAMPLE_LIMIT);
}

/* Fills `samples`, which stand for the box `window` of the merged plane. `corrections` may be NULL. */
static void merge_channel(const Level *level, int channel, const Plane *corrections, Box window, int64_t *samples) {
    const int width = width_of(window), detail_unit = 1 << (level->wavelet->fraction_bits - QUARTER_BITS);
    for (int y = 0; y < height_of(window); y++) {
        int64_t *line = samples + y * width;
        for (int parity = 0; parity < least(2, width); parity++) {
            const int band = 2 * (y % 2) + parity, unit = band ? detail_unit : 1, count = (width + 1 - parity) / 2;
            const Plane *plane = band ? &level->details[channel][band - 1] : &level->low[channel];
            const int32_t *values = row_of(plane, (window.top + y) / 2) + window.left / 2;
            const int32_t *added = corrections ? row_of(&corrections[4 * channel + band], y / 2) : NULL;
            for (int x = 0; x < count; x++) line[2 * x + parity] = values[x] * unit + (added ? added[x] : 0);
        }
        merge_line(level->wavelet, line, width, 1);
    }
    merge_line(level->wavelet, samples, height_of(window), width);
}

static bool merge_tile(Call *call, const void *job, size_t index) {
    const Merging *merging = job;
    const Level *level = merging->level;
    const int top = merging->area.top + (int)(index / merging->columns) * TILE_HEIGHT;
    const int left = merging->area.left + (int)(index % merging->columns) * TILE_WIDTH;
    const Box tile = common_part((Box){top, left, top + TILE_HEIGHT, left + TILE_WIDTH}, merging->area);
    const Box window = common_part(pixels_of(grown(cells_over(tile, 2), HALO), 2), whole_of(level->shape));

    Plane corrections[RESTORER_OUTPUTS], planes[MOST_CHANNELS];
    if (merging->restorer) TRY(mt_restore(call, merging->restorer, level, cells_over(window, 2), corrections));
    int64_t *samples = mt_allocate(call, height_of(window) * width_of(window), sizeof *samples);
    for (int channel = 0; channel < level->shape.channels; channel++) {
        planes[channel] = (Plane){mt_allocate(call, height_of(tile) * width_of(tile), sizeof(int32_t)), height_of(tile), width_of(tile), 0};
        TRY(is_well(call));
        merge_channel(level, channel, merging->restorer ? corrections : NULL, window, samples);
        for (int y = tile.top; y < tile.bottom; y++) {
            const int64_t *line = samples + (y - window.top) * width_of(window) + (tile.left - window.left);
            int32_t *out = row_of(&planes[channel], y - tile.top);
            for (int x = 0; x < width_of(tile); x++) out[x] = (int32_t)line[x];
        }
    }
    merging->sink(merging->sink_job, planes, tile);
    return true;
}

bool mt_merge_level(Call *call, const Level *level, const Restorer *restorer, Box area, Sink *sink, const void *job) {
    const Merging merging = {level, restorer, area, ceil_div(width_of(area), TILE_WIDTH), sink, job};
    return mt_in_parallel(call, merge_tile, &merging, (size_t)ceil_div(height_of(area), TILE_HEIGHT) * merging.columns, call->threads);
}
