/* The parts of chunk F, which docs/format/fields.md specifies:
 *
 *     field_chunk.c    reads it
 *     field_filters.c  from the spectra to kernels
 *     fields.c         the drawing */

#pragma once
#include "fourier.h"
#include "stages.h"

enum { MOST_FIELD_REGIONS = 32, MOST_FIELD_KINDS = 124, MOST_FIELDS = 3, DEEPEST = 8, EDGE_UNIT = 8 };

/* The model of one field. */
typedef struct {
    int size, gain, floor;
    int32_t coefficients[MOST_OFFSETS]; /* of a GMRF */
    const int8_t *texton;
} FieldModel;

typedef struct {
    int density, balance, edge, field_count;
    float shares[3];
    FieldModel fields[MOST_FIELDS];
} FieldRegion;

typedef struct {
    int depth;
    const FieldRegion *region;
} FieldKind;

struct Fields {
    Shape shape;
    int rows, columns; /* of blocks */
    bool is_restored;  /* the file has a texture layer, whose mean has strengthened the weakened bands already */
    FieldRegion regions[MOST_FIELD_REGIONS];
    FieldKind kinds[1 + MOST_FIELD_KINDS]; /* the first stands for none */
    uint8_t *map;
    const int8_t *strengths;
    Map near; /* the superblocks whose pixels the regions' mean depends on */
};

/* Blocks beyond the picture repeat the nearest one. */
static inline size_t block_index(const Fields *fields, int row, int column) {
    return (size_t)clamp(row, 0, fields->rows - 1) * fields->columns + clamp(column, 0, fields->columns - 1);
}

/* A kernel. Transfer functions are large, so where a file has very many, some are made anew each time they are needed. */
typedef struct {
    Taps *taps;       /* NULL if it is not drawn */
    Square *transfer; /* or NULL */
} Filter;

typedef struct {
    Filter filters[MOST_FIELDS];
    const float *quantiles[MOST_FIELDS];
    float down, across; /* the weights of a pixel's neighbours at a border */
} KindFilters;

typedef struct {
    Fourier fourier;
    Filter means[1 + DEEPEST]; /* by depth */
    KindFilters kinds[1 + MOST_FIELD_KINDS];
} FieldFilters;

/* For the kinds of a box of blocks. */
FieldFilters *mt_field_filters(Call *call, const Fields *fields, Box blocks);
