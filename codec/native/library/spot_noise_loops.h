/* The loop of spot_noise.c. Included once for each instruction set. */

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
