/* The browser's way into machine.h, as _kernel.c is Python's. */

#include "../../texture/draw/machine.h"

enum { MOST_PORTS = 32 };

static Port ports[MOST_PORTS];

void EXPORTED(set_cells)(int port, float *cells, int channels, int rows, int columns) {
    ports[port] = (Port){cells, channels, rows, columns, sizeof(float)};
}

/* `strip` holds the picture's rows from `first_row` on, as far as the tiles that will be drawn reach. */
void EXPORTED(set_pixels)(int port, uint8_t *strip, int channels, int rows, int columns, int first_row) {
    const uintptr_t row_zero = (uintptr_t)strip - (uintptr_t)first_row * columns * channels;
    ports[port] = (Port){(void *)row_zero, channels, rows, columns, 1};
}

void EXPORTED(draw_tile)(const Header *program, const float *numbers, int height, int width, int top, int left,
                         int bottom, int right, float noise_gain) {
    run(&(Job){program, numbers, ports, height, width, {top, left, bottom, right}, noise_gain}, widest_lanes());
}
