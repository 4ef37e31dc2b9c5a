/* A region's free field: a kernel convolved with a noise plane (docs/format/regions.md and noise.md), by FFT. */

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

enum {
    SIDE = 256,                /* of a transform */
    MARGIN = 32,               /* half of the largest kernel */
    VALID = SIDE - 2 * MARGIN, /* the side of what wrapping round leaves untouched */
    PIXELS_A_WORD = 4,
    ROW_BIT = 32,
};
#define SPLITMIX_GAMMA 0x9E3779B97F4A7C15u
#define STEP_COSINE 0.99969881869620422 /* of 2 pi / SIDE */
#define STEP_SINE 0.024541228522912288

typedef float Square[SIDE][SIDE];
typedef struct { Square real, imaginary; } Complex;

static uint64_t mix(uint64_t z) {
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9u;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EBu;
    return z ^ (z >> 31);
}

/* The butterflies of one stage, between rows that are `span` apart. Whole rows at a time, so that they vectorise. */
static inline __attribute__((always_inline)) void butterflies(Complex *z, int span, const int inverse) {
    double step_cosine = STEP_COSINE, step_sine = STEP_SINE, cosine = 1, sine = 0;
    for (int wider = span; wider < SIDE / 2; wider *= 2) { /* doubles the angle, up to pi / span */
        step_sine *= 2 * step_cosine;
        step_cosine = 2 * step_cosine * step_cosine - 1;
    }
    for (int first = 0; first < span; first++) {
        const float c = cosine, s = sine;
        for (int row = first; row < SIDE; row += 2 * span) {
            float *restrict ar = z->real[row], *restrict ai = z->imaginary[row];
            float *restrict br = z->real[row + span], *restrict bi = z->imaginary[row + span];
            for (int x = 0; x < SIDE; x++)
                if (inverse) {
                    const float r = br[x] * c - bi[x] * s, i = bi[x] * c + br[x] * s;
                    br[x] = ar[x] - r, bi[x] = ai[x] - i, ar[x] += r, ai[x] += i;
                } else {
                    const float r = ar[x] - br[x], i = ai[x] - bi[x];
                    ar[x] += br[x], ai[x] += bi[x], br[x] = r * c + i * s, bi[x] = i * c - r * s;
                }
        }
        const double turned = cosine * step_cosine - sine * step_sine;
        sine = sine * step_cosine + cosine * step_sine, cosine = turned;
    }
}

static void transpose(Square square) {
    enum { TILE = 4 }; /* more rows of this length would evict one another from the cache */
    for (int top = 0; top < SIDE; top += TILE)
        for (int left = top; left < SIDE; left += TILE)
            for (int y = top; y < top + TILE; y++)
                for (int x = left == top ? y + 1 : left; x < left + TILE; x++) {
                    const float kept = square[y][x];
                    square[y][x] = square[x][y], square[x][y] = kept;
                }
}

/* The spectrum comes out transposed and in bit-reversed order. A product does not mind, and `inverse` expects it. */
static void forward(Complex *z) {
    for (int axis = 0; axis < 2; axis++) {
        if (axis) transpose(z->real), transpose(z->imaginary);
        for (int span = SIDE / 2; span; span /= 2) butterflies(z, span, 0);
    }
}

static void inverse(Complex *z) {
    for (int axis = 0; axis < 2; axis++) {
        if (axis) transpose(z->real), transpose(z->imaginary);
        for (int span = 1; span < SIDE; span *= 2) butterflies(z, span, 1);
    }
}

/* Allocates the transfer function of `side` x `side` taps, which lie at offsets from -side / 2 on. */
Complex *EXPORTED(transfer_of)(const float *taps, int side) {
    Complex *transfer = calloc(1, sizeof(Complex));
    for (int y = 0; y < side; y++)
        for (int x = 0; x < side; x++)
            transfer->real[(SIDE + y - side / 2) % SIDE][(SIDE + x - side / 2) % SIDE] = *taps++ / (SIDE * SIDE);
    forward(transfer);
    return transfer;
}

static void fill_with_noise(Square square, const float *quantiles, int seed, int top, int left) {
    const uint64_t key = mix(mix(seed + SPLITMIX_GAMMA) + SPLITMIX_GAMMA); /* of stream 0 */
    for (int y = 0; y < SIDE; y++)
        for (int x = 0; x < SIDE; x += PIXELS_A_WORD) {
            uint64_t word = mix(key + (((uint64_t)(top + y) << ROW_BIT) + (left + x) / PIXELS_A_WORD) * SPLITMIX_GAMMA);
            for (int i = 0; i < PIXELS_A_WORD; i++, word >>= 16) square[y][x + i] = quantiles[(uint16_t)word];
        }
}

/* The field in a patch of VALID x 2 VALID pixels, whose `left` is a multiple of PIXELS_A_WORD. The kernel is real, so
 * one half of the patch can go through the real part and the other through the imaginary part. */
void EXPORTED(spot_noise)(float (*patch)[2][VALID], const Complex *transfer, const float *quantiles, int seed, int top,
                          int left) {
    Complex *z = malloc(sizeof(Complex));
    fill_with_noise(z->real, quantiles, seed, top - MARGIN, left - MARGIN);
    fill_with_noise(z->imaginary, quantiles, seed, top - MARGIN, left + VALID - MARGIN);
    forward(z);
    for (int y = 0; y < SIDE; y++)
        for (int x = 0; x < SIDE; x++) {
            const float r = z->real[y][x], i = z->imaginary[y][x];
            z->real[y][x] = r * transfer->real[y][x] - i * transfer->imaginary[y][x];
            z->imaginary[y][x] = i * transfer->real[y][x] + r * transfer->imaginary[y][x];
        }
    inverse(z);
    for (int y = 0; y < VALID; y++) {
        memcpy(patch[y][0], &z->real[MARGIN + y][MARGIN], sizeof patch[y][0]);
        memcpy(patch[y][1], &z->imaginary[MARGIN + y][MARGIN], sizeof patch[y][1]);
    }
    free(z);
}
