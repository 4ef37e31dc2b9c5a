/* The loops of merging.c. Included once for each instruction set. */

INLINE void NAMED(scale)(int64_t *restrict samples, int count, int32_t gain) {
    for (int i = 0; i < count; i++) samples[i] = times(samples[i], gain);
}

INLINE void NAMED(lift)(int64_t *restrict samples, const int64_t *before, const int64_t *after, int count, int32_t factor) {
    for (int i = 0; i < count; i++) samples[i] -= times(before[i] + after[i], factor);
}

/* Merges a line of `length` items, each `width` numbers. Its even places lie end to end in `halves[0]`, and its odd ones in
 * `halves[1]`. Both have room for one more item at either end. The result is not yet clipped. */
APART void NAMED(merge_line)(const Wavelet *wavelet, int64_t *const halves[2], int length, int width) {
    if (length == 1) return;
    const int counts[2] = {(length + 1) / 2, length / 2};
    for (int odd = 0; odd < 2; odd++) NAMED(scale)(halves[odd], counts[odd] * width, odd ? wavelet->high_gain : wavelet->low_gain);
    for (int step = 0; step < wavelet->step_count; step++) {
        const int odd = (wavelet->step_count - step) % 2;
        int64_t *other = halves[!odd], *end = other + counts[!odd] * width;
        for (int i = 0; i < width; i++) other[i - width] = other[i], end[i] = end[i - width]; /* the line is mirrored */
        const int64_t *before = odd ? other : other - width;
        NAMED(lift)(halves[odd], before, before + width, counts[odd] * width, wavelet->steps[step]);
    }
}

/* Merges one row of two bands, into `out`: its even places, and then its odd ones. */
APART void NAMED(merge_row)(const Wavelet *wavelet, const BandRow rows[2], int width, int64_t *restrict out) {
    int64_t room[2][WIDEST_WINDOW / 2 + 2];
    for (int odd = 0; odd < 2; odd++) {
        const BandRow row = rows[odd];
        const int count = (width + 1 - odd) / 2;
        if (row.added) for (int x = 0; x < count; x++) room[odd][1 + x] = row.values[x] * row.unit + row.added[x];
        else for (int x = 0; x < count; x++) room[odd][1 + x] = row.values[x] * row.unit;
    }
    NAMED(merge_line)(wavelet, (int64_t *[]){room[0] + 1, room[1] + 1}, width, 1);
    const int64_t limit = width > 1 ? SAMPLE_LIMIT : INT64_MAX;
    for (int odd = 0; odd < 2; odd++)
        for (int x = 0; x < (width + 1 - odd) / 2; x++) *out++ = clip(room[odd][1 + x], limit);
}

/* Puts the places of a row from `merge_row` in their order. It may write one more than `width`. */
APART void NAMED(interleave)(const int64_t *row, int width, int64_t limit, int32_t *restrict out) {
    const int evens = (width + 1) / 2;
    for (int x = 0; x < evens; x++) out[2 * x] = (int32_t)clip(row[x], limit), out[2 * x + 1] = (int32_t)clip(row[evens + x], limit);
}
