/* Runs a formula's program on one tile. It is for speed alone: texture/grids.py defines what each operation computes, and
 * texture/draw/program.py makes the programs. Nothing here knows the model. A result does not depend on the tile in any
 * bit, so a box has exactly the pixels of the whole picture.
 *
 * A program is a list of stages. Each works on the cells of one grid, CHUNK neighbouring cells at a time: it loads
 * into a table of CHUNK columns, computes there, and stores. Stages hand rows to each other through ring buffers, and
 * all advance together by one narrow band of the picture, so the data stays in the processor's caches. */

#pragma once
#include "image.h"

/* A program is these records of int32, in this order: one Program, its buffers, its stages, their instructions. */
typedef struct {
    int32_t ports, buffers, stages, table_rows;
    int32_t band;           /* pixels: the side of the largest cell */
    int32_t optional_reach; /* pixels: how far from an optional result the optional instructions must run */
} Program;

typedef struct { int32_t channels, stage, overlapped, ring; } Buffer; /* ring: rows that must be held */
typedef struct { int32_t size, margin, instructions; } Stage;         /* size: pixels a cell; margin: cells beyond the tile */

typedef struct {
    int32_t code;
    int32_t out, rows; /* the rows of the table that it writes, or that it stores */
    int32_t a, a_rows; /* its first operand's rows; for loads and stores, `a` is a grid */
    int32_t b, b_rows; /* its second operand's, or two settings: see machine_loops.h */
    int32_t numbers;   /* where its weights begin; for MULTIPLY_ADD, the row of its addend */
    int32_t optional;  /* only the optional results need it */
} Instruction;

/* An input or a result: cells, as (channels, rows, columns) of the whole picture, or pixels. */
typedef struct {
    float *cells;
    int32_t rows, columns;
    Image pixels; /* an input must be packed, and hold all that the tile reaches; a result is cut to its box */
} Port;

typedef struct {
    const Program *program;
    const float *numbers;
    const Port *ports;
    int32_t height, width; /* of the picture */
    const Map *wanted;     /* where the optional results are wanted; NULL for nowhere */
    float noise_gain;
    uint64_t seed;
} Job;

/* `tile` is in pixels, on whole superblocks. */
bool mt_run_program(Call *call, const Job *job, Box tile);
