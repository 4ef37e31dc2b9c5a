/* Small spectra and their kernels, which chunks R and F share. */

#pragma once
#include "call.h"

enum { LARGEST_KERNEL = 64, LARGEST_RADIUS = 3, MOST_OFFSETS = 18 };

/* Real values on the half grid of a real DFT. */
typedef struct {
    int side;
    double values[LARGEST_KERNEL][LARGEST_KERNEL / 2 + 1];
} Response;

typedef struct {
    int side;
    float values[LARGEST_KERNEL * LARGEST_KERNEL]; /* side x side, at offsets from -side / 2 on */
} Taps;

static inline float *tap_at(Taps *taps, int dy, int dx) { return taps->values + (taps->side / 2 + dy) * taps->side + taps->side / 2 + dx; }
static inline bool is_gmrf_radius(int size) { return size >= 1 && size <= LARGEST_RADIUS; }
static inline bool is_texton_side(int size) { return size == 16 || size == 32 || size == 64; }

/* The inverse real DFT. */
bool mt_kernel_of(Call *call, const Response *response, Taps *taps);
/* The size of the DFT, on the grid of LARGEST_KERNEL a side. */
bool mt_amplitude_of(Call *call, const Taps *taps, Response *amplitude);

typedef struct { int dy, dx; } Offset;

/* The offsets of a GMRF's coefficients. Returns how many there are. */
int mt_gmrf_offsets(int radius, Offset offsets[MOST_OFFSETS]);
/* The coefficients count in `unit`ths. */
bool mt_gmrf_amplitude(Call *call, int radius, const int32_t *coefficients, int unit, Response *amplitude);
/* On the texton's own grid. Its values count in `unit`ths of a natural logarithm. */
void mt_texton_amplitude(int side, const int8_t *values, int unit, Response *amplitude);
