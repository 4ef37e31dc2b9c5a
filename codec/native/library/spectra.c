#include "spectra.h"

#include "maths.h"

enum { SIDE = LARGEST_KERNEL };
#define LEAST_ERROR_GAIN 0.01 /* bounds a GMRF's peaks */

typedef struct { double real, imaginary; } Complex;
typedef Complex Line[SIDE];

static int bits_reversed(int index, int side) {
    int reversed = 0;
    for (int bit = 1; bit < side; bit *= 2) reversed = 2 * reversed + !!(index & bit);
    return reversed;
}

/* The DFT of the first `side` rows and columns, with positive exponents. Its result has both axes in bit-reversed order. */
static void transform(Line *grid, int side) {
    for (int axis = 0; axis < 2; axis++)
        for (int span = side / 2; span; span /= 2)
            for (int first = 0; first < span; first++) {
                const double c = mt_cosine(0.5 * first / span), s = mt_sine(0.5 * first / span);
                for (int i = first; i < side; i += 2 * span)
                    for (int j = 0; j < side; j++) {
                        Complex *a = axis ? &grid[j][i] : &grid[i][j], *b = axis ? &grid[j][i + span] : &grid[i + span][j];
                        const Complex difference = {a->real - b->real, a->imaginary - b->imaginary};
                        *a = (Complex){a->real + b->real, a->imaginary + b->imaginary};
                        *b = (Complex){difference.real * c - difference.imaginary * s, difference.imaginary * c + difference.real * s};
                    }
            }
}

bool mt_kernel_of(Call *call, const Response *response, Taps *taps) {
    const int side = taps->side = response->side, last = side - 1;
    Line *grid = mt_allocate(call, side, sizeof *grid);
    TRY(grid);
    int order[SIDE];
    for (int v = 0; v < side; v++) {
        for (int u = 0; u < side; u++) grid[v][u] = (Complex){2 * u <= side ? response->values[v][u] : response->values[-v & last][side - u], 0};
        order[v] = bits_reversed((v + side / 2) & last, side);
    }
    transform(grid, side);
    for (int y = 0; y < side; y++)
        for (int x = 0; x < side; x++) taps->values[y * side + x] = (float)(grid[order[y]][order[x]].real / (side * side));
    mt_release(call, grid);
    return true;
}

bool mt_amplitude_of(Call *call, const Taps *taps, Response *amplitude) {
    Line *grid = mt_allocate_zeros(call, SIDE, sizeof *grid);
    TRY(grid);
    for (int i = 0; i < taps->side * taps->side; i++) grid[i / taps->side][i % taps->side].real = taps->values[i];
    transform(grid, SIDE);
    amplitude->side = SIDE;
    for (int v = 0; v < SIDE; v++)
        for (int u = 0; u <= SIDE / 2; u++) {
            const Complex z = grid[bits_reversed(v, SIDE)][bits_reversed(u, SIDE)];
            amplitude->values[v][u] = root(z.real * z.real + z.imaginary * z.imaginary);
        }
    mt_release(call, grid);
    return true;
}

int mt_gmrf_offsets(int radius, Offset offsets[MOST_OFFSETS]) {
    int count = 0;
    for (int dy = 0; dy <= radius; dy++)
        for (int dx = dy ? -radius : 1; dx <= radius; dx++)
            if (dy * dy + dx * dx <= radius * (radius + 1)) offsets[count++] = (Offset){dy, dx}; /* within the radius and a half */
    return count;
}

bool mt_gmrf_amplitude(Call *call, int radius, const int32_t *coefficients, int unit, Response *amplitude) {
    Taps *error_filter = mt_allocate_zeros(call, 1, sizeof *error_filter);
    TRY(error_filter);
    error_filter->side = 2 * (LARGEST_RADIUS + 1);
    *tap_at(error_filter, 0, 0) = 1;
    Offset offsets[MOST_OFFSETS];
    for (int i = mt_gmrf_offsets(radius, offsets); i--;) *tap_at(error_filter, offsets[i].dy, offsets[i].dx) = (float)-coefficients[i] / unit;
    TRY(mt_amplitude_of(call, error_filter, amplitude));
    for (int v = 0; v < SIDE; v++)
        for (double *value = amplitude->values[v], *end = value + SIDE / 2 + 1; value < end; value++)
            *value = 1 / (*value > LEAST_ERROR_GAIN ? *value : LEAST_ERROR_GAIN);
    mt_release(call, error_filter);
    return true;
}

void mt_texton_amplitude(int side, const int8_t *values, int unit, Response *amplitude) {
    amplitude->side = side;
    for (int v = 0; v < side; v++)
        for (int u = 0; u <= side / 2; u++) amplitude->values[v][u] = mt_exp((double)*values++ / unit);
}
