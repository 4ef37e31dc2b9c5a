#include "fourier.h"

#include "maths.h"
#include "vectors.h"

enum { FIRST_VALID = KERNEL_REACH / STRIP_WIDTH };

#define LOOPS "fourier_loops.h"
#include "instruction_sets.h"

Fourier mt_fourier(const Call *call) {
    Fourier fourier = {.lanes = call->lanes};
    for (int i = 0; i < SQUARE_SIDE; i++)
        fourier.cosines[i] = fourier.sines[(i + SQUARE_SIDE / 4) % SQUARE_SIDE] = (float)mt_cosine((double)i / SQUARE_SIDE);
    return fourier;
}

void mt_set_noise(Square *square, int half, const NoisePlane *plane, int top, int left) {
    for (int s = 0; s < STRIPS; s++, left += STRIP_WIDTH)
        mt_fill_with_noise(plane, (Box){top, left, top + SQUARE_SIDE, left + STRIP_WIDTH}, (float *)square->strips[s].halves[half], STRIP_WIDTH, 1);
}

void mt_transform(const Fourier *fourier, Square *square, Square *spectrum) {
    for (int s = 0; s < STRIPS; s++) WIDEST(fourier->lanes, forward)(fourier, &square->strips[s]);
    for (int s = 0; s < STRIPS; s++) {
        for (int from = 0; from < STRIPS; from++) WIDEST(fourier->lanes, transpose)(&square->strips[from], s, &spectrum->strips[s], from);
        WIDEST(fourier->lanes, forward)(fourier, &spectrum->strips[s]);
    }
}

bool mt_transfer(Call *call, const Fourier *fourier, const Taps *taps, Square *transfer) {
    Square *square = mt_allocate_zeros(call, 1, sizeof *square);
    TRY(square);
    const int side = taps->side;
    for (int i = 0; i < side * side; i++) {
        const int y = (SQUARE_SIDE + i / side - side / 2) % SQUARE_SIDE, x = (SQUARE_SIDE + i % side - side / 2) % SQUARE_SIDE;
        square->strips[x / STRIP_WIDTH].halves[0][y][x % STRIP_WIDTH] = taps->values[i] / (SQUARE_SIDE * SQUARE_SIDE);
    }
    mt_transform(fourier, square, transfer);
    mt_release(call, square);
    return true;
}

void mt_filter(const Fourier *fourier, const Square *spectrum, const Square *transfer, unsigned wanted, Square *result) {
    Strip *product = &result->strips[0], *valid = &result->strips[FIRST_VALID];
    for (int s = 0; s < STRIPS; s++) {
        WIDEST(fourier->lanes, multiply)(&spectrum->strips[s], &transfer->strips[s], product);
        WIDEST(fourier->lanes, inverse)(fourier, product);
        for (int to = 0; to < VALID_STRIPS; to++)
            if (wanted >> to & 1) WIDEST(fourier->lanes, transpose)(product, FIRST_VALID + to, &valid[to], s);
    }
    for (int s = 0; s < VALID_STRIPS; s++)
        if (wanted >> s & 1) WIDEST(fourier->lanes, inverse)(fourier, &valid[s]);
}
