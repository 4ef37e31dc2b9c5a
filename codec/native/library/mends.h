/* Chunk N: docs/format/mends.md. mend_chunk.c reads it, and mends.c draws it. */

#pragma once
#include "stages.h"

enum { CELL = 8, WHOLE = 4, MOST_KINDS = 63, POINT_SHAPES = 5, POINT_REACH = 4 };

typedef struct { uint8_t mean, noise, step; } Kind;

typedef struct {
    size_t cell; /* in reading order */
    int32_t y, x, shape, values[3];
} Point;

struct Mends {
    Shape shape;
    int rows, columns; /* of cells */
    Kind kinds[1 + MOST_KINDS];
    uint8_t *map;          /* the kind of each cell */
    size_t *coded_before;  /* for each row of cells and for the end: how many coded cells come before it */
    int16_t *coefficients; /* (planes, CELL, CELL, coded cells) */
    Point *points;
    size_t point_count;
    int point_step;
};

static inline Kind kind_at(const Mends *mends, int row, int column) { return mends->kinds[mends->map[(size_t)row * mends->columns + column]]; }
static inline size_t coded_cells(const Mends *mends) { return mends->coded_before[mends->rows]; }

/* One coefficient of every coded cell. */
static inline int16_t *coefficients_of(const Mends *mends, int plane, int v, int u) {
    return mends->coefficients + ((plane * CELL + v) * CELL + u) * coded_cells(mends);
}
