/* A component's kernel, and its free field: patches by FFT, and the few lines that kriging needs by plain sums. */

#include "grids.h"
#include "maths.h"
#include "reader.h"
#include "regions.h"
#include "vectors.h"

enum { GMRF_UNIT = 64, TEXTON_UNIT = 2, TEXTON_ALPHABET = 32 };
_Static_assert(PATCH_HEIGHT == (int)VALID_SIDE && PATCH_WIDTH == 2 * VALID_SIDE, "a transform gives two halves of a patch");

#define LOOPS "spot_noise_loops.h"
#include "instruction_sets.h"

static bool read_gmrf(Reader *reader, Response *amplitude) {
    const int radius = mt_byte(reader);
    if (!is_gmrf_radius(radius)) return mt_damaged(reader->call, "a region's GMRF is out of range");
    Offset offsets[MOST_OFFSETS];
    int32_t coefficients[MOST_OFFSETS];
    for (int i = 0, count = mt_gmrf_offsets(radius, offsets); i < count; i++) coefficients[i] = (int8_t)mt_byte(reader);
    return is_well(reader->call) && mt_gmrf_amplitude(reader->call, radius, coefficients, GMRF_UNIT, amplitude);
}

static bool read_texton(Reader *reader, Response *amplitude) {
    const int side = mt_byte(reader);
    if (!is_texton_side(side)) return mt_damaged(reader->call, "a region's texton is out of range");
    RangeDecoder coder = range_decoder(reader->rest, true);
    const int8_t *values = mt_read_grid(reader->call, &coder, (GridKind){1, side, side / 2 + 1, TEXTON_ALPHABET, true});
    TRY(values);
    mt_texton_amplitude(side, values, TEXTON_UNIT, amplitude);
    return true;
}

bool mt_prepare_component(Call *call, const Fourier *fourier, Component *component) {
    Response *amplitude = mt_allocate(call, 1, sizeof *amplitude);
    Taps *taps = component->taps = mt_allocate(call, 1, sizeof *taps);
    component->transfer = mt_allocate(call, 1, sizeof(Square));
    TRY(is_well(call) && (component->model == GMRF ? read_gmrf : read_texton)(&(Reader){call, component->spectrum}, amplitude));
    amplitude->values[0][0] = 0;
    TRY(mt_kernel_of(call, amplitude, taps));
    double energy = 0;
    for (int i = 0; i < taps->side * taps->side; i++) energy += (double)taps->values[i] * taps->values[i];
    const double scale = mt_exp2((component->gain - 128.) / 16) / root(energy);
    for (int i = 0; i < taps->side * taps->side; i++) taps->values[i] = (float)(taps->values[i] * scale);
    return mt_transfer(call, fourier, taps, component->transfer);
}

bool mt_draw_patch(Call *call, const Fourier *fourier, const Component *component, int top, int left, Patch patch) {
    Square *square = mt_allocate(call, 2, sizeof *square), *spectrum = square ? square + 1 : NULL;
    TRY(square);
    for (int half = 0; half < 2; half++) mt_set_noise(square, half, &component->noise, top - KERNEL_REACH, left + half * VALID_SIDE - KERNEL_REACH);
    mt_transform(fourier, square, spectrum);
    mt_filter(fourier, spectrum, component->transfer, ALL_VALID_STRIPS, square);
    for (int half = 0; half < 2; half++)
        for (int x = 0; x < VALID_SIDE; x += STRIP_WIDTH)
            for (int y = 0; y < VALID_SIDE; y++)
                for (int i = 0; i < STRIP_WIDTH; i++) patch[y][half * VALID_SIDE + x + i] = valid_row(square, half, x / STRIP_WIDTH, y)[i];
    mt_release(call, square);
    return true;
}

bool mt_draw_lines(Call *call, const Component *component, int top, int left, bool upright, Line lines[KNOWN]) {
    enum { LENGTH = SUPERBLOCK + LARGEST_KERNEL };
    float *noise = mt_allocate(call, KNOWN + LARGEST_KERNEL, LENGTH * sizeof *noise); /* line by line */
    TRY(noise);
    const int side = component->taps->side, before = side / 2 - 1;
    const Box box = {top - before, left - before, top + (upright ? SUPERBLOCK : KNOWN) + side / 2,
                     left + (upright ? KNOWN : SUPERBLOCK) + side / 2};
    mt_fill_with_noise(&component->noise, box, noise, upright ? 1 : LENGTH, upright ? LENGTH : 1);
    for (int line = 0; line < KNOWN; line++)
        WIDEST(call->lanes, convolve_line)(component->taps, upright, noise + line * LENGTH, LENGTH, lines[line]);
    mt_release(call, noise);
    return true;
}
