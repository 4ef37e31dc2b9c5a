/* Merges a level's bands, by the lifting steps of docs/format/wavelet.md. */

#include "pyramid.h"

const Wavelet mt_cdf_97 = {14593904, 19287161, 4, {7440810, 14812790, -888859, -26610918}, .fraction_bits = 8};
const Wavelet mt_interpolating = {1 << 24, 1 << 24, 1, {-(1 << 23)}, .fraction_bits = 2};

enum {
    /* Places of the bands. A tile is merged with this many more on each side, as if the bands ended there: each step
     * spreads that error by one sample, so it does not reach the tile. */
    HALO = 2,
    TILE_HEIGHT = 192, TILE_WIDTH = 384, /* merged samples. Smaller ones would spend more on the restorer's margin. */
    WIDEST_WINDOW = TILE_WIDTH + 4 * HALO + 2,
};

typedef struct {
    const Level *level;
    const Restorer *restorer;
    Box area;
    int columns; /* of tiles */
    Sink *sink;
    const void *sink_job;
} Merging;

/* A part of a band's row: `values` times `unit`, plus `added` unless that is NULL. */
typedef struct {
    const int32_t *values, *added;
    int32_t unit;
} BandRow;

#define LOOPS "merging_loops.h"
#include "instruction_sets.h"

/* Fills `plane`, which stands for the box `window` of the merged one. `corrections` may be NULL. */
static bool merge_channel(Call *call, const Level *level, int channel, const Plane *corrections, Box window, const Plane *plane) {
    const int height = height_of(window), width = width_of(window), half = (height + 1) / 2 + 2; /* rows, with the room that merging needs */
    int64_t *samples = mt_allocate(call, 2 * half * width, sizeof *samples);
    TRY(samples);
    int64_t *const halves[2] = {samples + width, samples + (half + 1) * width};
    for (int y = 0; y < height; y++) {
        BandRow rows[2];
        for (int band = 2 * (y % 2), odd = 0; odd < 2; odd++, band++) {
            const Plane *source = band ? &level->details[channel][band - 1] : &level->low[channel];
            rows[odd] = (BandRow){row_of(source, (window.top + y) / 2) + window.left / 2,
                                  corrections ? row_of(&corrections[4 * channel + band], y / 2) : NULL,
                                  band ? 1 << (level->wavelet->fraction_bits - QUARTER_BITS) : 1};
        }
        WIDEST(call->lanes, merge_row)(level->wavelet, rows, width, halves[y % 2] + y / 2 * width);
    }
    halves[1][height / 2 * width] = halves[0][(height + 1) / 2 * width] = 0; /* `interleave` may read one beyond a row */
    WIDEST(call->lanes, merge_line)(level->wavelet, halves, height, width);
    for (int y = 0; y < height; y++)
        WIDEST(call->lanes, interleave)(halves[y % 2] + y / 2 * width, width, height > 1 ? SAMPLE_LIMIT : INT32_MAX, row_of(plane, y));
    mt_release(call, samples);
    return true;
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
    for (int channel = 0; channel < level->shape.channels; channel++) {
        Plane *plane = &planes[channel];
        *plane = (Plane){mt_allocate(call, height_of(window) * (width_of(window) + 1), sizeof(int32_t)), height_of(window), width_of(window) + 1, 0};
        TRY(plane->values && merge_channel(call, level, channel, merging->restorer ? corrections : NULL, window, plane));
        plane->values = row_of(plane, tile.top - window.top) + (tile.left - window.left);
    }
    merging->sink(merging->sink_job, planes, tile);
    return true;
}

bool mt_merge_level(Call *call, const Level *level, const Restorer *restorer, Box area, Sink *sink, const void *job) {
    const Merging merging = {level, restorer, area, ceil_div(width_of(area), TILE_WIDTH), sink, job};
    return mt_in_parallel(call, merge_tile, &merging, (size_t)ceil_div(height_of(area), TILE_HEIGHT) * merging.columns, call->threads);
}
