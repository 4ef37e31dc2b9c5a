/* The loops of spot_noise.c. Included once for each instruction set. */

/* One stage of the FFT of each column, between rows that are `span` apart. */
INLINE void NAMED(butterflies)(Strip *strip, const Turns *turns, int span, const bool inverse) {
    for (int first = 0; first < span; first++) {
        const float c = turns->cosines[first * (SIDE / 2 / span)], s = turns->sines[first * (SIDE / 2 / span)];
        for (int row = first; row < SIDE; row += 2 * span)
            for (int x = 0; x < WIDTH; x += LANES) {
                Vector *upper_real = (Vector *)(strip->real[row] + x), *upper_imaginary = (Vector *)(strip->imaginary[row] + x);
                Vector *lower_real = (Vector *)(strip->real[row + span] + x);
                Vector *lower_imaginary = (Vector *)(strip->imaginary[row + span] + x);
                const Vector ar = *upper_real, ai = *upper_imaginary, br = *lower_real, bi = *lower_imaginary;
                if (inverse) {
                    const Vector r = br * c - bi * s, i = bi * c + br * s;
                    *upper_real = ar + r, *upper_imaginary = ai + i, *lower_real = ar - r, *lower_imaginary = ai - i;
                } else {
                    const Vector r = ar - br, i = ai - bi;
                    *upper_real = ar + br, *upper_imaginary = ai + bi, *lower_real = r * c + i * s, *lower_imaginary = i * c - r * s;
                }
            }
    }
}

/* The spectrum comes out in bit-reversed order. A product does not mind, and `inverse` expects it. */
APART void NAMED(forward)(Strip *strip, const Turns *turns) {
    for (int span = SIDE / 2; span; span /= 2) NAMED(butterflies)(strip, turns, span, false);
}

APART void NAMED(inverse)(Strip *strip, const Turns *turns) {
    for (int span = 1; span < SIDE; span *= 2) NAMED(butterflies)(strip, turns, span, true);
}

APART void NAMED(multiply)(Strip *restrict strip, const Strip *restrict factors) {
    for (int y = 0; y < SIDE; y++)
        for (int x = 0; x < WIDTH; x++) {
            const float r = strip->real[y][x], i = strip->imaginary[y][x];
            strip->real[y][x] = r * factors->real[y][x] - i * factors->imaginary[y][x];
            strip->imaginary[y][x] = i * factors->real[y][x] + r * factors->imaginary[y][x];
        }
}

/* `noise` begins with the first sample that the line depends on. Its lines are `step` apart. */
APART void NAMED(convolve_line)(const Taps *taps, bool upright, const float *noise, int step, Line line) {
    const int side = taps->side;
    const float *last = taps->values + side * side - 1;
    Vector sums[SUPERBLOCK / LANES] = {0};
    for (int across = 0; across < side; across++)
        for (int along = 0; along < side; along++) {
            const float tap = *(last - (upright ? along * side + across : across * side + along));
            for (int i = 0; i < SUPERBLOCK / LANES; i++) sums[i] += tap * ((const Vector *)(noise + across * step + along))[i];
        }
    memcpy(line, sums, sizeof sums);
}
