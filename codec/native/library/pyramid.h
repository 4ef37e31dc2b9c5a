/* The pyramid of docs/format/wavelet.md, whose names and numbers these are. Chunks W, L and A share it. */

#pragma once
#include "image.h"
#include "vectors.h"

enum {
    TOP_LEVEL = 6, ORIENTATIONS = 3, PASSES = 4, KINDS = ORIENTATIONS * PASSES, MOST_CHANNELS = 3,
    QUARTER_BITS = 2,        /* bands hold quarters of a coefficient */
    SAMPLE_LIMIT = 1 << 30,  /* of a low band */
    TAPS = 71, POOLS = 16, FIRST_LAYER = 48, SECOND_LAYER = 32,
    LAST_LAYER = 20,         /* 1 + POOLS outputs, filled up to whole groups */
    TABLES = 272, TOKENS = 96,
    RESTORER_LAYERS = 5, RESTORER_INPUTS = 16, RESTORER_WIDTH = 32, RESTORER_OUTPUTS = 12, /* the last input is 0 */
    MOST_ACTIVATION = 2047, WEIGHT_BITS = 8,
};

/* ---- The weights, as make_weights.py lays them out ---- */

/* A matrix for `add_products`: (outputs / GROUP, inputs / 2, GROUP) pairs. */
#define PAIRED(name, outputs, inputs) int32_t name[(outputs) * (inputs) / 2]

typedef struct {
    int32_t predictors[KINDS][POOLS][TAPS], pools[KINDS][POOLS][TAPS];
    PAIRED(first, FIRST_LAYER, 2 * POOLS);
    int32_t kind_bias[KINDS][FIRST_LAYER], level_bias[TOP_LEVEL + 1][FIRST_LAYER], channel_bias[MOST_CHANNELS][FIRST_LAYER];
    PAIRED(second, SECOND_LAYER, FIRST_LAYER);
    int32_t second_bias[SECOND_LAYER];
    PAIRED(last, LAST_LAYER, SECOND_LAYER);
    int32_t last_bias[LAST_LAYER];
    uint32_t tables[TABLES][TOKENS];
} Model;

/* A kernel's inputs are in the order (pair of channels, dy, dx). */
typedef struct {
    PAIRED(first, RESTORER_WIDTH, 9 * RESTORER_INPUTS);
    PAIRED(middle[RESTORER_LAYERS - 2], RESTORER_WIDTH, 9 * RESTORER_WIDTH);
    PAIRED(last, RESTORER_OUTPUTS, 9 * RESTORER_WIDTH);
    int32_t biases[RESTORER_LAYERS][RESTORER_WIDTH];
} Restorer;

typedef struct {
    Model lossy, lossless;
    Restorer restorer;
} WaveletWeights;

const WaveletWeights *mt_wavelet_weights(Call *call, int id);

/* ---- Bands and levels ---- */

typedef struct {
    int32_t *values; /* PLANE_SLACK more can be read on either side */
    int32_t rows, columns;
    int32_t bias;
} Plane;

enum { PLANE_SLACK = 2 * CHUNK + 16 };

static inline int32_t *row_of(const Plane *plane, int y) { return plane->values + (ptrdiff_t)y * plane->columns; }
static inline bool has_places(const Plane *plane) { return plane->rows && plane->columns; }

static inline int32_t nearest(const Plane *plane, int y, int x) {
    return row_of(plane, clamp(y, 0, plane->rows - 1))[clamp(x, 0, plane->columns - 1)];
}

static inline int64_t clip(int64_t value, int64_t limit) { return value < -limit ? -limit : value > limit ? limit : value; }

/* The format's `mul`. */
static inline int64_t times(int64_t value, int32_t factor) { return (value * factor + (1 << 23)) >> 24; }

typedef struct {
    int32_t low_gain, high_gain;
    int step_count;
    int32_t steps[4]; /* in the order of merging. The last is on the odd places, and their parities alternate. */
    int fraction_bits;
} Wavelet;

extern const Wavelet mt_cdf_97, mt_interpolating;

typedef struct {
    const Wavelet *wavelet;
    Shape shape; /* of the planes that merging gives */
    Plane low[MOST_CHANNELS], details[MOST_CHANNELS][ORIENTATIONS];
} Level;

/* pyramid.c. Decodes a stream as far as the level `finest`. */
bool mt_read_pyramid(Call *call, Bytes stream, Shape shape, const Wavelet *wavelet, const Model *model, int finest, Level *level);
void mt_release_level(Call *call, const Level *level);

/* merging.c. Merges a part of a level, tile by tile, and hands each tile to `sink`, perhaps in several threads at once.
 * There is a plane for each channel, which begins at the tile's top left; its `columns` is the step between rows.
 * The sink may change them. */
typedef void Sink(const void *job, const Plane *planes, Box tile);
bool mt_merge_level(Call *call, const Level *level, const Restorer *restorer, Box area, Sink *sink, const void *job);

/* restoration.c. RESTORER_OUTPUTS planes of corrections for a box of the bands, laid out as for a `Sink`. */
bool mt_restore(Call *call, const Restorer *restorer, const Level *level, Box box, Plane *corrections);

/* ---- forecast.c ---- */

static const uint8_t FIRST_ROW[PASSES] = {0, 1, 0, 1}, FIRST_COLUMN[PASSES] = {0, 1, 1, 0};

/* A band that is being read, and the planes that its taps look at. NULL stands for one that does not exist. */
typedef struct {
    int level, channel, orientation;
    Plane *own;
    const Plane *siblings[2], *earlier[2], *parent, *guide;
} Band;

typedef struct {
    int32_t centre;
    int16_t lean;
    uint16_t table;
} Forecast;

/* The rows and columns of places that a pass has. */
static inline Box places_of(const Plane *plane, int pass) {
    return (Box){0, 0, (plane->rows + 1 - FIRST_ROW[pass]) / 2, (plane->columns + 1 - FIRST_COLUMN[pass]) / 2};
}

/* For each place of a pass, in raster order. */
bool mt_forecast(Call *call, const Model *model, const Band *band, int pass, Forecast *forecasts);
