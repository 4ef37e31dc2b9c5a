/* The loops of fields.c. Included once for each instruction set. */

/* Adds a strip of `values` to a plane, times `factor` and the blend of the corners' weights. The strip's middle lies on the
 * corners of column `strip` + 1. */
APART void NAMED(add_strip)(const float *values, Corners weights, int strip, float factor, Plane plane) {
    float edges[CORNERS][STRIP_WIDTH]; /* the weights along each row of corners */
    for (int row = 0; row < CORNERS; row++)
        for (int side = 0; side < 2; side++) {
            const float left = factor * weights[row][strip + side], rise = factor * weights[row][strip + side + 1] - left;
            for (int x = 0; x < RIM; x++) edges[row][side * RIM + x] = left + rise * ((x + (side ? 0 : RIM) + 0.5f) / BLOCK);
        }
    for (int row = 0; row < BLOCKS; row++) {
        bool is_zero = true;
        for (int i = 0; i < 3; i++) is_zero &= weights[row][strip + i] == 0 && weights[row + 1][strip + i] == 0;
        for (int y = most(row * BLOCK - RIM, 0); !is_zero && y < least(row * BLOCK + RIM, VALID_SIDE); y++) {
            const float way = (y + RIM - row * BLOCK + 0.5f) / BLOCK;
            for (int x = 0; x < STRIP_WIDTH; x += LANES) {
                const Vector upper = AT(edges[row] + x), weight = upper + way * (AT(edges[row + 1] + x) - upper);
                AT(plane[y] + strip * STRIP_WIDTH + x) += weight * AT(values + y * STRIP_WIDTH + x);
            }
        }
    }
}

/* Its ends read the rows above and below as their neighbours. That error does not get through the rim. */
APART void NAMED(sweep_row)(const Sweeping *weights, const float *row, float *result) {
    NOT_VECTORISED for (int x = 0; x < VALID_SIDE; x += LANES) {
        const float *own = row + x;
        AT(result + x) = AT(weights->kept + x) * AT(own) + AT(weights->down + x) * (AT(own - VALID_SIDE) + AT(own + VALID_SIDE)) +
                         AT(weights->across + x) * (AT(own - 1) + AT(own + 1));
    }
}
