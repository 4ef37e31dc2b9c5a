/* docs/format/noise.md; fields/noise.py is the same in Python. */

#include <math.h>

#include "noise.h"
#include "regions.h"

enum { QUANTILES = 1 << 16, PIXELS_A_WORD = 4, ROW_BIT = 32 };
enum { MOST_TERMS = 2 * 64 + 16 }; /* of a Poisson law, at the highest density */

/* Solves for each quantile by Newton's method, starting from the one before. */
static void set_gaussian(float *quantiles) {
    double x = 0, slope = sqrt(2 * PI); /* of the quantile function at x */
    for (int rank = 0; rank < QUANTILES / 2; rank++) {
        const double tail = 0.5 - (rank + 0.5) / QUANTILES;
        x += slope / QUANTILES;
        for (double step = 1; fabs(step) > 1e-4; x += step) {
            slope = sqrt(2 * PI) * exp(x * x / 2);
            step = (erfc(x / sqrt(2)) / 2 - tail) * slope;
        }
        quantiles[QUANTILES / 2 + rank] = (float)x, quantiles[QUANTILES / 2 - 1 - rank] = (float)-x;
    }
}

static void set_poisson(double *masses, double mean, int terms) {
    masses[0] = exp(-mean);
    for (int count = 1; count < terms; count++) masses[count] = masses[count - 1] * mean / count;
}

/* The law is the difference of two Poisson counts. */
static void set_impulses(float *quantiles, double density, double balance) {
    const int terms = (int)(2 * density) + 16; /* the tail beyond is far below one quantile */
    double up[MOST_TERMS], down[MOST_TERMS], below = 0, total = 0, squares = 0;
    set_poisson(up, density * (1 + balance) / 2, terms), set_poisson(down, density * (1 - balance) / 2, terms);
    for (int net = 1 - terms, rank = 0; net < terms; net++) {
        for (int count = most(-net, 0); count < least(terms - net, terms); count++) below += up[count + net] * down[count];
        for (; rank < QUANTILES && (rank + 0.5) / QUANTILES <= below; rank++) quantiles[rank] = (float)net, total += net, squares += net * net;
    }
    const double scale = 1 / sqrt(squares * QUANTILES - total * total);
    for (int rank = 0; rank < QUANTILES; rank++) quantiles[rank] = (float)(((double)quantiles[rank] * QUANTILES - total) * scale);
}

float *mt_quantiles(Call *call, int density, int balance) {
    float *quantiles = mt_allocate_zeros(call, QUANTILES, sizeof *quantiles);
    if (!quantiles) return NULL;
    if (density == GAUSSIAN) set_gaussian(quantiles);
    else set_impulses(quantiles, ((8 + (density - 1) % 8) << (density - 1) / 8) * 0x1p-15, (double)balance / BALANCE_UNIT);
    return quantiles;
}

NoisePlane mt_noise_plane(uint64_t seed, const float *quantiles) {
    return (NoisePlane){mix(mix(seed + SPLITMIX_GAMMA) + SPLITMIX_GAMMA), quantiles}; /* stream 0 */
}

void mt_fill_with_noise(const NoisePlane *plane, Box box, float *restrict out, ptrdiff_t row_step, ptrdiff_t column_step) {
    const float *quantiles = plane->quantiles;
    for (int y = box.top; y < box.bottom; y++, out += row_step) {
        const uint64_t row = plane->key + ((uint64_t)y << ROW_BIT) * SPLITMIX_GAMMA;
        for (int x = box.left & -PIXELS_A_WORD; x < box.right; x += PIXELS_A_WORD) {
            uint64_t word = mix(row + (uint64_t)(x / PIXELS_A_WORD) * SPLITMIX_GAMMA);
            for (int i = x; i < x + PIXELS_A_WORD; i++, word >>= 16)
                if (i >= box.left && i < box.right) out[(i - box.left) * column_step] = quantiles[(uint16_t)word];
        }
    }
}
