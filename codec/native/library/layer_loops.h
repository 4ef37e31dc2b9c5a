/* A layer of the wavelet coder's two integer networks. Included once for each instruction set. */

/* `sums` gets `bias`, if there is one, plus a PAIRED matrix times `inputs`, for the first `count` cells at least. */
APART void NAMED(integer_layer)(const int32_t *matrix, const int32_t *bias, int outputs, const IntegerRow *inputs, int pairs,
                                int count, IntegerRow *restrict sums) {
    for (int first = 0; first < count; first += VECTORS * LANES)
        for (int o = 0; o < outputs; o += GROUP) {
            Integers own[GROUP][VECTORS];
            UNROLLED for (int i = 0; i < GROUP; i++)
                UNROLLED for (int j = 0; j < VECTORS; j++) own[i][j] = (bias ? bias[o + i] : 0) + (Integers){0};
            NAMED(add_products)(VECTORS, own, matrix + o * pairs, inputs, pairs, first);
            UNROLLED for (int i = 0; i < GROUP; i++)
                UNROLLED for (int j = 0; j < VECTORS; j++) ((Integers *)(sums[o + i] + first))[j] = own[i][j];
        }
}

/* Turns two rows of sums into one row of the next layer's inputs. */
INLINE void NAMED(activate)(const IntegerRow *restrict sums, int32_t *restrict pairs) {
    CELLS pairs[n] = clamp(sums[0][n] >> WEIGHT_BITS, 0, MOST_ACTIVATION) | clamp(sums[1][n] >> WEIGHT_BITS, 0, MOST_ACTIVATION) << 16;
}
