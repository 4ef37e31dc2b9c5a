/* Convolves squares of 256 x 256 samples with kernels of up to 64 x 64, by FFT. Kernels are real, so two squares go through
 * one complex transform: the `half` 0 as its real part, and the `half` 1 as its imaginary part. */

#pragma once
#include "noise.h"
#include "spectra.h"

enum {
    SQUARE_SIDE = 256,
    KERNEL_REACH = LARGEST_KERNEL / 2, /* what wrapping round spoils on each side */
    VALID_SIDE = SQUARE_SIDE - 2 * KERNEL_REACH,
    STRIP_WIDTH = 16, /* columns that are transformed together; they fit the fastest cache */
    STRIPS = SQUARE_SIDE / STRIP_WIDTH, VALID_STRIPS = VALID_SIDE / STRIP_WIDTH, ALL_VALID_STRIPS = (1 << VALID_STRIPS) - 1,
};

/* The row between the halves keeps them from competing for the same places in the cache. */
typedef struct { float halves[2][SQUARE_SIDE + 1][STRIP_WIDTH]; } Strip;

/* Samples; or a spectrum, which is transposed and in bit-reversed order both ways. */
typedef struct { Strip strips[STRIPS]; } Square;

typedef struct {
    int lanes;
    float cosines[SQUARE_SIDE], sines[SQUARE_SIDE];
} Fourier;

Fourier mt_fourier(const Call *call);

/* Fills a half with the plane, from the pixel (top, left) on. */
void mt_set_noise(Square *square, int half, const NoisePlane *plane, int top, int left);

/* Overwrites `square`. */
void mt_transform(const Fourier *fourier, Square *square, Square *spectrum);

bool mt_transfer(Call *call, const Fourier *fourier, const Taps *taps, Square *transfer);

/* Sets the valid strips of `result` that have their bit in `wanted`, and overwrites the others. */
void mt_filter(const Fourier *fourier, const Square *spectrum, const Square *transfer, unsigned wanted, Square *result);

/* Strips and rows count from the first valid one. */
static inline const float *valid_row(const Square *square, int half, int strip, int y) {
    return square->strips[KERNEL_REACH / STRIP_WIDTH + strip].halves[half][KERNEL_REACH + y];
}
