#include "machine.h"

#include "colour.h"
#include "maths.h"
#include "noise.h"
#include "vectors.h"

enum {
    HOP = 4,            /* samples between windows */
    WINDOW = 8,         /* samples along a window */
    OVERHANG = 2,       /* samples by which the outermost windows overhang a plane */
    LARGEST_RATIO = 16, /* of resampling */
    ENLARGING_TAPS = 5, /* a cell and two neighbours on either side */
    LINE = (CHUNK + 2) * LARGEST_RATIO, /* the most samples of one row that a chunk reads */
};

/* In the order of graph.py's `Code`. */
enum {
    LOAD, PATCHES, ENLARGE, SHRINK, PIXELS, NOISE, PARITY,
    LINEAR, COPY, ADD, SUBTRACT, MULTIPLY, MULTIPLY_ADD, DIVIDE, AFFINE, CLIP, EXP, LOG, SQRT, TANH, ROUND, TOTAL,
    STORE, OVERLAP, ADD_TO_PIXELS,
};

/* Cells in memory: a port, or a buffer, whose rows wrap around. A buffer's rows are whole vectors, and a chunk may read
 * beyond them into LINE floats of slack. */
typedef struct {
    float *data;
    ptrdiff_t row_step, channel_step;
    int32_t ring, first_row, first_column; /* rows held, and the cell at data[0]; a port has no ring */
    uint64_t ring_reciprocal;              /* 2^32 / ring, rounded up */
    Box valid;                             /* reads beyond it repeat its edge, and writes are dropped */
    float *carry;                          /* if windows overlap in it: the patches of the last cell of the chunk before */
} Grid;

/* The cells being worked on. */
typedef struct {
    const Job *job;
    const Grid *grids; /* the ports, then the buffers */
    Box tile, stage;   /* in pixels, and in cells */
    int32_t size, row, column, count;
    bool with_optional;
} Place;

/* The start of a row in memory, for channel 0. A tile has few rows, so the product gives the exact quotient. */
static inline __attribute__((always_inline)) float *row_at(const Grid *grid, int row) {
    const uint32_t count = row - grid->first_row, turns = (uint32_t)(count * grid->ring_reciprocal >> 32);
    return grid->data + (ptrdiff_t)(count - turns * grid->ring) * grid->row_step;
}

/* Where channel 0 of a cell is. The row is clamped; the column must be valid. */
static inline __attribute__((always_inline)) float *cell_of(const Grid *grid, int row, int column) {
    return row_at(grid, clamp(row, grid->valid.top, grid->valid.bottom - 1)) + (column - grid->first_column);
}

/* A run of samples in each row of a grid, which may begin before the grid or end after it. */
typedef struct {
    int start;     /* the nearest valid column to its first */
    int first, end; /* which of its samples are valid. There is always one: if need be, the nearest stands in. */
    int length;    /* that will be read */
    bool is_direct; /* it can be read where it lies */
} Run;

/* Of `length` samples from `column` on, only the first `needed` matter. */
static inline __attribute__((always_inline)) Run run_of(const Grid *grid, int column, int needed, int length) {
    const int first = clamp(grid->valid.left - column, 0, length - 1), end = clamp(grid->valid.right - column, first + 1, length);
    const bool is_direct = column >= grid->valid.left && column + (grid->ring ? needed : length) <= grid->valid.right;
    return (Run){clamp(column, grid->valid.left, grid->valid.right - 1), first, end, length, is_direct};
}

#define LOOPS "machine_loops.h"
#include "instruction_sets.h"

typedef void Execute(const Instruction *instructions, int count, const Place *at, Row *table);

/* The cells that a stage computes: the tile's and a margin, within the picture's superblocks. */
static Box cells_of(const Job *job, Box tile, const Stage *stage) {
    const Box extent = pixels_of(cells_over((Box){0, 0, job->height, job->width}, SUPERBLOCK), SUPERBLOCK);
    return common_part(grown(cells_over(tile, stage->size), stage->margin), cells_over(extent, stage->size));
}

/* A buffer's shape, without its memory. */
static Grid grid_for(const Buffer *buffer, Box cells) {
    const int overhang = buffer->overlapped ? OVERHANG : 0;
    const Box box = buffer->overlapped ? pixels_of(cells, HOP) : cells; /* it holds the samples under the stage's windows */
    const int columns = (buffer->overlapped ? HOP : 1) * ceil_div(width_of(cells), MOST_LANES) * MOST_LANES + MOST_LANES * (overhang > 0);
    return (Grid){.row_step = (ptrdiff_t)buffer->channels * columns, .channel_step = columns, .ring = buffer->ring,
                  .ring_reciprocal = (UINT32_MAX + (uint64_t)buffer->ring) / buffer->ring,
                  .first_row = box.top - overhang, .first_column = box.left - overhang, .valid = box};
}

static size_t carry_floats(const Buffer *buffer) { return buffer->overlapped ? buffer->channels * WINDOW * WINDOW : 0; }

/* Lays out the table and the buffers in one block of memory, which the result points to. */
static Row *lay_out(Call *call, const Job *job, Box tile, Grid *grids) {
    const Program *program = job->program;
    const Buffer *buffers = (const Buffer *)(program + 1);
    const Stage *stages = (const Stage *)(buffers + program->buffers);
    for (int i = 0; i < program->ports; i++) {
        const Port *port = &job->ports[i];
        *grids++ = (Grid){.data = port->cells, .row_step = port->columns, .channel_step = (ptrdiff_t)port->rows * port->columns,
                          .valid = {0, 0, port->rows, port->columns}};
    }
    size_t floats = (size_t)program->table_rows * CHUNK + LINE;
    for (int i = 0; i < program->buffers; i++) {
        grids[i] = grid_for(&buffers[i], cells_of(job, tile, &stages[buffers[i].stage]));
        floats += carry_floats(&buffers[i]) + grids[i].ring * grids[i].row_step;
    }
    Row *table = mt_allocate_zeros(call, floats, sizeof(float));
    if (!table) return NULL;
    float *next = table[program->table_rows];
    for (int i = 0; i < program->buffers; i++) {
        grids[i].carry = next, grids[i].data = next + carry_floats(&buffers[i]);
        next = grids[i].data + grids[i].ring * grids[i].row_step;
    }
    return table;
}

static bool needs_optional(const Place *at) {
    const Box pixels = pixels_of((Box){at->row, at->column, at->row + 1, at->column + at->count}, at->size);
    return mt_any_marked(at->job->wanted, grown(pixels, at->job->program->optional_reach));
}

bool mt_run_program(Call *call, const Job *job, Box tile) {
    const Program *program = job->program;
    const Stage *stages = (const Stage *)((const Buffer *)(program + 1) + program->buffers), *end = stages + program->stages;
    const bool has_optional = job->wanted && mt_any_marked(job->wanted, tile);
    Grid *grids = mt_allocate(call, program->ports + program->buffers, sizeof *grids);
    Row *table = grids ? lay_out(call, job, tile, grids) : NULL;
    TRY(table);

    /* In each band, a stage runs as far ahead as the later stages read: by its margin. So the bands begin above the
     * tile, where the stage with the widest margin has its first row. */
    Execute *const execute = WIDEST(call->lanes, execute);
    const int band = program->band;
    int lead = 0;
    for (const Stage *stage = stages; stage < end; stage++) lead = most(lead, 2 * stage->margin * stage->size);
    for (int top = tile.top - ceil_div(lead, band) * band; top < tile.bottom; top += band) {
        const Instruction *instructions = (const Instruction *)end;
        for (const Stage *stage = stages; stage < end; instructions += stage->instructions, stage++) {
            Place at = {.job = job, .grids = grids, .tile = tile, .stage = cells_of(job, tile, stage), .size = stage->size};
            const int first = most(top / stage->size + stage->margin, at.stage.top);
            const int last = least((top + band) / stage->size + stage->margin, at.stage.bottom);
            for (at.row = first; at.row < last; at.row++)
                for (at.column = at.stage.left; at.column < at.stage.right; at.column += CHUNK) {
                    at.count = least(CHUNK, at.stage.right - at.column);
                    at.with_optional = has_optional && needs_optional(&at);
                    execute(instructions, stage->instructions, &at, table);
                }
        }
    }
    mt_release(call, table), mt_release(call, grids);
    return true;
}
