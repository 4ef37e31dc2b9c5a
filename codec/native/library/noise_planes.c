/* docs/format/noise.md; fields/noise.py is the same in Python. */

#include "maths.h"
#include "noise.h"

enum { QUANTILES = 1 << 16, PIXELS_A_WORD = 4, ROW_BIT = 32 };
enum { MOST_TERMS = 2 * 64 + 16 }; /* of a Poisson law, at the highest density */

/* Steps from each quantile to the next by Taylor's series of the inverse of the law, whose n-th derivative is a polynomial
 * in x times the n-th power of the first. Steps in the tail are cut finer. */
static void set_gaussian(float *quantiles) {
    double x = 0;
    for (int rank = 0; rank < QUANTILES / 2; rank++) {
        const int steps = 1 + 256 / (QUANTILES / 2 - rank);
        for (int step = 0; step < steps; step++) {
            const double h = root(2 * PI) * mt_exp(x * x / 2) * (rank ? 1 : 0.5) / QUANTILES / steps, square = x * x;
            x += h * (1 + h * (x / 2 + h * ((1 + 2 * square) / 6 + h * x * (7 + 6 * square) / 24)));
        }
        quantiles[QUANTILES / 2 + rank] = (float)x, quantiles[QUANTILES / 2 - 1 - rank] = (float)-x;
    }
}

static void set_poisson(double *masses, double mean, int terms) {
    masses[0] = mt_exp(-mean);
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
    const double scale = 1 / root(squares * QUANTILES - total * total);
    for (int rank = 0; rank < QUANTILES; rank++) quantiles[rank] = (float)(((double)quantiles[rank] * QUANTILES - total) * scale);
}

const float *mt_quantiles(Call *call, int density, int balance, const float **gaussian) {
    if (density == GAUSSIAN && *gaussian) return *gaussian;
    float *quantiles = mt_allocate_zeros(call, QUANTILES, sizeof *quantiles);
    if (!quantiles) return NULL;
    if (density == GAUSSIAN) set_gaussian(quantiles), *gaussian = quantiles;
    else set_impulses(quantiles, ((8 + (density - 1) % 8) << (density - 1) / 8) * 0x1p-15, (double)balance / BALANCE_UNIT);
    return quantiles;
}

void mt_fill_with_noise(const NoisePlane *plane, Box box, float *restrict out, ptrdiff_t row_step, ptrdiff_t column_step) {
    const float *quantiles = plane->quantiles;
    const int first = box.left & -PIXELS_A_WORD;
    for (int y = box.top; y < box.bottom; y++, out += row_step) {
        uint64_t state = plane->key + (((uint64_t)y << ROW_BIT) + first / PIXELS_A_WORD) * SPLITMIX_GAMMA;
        for (int x = first; x < box.right; x += PIXELS_A_WORD, state += SPLITMIX_GAMMA) {
            const uint64_t word = mix(state);
            if (x >= box.left && x + PIXELS_A_WORD <= box.right && column_step == 1)
                for (int i = 0; i < PIXELS_A_WORD; i++) out[x - box.left + i] = quantiles[(uint16_t)(word >> 16 * i)];
            else
                for (int i = most(box.left - x, 0); i < least(box.right - x, PIXELS_A_WORD); i++)
                    out[(x - box.left + i) * column_step] = quantiles[(uint16_t)(word >> 16 * i)];
        }
    }
}
