/* Runs a formula's program on one tile. It is for speed alone: grids.py defines what each operation computes, and
 * program.py makes the programs. Nothing here knows the model or Python.
 *
 * A program is a list of stages. Each works on the cells of one grid, CHUNK neighbouring cells at a time: it loads
 * into a table of CHUNK columns, computes there, and stores. Stages hand rows to each other through ring buffers, and
 * all advance together by one narrow band of the picture, so the data stays in the processor's caches. */

#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "the noise is read from little-endian words"
#endif

enum {
    CHUNK = 48,         /* cells: three vectors of the widest instruction set */
    HOP = 4,            /* samples between windows */
    WINDOW = 8,         /* samples along a window */
    OVERHANG = 2,       /* samples by which the outermost windows overhang a plane */
    LARGEST_RATIO = 16, /* of resampling */
    ENLARGING_TAPS = 5, /* a cell and two neighbours on either side */
    GROUP = 4,          /* outputs of a matrix that are summed together */
    LINE = (CHUNK + 2) * LARGEST_RATIO, /* the most samples of one row that a chunk reads */
    CACHE_LINE = 64,    /* bytes */
};

/* In the order of program.py's `Code`. */
enum {
    LOAD, PATCHES, ENLARGE, SHRINK, PIXELS, NOISE, PARITY,
    LINEAR, COPY, ADD, SUBTRACT, MULTIPLY, DIVIDE, AFFINE, CLIP, EXP, LOG, SQRT, TANH, ROUND, TOTAL,
    STORE, OVERLAP, ADD_TO_PIXELS,
};

/* A program is these records of int32, in this order: one Header, its buffers, its stages, their instructions. */
typedef struct { int32_t ports, buffers, stages, table_rows, band; } Header; /* band: the largest cell's side */
typedef struct { int32_t channels, stage, overlapped, ring; } Buffer; /* ring: rows that must be held */
typedef struct { int32_t size, margin, instructions; } Stage; /* size: pixels a cell; margin: cells beyond the tile */
typedef struct {
    int32_t code;
    int32_t out, rows;       /* the rows of the table that it writes, or that it stores */
    int32_t a, a_rows;       /* its first operand's rows; for loads and stores, `a` is a grid */
    int32_t b, b_rows;       /* its second operand's, or two settings: see machine_loops.h */
    int32_t numbers;         /* where its weights begin */
} Instruction;

/* An array of the caller's: float cells as (channels, rows, columns), or pixels as (rows, columns, channels). */
typedef struct { void *data; int32_t channels, rows, columns, sample_bytes; } Port;

typedef struct { int32_t top, left, bottom, right; } Box;

typedef struct {
    const Header *program;
    const float *numbers;
    const Port *ports;
    int32_t height, width; /* of the picture, extended to whole superblocks */
    Box tile;              /* in pixels, on whole superblocks */
    float noise_gain;
} Job;

/* Cells in memory: a port, or a buffer, whose rows wrap around. */
typedef struct {
    float *data;
    ptrdiff_t row_step, channel_step;
    int32_t ring, first_row, first_column; /* rows held, and the cell at data[0] */
    Box valid;                             /* reads beyond it repeat its edge, and writes are dropped */
} Grid;

/* The cells being worked on. */
typedef struct {
    const Job *job;
    const Grid *grids; /* the ports, then the buffers */
    int32_t size, row, column, count;
    Box stage;
} Place;

typedef float Row[CHUNK];

static inline int least(int a, int b) { return a < b ? a : b; }
static inline int most(int a, int b) { return a > b ? a : b; }
static inline int clamp(int value, int low, int high) { return least(most(value, low), high); }

/* Where channel 0 of a cell is. The row is clamped; the column is not. */
static inline float *cell_of(const Grid *grid, int row, int column) {
    int held = (clamp(row, grid->valid.top, grid->valid.bottom - 1) - grid->first_row) % grid->ring;
    return grid->data + held * grid->row_step + (column - grid->first_column);
}

/* The loops are compiled once for each instruction set. */
#define NAMED(name) name##_portable
#define TARGET
#define LANES 4
#include "machine_loops.h"

#if defined(__x86_64__)
#define NAMED(name) name##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define LANES 8
#include "machine_loops.h"

#define NAMED(name) name##_avx512
#define TARGET __attribute__((target("avx512f,avx512dq,avx512bw,avx512vl,fma")))
#define LANES 16
#include "machine_loops.h"
#endif

/* The most floats that this processor's vectors hold. */
static int widest_lanes(void) {
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl"))
        return 16;
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return 8;
#endif
    return 4;
}

typedef void Execute(const Instruction *, int count, const Place *, Row *table);

static Execute *loops_for(int lanes) {
#if defined(__x86_64__)
    if (lanes == 16) return execute_avx512;
    if (lanes == 8) return execute_avx2;
#endif
    return execute_portable;
}

/* The cells that a stage computes: the tile's and a margin, within the picture. */
static Box cells_of(const Job *job, const Stage *stage) {
    const int size = stage->size, margin = stage->margin;
    return (Box){most(job->tile.top / size - margin, 0), most(job->tile.left / size - margin, 0),
                 least(job->tile.bottom / size + margin, job->height / size),
                 least(job->tile.right / size + margin, job->width / size)};
}

/* A buffer's shape, without its memory. */
static Grid grid_for(const Job *job, const Buffer *buffer, const Stage *stage) {
    Box box = cells_of(job, stage);
    int overhang = 0;
    if (buffer->overlapped) { /* it holds the samples under the stage's windows */
        box = (Box){HOP * box.top, HOP * box.left, HOP * box.bottom, HOP * box.right};
        overhang = OVERHANG;
    }
    const int columns = box.right - box.left + 2 * overhang;
    return (Grid){NULL, (ptrdiff_t)buffer->channels * columns, columns, buffer->ring,
                  box.top - overhang, box.left - overhang, box};
}

/* Returns 0 if there is not enough memory. */
static int run(const Job *job, int lanes) {
    const Header *header = job->program;
    const Buffer *buffers = (const Buffer *)(header + 1);
    const Stage *stages = (const Stage *)(buffers + header->buffers);
    Execute *const execute = loops_for(lanes);

    /* Lay out the table and the buffers in one block of memory. */
    Grid grids[header->ports + header->buffers], *const rings = grids + header->ports;
    for (int i = 0; i < header->ports; i++) {
        const Port *port = &job->ports[i];
        grids[i] = (Grid){port->data, port->columns, (ptrdiff_t)port->rows * port->columns, port->rows, 0, 0,
                          {0, 0, port->rows, port->columns}};
    }
    size_t floats = (size_t)header->table_rows * CHUNK;
    for (int i = 0; i < header->buffers; i++) {
        rings[i] = grid_for(job, &buffers[i], &stages[buffers[i].stage]);
        floats += rings[i].ring * rings[i].row_step;
    }
    char *memory = malloc(floats * sizeof(float) + CACHE_LINE);
    if (!memory) return 0;
    Row *table = (Row *)(memory + CACHE_LINE - (uintptr_t)memory % CACHE_LINE);
    memset(table, 0, header->table_rows * sizeof(Row));
    float *next = table[header->table_rows];
    for (int i = 0; i < header->buffers; i++) {
        rings[i].data = next;
        next += rings[i].ring * rings[i].row_step;
    }

    /* In each band, a stage runs as far ahead as the later stages read: by its margin. So the bands begin above the
     * tile, where the stage with the widest margin has its first row. */
    const int band = header->band;
    int lead = 0;
    for (int i = 0; i < header->stages; i++) lead = most(lead, 2 * stages[i].margin * stages[i].size);
    for (int top = job->tile.top - (lead + band - 1) / band * band; top < job->tile.bottom; top += band) {
        const Instruction *instructions = (const Instruction *)(stages + header->stages);
        for (const Stage *stage = stages; stage < stages + header->stages; stage++) {
            Place place = {job, grids, stage->size, .stage = cells_of(job, stage)};
            const int first = most(top / stage->size + stage->margin, place.stage.top);
            const int last = least((top + band) / stage->size + stage->margin, place.stage.bottom);
            for (place.row = first; place.row < last; place.row++)
                for (place.column = place.stage.left; place.column < place.stage.right; place.column += CHUNK) {
                    place.count = least(CHUNK, place.stage.right - place.column);
                    execute(instructions, stage->instructions, &place, table);
                }
            instructions += stage->instructions;
        }
    }
    free(memory);
    return 1;
}
