/* The noise of docs/format/noise.md. All of it is made by SplitMix64 (Steele, Lea and Flood, 2014). */

#pragma once
#include "image.h"

#define SPLITMIX_GAMMA UINT64_C(0x9E3779B97F4A7C15)

static inline __attribute__((always_inline)) uint64_t mix(uint64_t z) {
    z = (z ^ (z >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94D049BB133111EB);
    return z ^ (z >> 31);
}

/* ---- Planes ---- */

enum { GAUSSIAN = 0, DENSEST = 145, BALANCE_UNIT = 127 }; /* codes of density, and that of a balance of 1 */

static inline bool is_law(int density, int balance) { return density <= DENSEST && balance >= -BALANCE_UNIT; }

typedef struct {
    uint64_t key;
    const float *quantiles;
} NoisePlane;

/* The values that a plane's pixels take, for the codes of a law. `*gaussian` keeps those that most planes share. */
const float *mt_quantiles(Call *call, int density, int balance, const float **gaussian);

static inline NoisePlane noise_plane(uint64_t seed, int stream, const float *quantiles) {
    return (NoisePlane){mix(mix(seed + SPLITMIX_GAMMA) + (stream + 1) * SPLITMIX_GAMMA), quantiles};
}

/* Any box of the plane, whose pixel (y, x) goes to `out[y * row_step + x * column_step]`, counting from the box's corner. */
void mt_fill_with_noise(const NoisePlane *plane, Box box, float *out, ptrdiff_t row_step, ptrdiff_t column_step);
