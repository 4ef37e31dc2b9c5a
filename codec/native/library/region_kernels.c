/* "Kernels" in docs/format/regions.md. */

#include <math.h>

#include "grids.h"
#include "reader.h"
#include "regions.h"

enum { SIDE = LARGEST_KERNEL, LARGEST_RADIUS = 3, GMRF_UNIT = 64, TEXTON_ALPHABET = 32 };
#define LEAST_ERROR_GAIN 0.01 /* bounds a GMRF's peaks */

typedef struct {
    int side;
    double amplitudes[SIDE][SIDE / 2 + 1]; /* on the half grid of a real DFT */
    double cosines[SIDE];                  /* of each of SIDE steps round the circle */
    double sums[SIDE][SIDE];
} Spectrum;

static double cosine(const Spectrum *spectrum, int step) { return spectrum->cosines[step & (SIDE - 1)]; }
static double sine(const Spectrum *spectrum, int step) { return cosine(spectrum, step - SIDE / 4); }

static bool read_gmrf(Reader *reader, Spectrum *spectrum) {
    const int radius = mt_byte(reader);
    if (radius < 1 || radius > LARGEST_RADIUS) return mt_damaged(reader->call, "a region's GMRF is out of range");
    struct { int dy, dx; double coefficient; } terms[(LARGEST_RADIUS + 1) * (2 * LARGEST_RADIUS + 1)];
    int count = 0;
    for (int dy = 0; dy <= radius; dy++)
        for (int dx = dy ? -radius : 1; dx <= radius; dx++)
            if (dy * dy + dx * dx <= radius * (radius + 1)) { /* within the radius and a half */
                terms[count].dy = dy, terms[count].dx = dx;
                terms[count++].coefficient = (double)(int8_t)mt_byte(reader) / GMRF_UNIT;
            }
    spectrum->side = SIDE;
    for (int v = 0; v < SIDE; v++)
        for (int u = 0; u <= SIDE / 2; u++) {
            double real = 1, imaginary = 0;
            for (int i = 0; i < count; i++) {
                real -= terms[i].coefficient * cosine(spectrum, v * terms[i].dy + u * terms[i].dx);
                imaginary += terms[i].coefficient * sine(spectrum, v * terms[i].dy + u * terms[i].dx);
            }
            const double gain = sqrt(real * real + imaginary * imaginary);
            spectrum->amplitudes[v][u] = 1 / (gain > LEAST_ERROR_GAIN ? gain : LEAST_ERROR_GAIN);
        }
    return is_well(reader->call);
}

static bool read_texton(Reader *reader, Spectrum *spectrum) {
    const int side = spectrum->side = mt_byte(reader), columns = side / 2 + 1;
    if (side != 16 && side != 32 && side != 64) return mt_damaged(reader->call, "a region's texton is out of range");
    RangeDecoder coder = range_decoder(reader->rest, true);
    const int8_t *values = mt_read_grid(reader->call, &coder, (GridKind){1, side, columns, TEXTON_ALPHABET, true});
    TRY(values);
    for (int i = 0; i < side * columns; i++) spectrum->amplitudes[i / columns][i % columns] = exp(values[i] / 2.);
    return true;
}

/* The inverse real DFT, one column of frequencies at a time. The inner columns also stand for their mirror images. */
static void transform(Spectrum *spectrum) {
    const int side = spectrum->side, half = side / 2, unit = SIDE / side;
    for (int u = 0; u <= half; u++)
        for (int y = -half; y < half; y++) {
            double real = 0, imaginary = 0;
            for (int v = u ? 0 : 1; v < side; v++) { /* without the constant */
                real += spectrum->amplitudes[v][u] * cosine(spectrum, unit * v * y);
                imaginary += spectrum->amplitudes[v][u] * sine(spectrum, unit * v * y);
            }
            if (u % half) real *= 2, imaginary *= 2;
            for (int x = -half; x < half; x++)
                spectrum->sums[half + y][half + x] += real * cosine(spectrum, unit * u * x) - imaginary * sine(spectrum, unit * u * x);
        }
}

Taps *mt_taps(Call *call, const Component *component) {
    Spectrum *spectrum = mt_allocate_zeros(call, 1, sizeof *spectrum);
    Taps *taps = mt_allocate(call, 1, sizeof *taps);
    if (!is_well(call)) return NULL;
    for (int step = 0; step < SIDE; step++) spectrum->cosines[step] = cos(2 * PI * step / SIDE);
    Reader reader = {call, component->spectrum};
    if (!(component->model == GMRF ? read_gmrf : read_texton)(&reader, spectrum)) return NULL;
    transform(spectrum);

    const int side = taps->side = spectrum->side;
    double energy = 0;
    for (int y = 0; y < side; y++)
        for (int x = 0; x < side; x++) energy += spectrum->sums[y][x] * spectrum->sums[y][x];
    const double scale = exp(log(2) * (component->gain - 128) / 16) / sqrt(energy);
    for (int y = 0; y < side; y++)
        for (int x = 0; x < side; x++) taps->values[y * side + x] = (float)(spectrum->sums[y][x] * scale);
    mt_release(call, spectrum);
    return taps;
}
