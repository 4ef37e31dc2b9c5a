/* The loops of fourier.c. Included once for each instruction set. */

typedef struct { Vector real, imaginary; } NAMED(Pair);
#define Pair NAMED(Pair)

INLINE Pair NAMED(turned)(Pair z, float cosine, float sine) {
    return (Pair){z.real * cosine - z.imaginary * sine, z.imaginary * cosine + z.real * sine};
}

/* Replaces two numbers by their sum and their difference. */
INLINE void NAMED(butterfly)(Pair *a, Pair *b) {
    const Pair sum = {a->real + b->real, a->imaginary + b->imaginary};
    *b = (Pair){a->real - b->real, a->imaginary - b->imaginary}, *a = sum;
}

/* Two stages of the FFT of each column, among rows that are `span` apart. The inverse undoes the same steps. */
INLINE void NAMED(two_stages)(const Fourier *fourier, Strip *strip, int span, const bool inverse) {
    for (int first = 0; first < span; first++) {
        const int unit = first * (SQUARE_SIDE / 4 / span), angles[4] = {0, 2 * unit, unit, 3 * unit};
        float cosines[4], sines[4];
        UNROLLED for (int i = 1; i < 4; i++) cosines[i] = fourier->cosines[angles[i]], sines[i] = fourier->sines[angles[i]];
        for (int row = first; row < SQUARE_SIDE; row += 4 * span)
            NOT_VECTORISED for (int x = 0; x < STRIP_WIDTH; x += LANES) {
                Pair z[4];
                UNROLLED for (int i = 0; i < 4; i++) z[i] = (Pair){AT(strip->halves[0][row + i * span] + x), AT(strip->halves[1][row + i * span] + x)};
                if (inverse) {
                    UNROLLED for (int i = 1; i < 4; i++) z[i] = NAMED(turned)(z[i], cosines[i], sines[i]);
                    NAMED(butterfly)(&z[0], &z[1]), NAMED(butterfly)(&z[2], &z[3]);
                    z[3] = (Pair){-z[3].imaginary, z[3].real};
                    NAMED(butterfly)(&z[0], &z[2]), NAMED(butterfly)(&z[1], &z[3]);
                } else {
                    NAMED(butterfly)(&z[0], &z[2]), NAMED(butterfly)(&z[1], &z[3]);
                    z[3] = (Pair){z[3].imaginary, -z[3].real};
                    NAMED(butterfly)(&z[0], &z[1]), NAMED(butterfly)(&z[2], &z[3]);
                    UNROLLED for (int i = 1; i < 4; i++) z[i] = NAMED(turned)(z[i], cosines[i], -sines[i]);
                }
                UNROLLED for (int i = 0; i < 4; i++) AT(strip->halves[0][row + i * span] + x) = z[i].real, AT(strip->halves[1][row + i * span] + x) = z[i].imaginary;
            }
    }
}

/* The spectrum comes out in bit-reversed order. A product does not mind, and `inverse` expects it. */
APART void NAMED(forward)(const Fourier *fourier, Strip *strip) {
    NOT_VECTORISED for (int span = SQUARE_SIDE / 4; span; span /= 4) NAMED(two_stages)(fourier, strip, span, false);
}

APART void NAMED(inverse)(const Fourier *fourier, Strip *strip) {
    NOT_VECTORISED for (int span = 1; span < SQUARE_SIDE; span *= 4) NAMED(two_stages)(fourier, strip, span, true);
}

APART void NAMED(multiply)(const Strip *a, const Strip *b, Strip *product) {
    for (int y = 0; y < SQUARE_SIDE; y++)
        NOT_VECTORISED for (int x = 0; x < STRIP_WIDTH; x += LANES) {
            const Pair p = {AT(a->halves[0][y] + x), AT(a->halves[1][y] + x)}, q = {AT(b->halves[0][y] + x), AT(b->halves[1][y] + x)};
            AT(product->halves[0][y] + x) = p.real * q.real - p.imaginary * q.imaginary;
            AT(product->halves[1][y] + x) = p.imaginary * q.real + p.real * q.imaginary;
        }
}

/* From one square block of a strip to one of another strip. Interleaving rows log2(LANES) times transposes them. */
APART void NAMED(transpose)(const Strip *from, int from_block, Strip *to, int to_block) {
    for (int half = 0; half < 2; half++)
        NOT_VECTORISED for (int y = 0; y < STRIP_WIDTH; y += LANES)
            NOT_VECTORISED for (int x = 0; x < STRIP_WIDTH; x += LANES) {
                Vector rows[LANES], mixed[LANES];
                UNROLLED for (int i = 0; i < LANES; i++) rows[i] = AT(from->halves[half][from_block * STRIP_WIDTH + y + i] + x);
                UNROLLED for (int round = 0; round < __builtin_ctz(LANES); round++) {
                    UNROLLED for (int i = 0; i < LANES / 2; i++) {
                        mixed[2 * i] = SHUFFLE(rows[i], rows[i + LANES / 2], FIRST_HALVES_IN_TURN);
                        mixed[2 * i + 1] = SHUFFLE(rows[i], rows[i + LANES / 2], SECOND_HALVES_IN_TURN);
                    }
                    UNROLLED for (int i = 0; i < LANES; i++) rows[i] = mixed[i];
                }
                UNROLLED for (int i = 0; i < LANES; i++) AT(to->halves[half][to_block * STRIP_WIDTH + x + i] + y) = rows[i];
            }
}

#undef Pair
