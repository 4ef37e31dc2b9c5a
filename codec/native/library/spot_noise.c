/* A component's free field: patches by FFT, and the few lines that kriging needs by plain sums. */

#include <math.h>

#include "regions.h"
#include "vectors.h"

enum {
    SIDE = 256,                  /* of a transform */
    MARGIN = LARGEST_KERNEL / 2, /* what wrapping round spoils on each side */
    WIDTH = 16,                  /* columns that are transformed together; they fit the fastest cache */
    STRIPS = SIDE / WIDTH,
};
_Static_assert(SIDE - 2 * MARGIN == PATCH_HEIGHT && PATCH_WIDTH == 2 * PATCH_HEIGHT, "a transform gives two halves of a patch");

typedef struct { float real[SIDE][WIDTH], imaginary[SIDE][WIDTH]; } Strip;
typedef struct { float cosines[SIDE / 2], sines[SIDE / 2]; } Turns;

struct Transfer {
    Strip spectrum[STRIPS]; /* transposed, and in bit-reversed order both ways */
    Turns turns;
};

#define LOOPS "fourier_loops.h"
#include "instruction_sets.h"

/* Exchanges the block `index` of each strip of a square with a strip of the transposed square, in one direction. */
static void transpose(Strip *square, int index, Strip *turned, bool back) {
    for (int s = 0; s < STRIPS; s++)
        for (int part = 0; part < 2; part++) {
            float(*block)[WIDTH] = (part ? square[s].imaginary : square[s].real) + index * WIDTH;
            float(*other)[WIDTH] = (part ? turned->imaginary : turned->real) + s * WIDTH;
            float(*restrict from)[WIDTH] = back ? other : block, (*restrict to)[WIDTH] = back ? block : other;
            for (int y = 0; y < WIDTH; y++)
                for (int x = 0; x < WIDTH; x++) to[y][x] = from[x][y];
        }
}

Transfer *mt_transfer(Call *call, const Taps *taps) {
    Transfer *transfer = mt_allocate(call, 1, sizeof *transfer);
    Strip *square = mt_allocate_zeros(call, STRIPS, sizeof *square);
    if (!is_well(call)) return NULL;
    Turns *turns = &transfer->turns;
    for (int i = 0; i < SIDE / 2; i++) turns->cosines[i] = (float)cos(2 * PI * i / SIDE), turns->sines[i] = (float)sin(2 * PI * i / SIDE);
    const int side = taps->side;
    for (int i = 0; i < side * side; i++) {
        const int y = (SIDE + i / side - side / 2) % SIDE, x = (SIDE + i % side - side / 2) % SIDE;
        square[x / WIDTH].real[y][x % WIDTH] = taps->values[i] / (SIDE * SIDE);
    }
    for (int s = 0; s < STRIPS; s++) WIDEST(call->lanes, forward)(&square[s], turns);
    for (int s = 0; s < STRIPS; s++) {
        transpose(square, s, &transfer->spectrum[s], false);
        WIDEST(call->lanes, forward)(&transfer->spectrum[s], turns);
    }
    mt_release(call, square);
    return transfer;
}

/* The kernel is real, so the left half of the patch can go through the real part, and the right half through the other. */
bool mt_draw_patch(Call *call, const Component *component, int top, int left, Patch patch) {
    const Turns *turns = &component->transfer->turns;
    Strip *square = mt_allocate(call, STRIPS + 1, sizeof *square);
    TRY(square);
    for (int s = 0; s < STRIPS; s++) {
        Box box = {top - MARGIN, left - MARGIN + s * WIDTH, top - MARGIN + SIDE, left - MARGIN + (s + 1) * WIDTH};
        mt_fill_with_noise(&component->noise, box, (float *)square[s].real, WIDTH, 1);
        box.left += PATCH_WIDTH / 2, box.right += PATCH_WIDTH / 2;
        mt_fill_with_noise(&component->noise, box, (float *)square[s].imaginary, WIDTH, 1);
        WIDEST(call->lanes, forward)(&square[s], turns);
    }
    for (int s = 0; s < STRIPS; s++) {
        Strip *turned = &square[STRIPS];
        transpose(square, s, turned, false);
        WIDEST(call->lanes, forward)(turned, turns);
        WIDEST(call->lanes, multiply)(turned, &component->transfer->spectrum[s]);
        WIDEST(call->lanes, inverse)(turned, turns);
        transpose(square, s, turned, true);
    }
    for (int x = 0; x < PATCH_WIDTH / 2; x += WIDTH) {
        Strip *strip = &square[(MARGIN + x) / WIDTH];
        WIDEST(call->lanes, inverse)(strip, turns);
        for (int y = 0; y < PATCH_HEIGHT; y++) {
            memcpy(patch[y] + x, strip->real[MARGIN + y], sizeof *strip->real);
            memcpy(patch[y] + PATCH_WIDTH / 2 + x, strip->imaginary[MARGIN + y], sizeof *strip->real);
        }
    }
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
