/* The loop of wavelet.c. Included once for each instruction set. */

/* A `Sink`. The values stay about 2^30 and the factors below 2^31, so the sums fit. */
TARGET static void NAMED(store_pixels)(const void *job, const Plane *planes, Box tile) {
    const Colours *colours = job;
    const Image image = colours->target; /* a copy, which the compiler knows that no store changes */
    const int shift = mt_cdf_97.fraction_bits + STEP_BITS + COLOUR_BITS, top = largest_sample(&image), width = width_of(tile);
    const int64_t middle = (int64_t)(top + 2) << (shift - 1); /* half of the range, and a half for rounding */
    for (int y = tile.top; y < tile.bottom; y++) {
        int32_t *rows[MOST_CHANNELS];
        for (int k = 0; k < MOST_CHANNELS; k++) rows[k] = row_of(&planes[least(k, image.channels - 1)], y - tile.top);
        for (int k = 0; k < image.channels; k++)
            for (int i = 0; i < colours->splits; i++)
                for (int x = 0; x < width; x++) rows[k][x] = (int32_t)times(rows[k][x], ROOT_HALF);
        for (int c = 0; c < image.channels; c++) {
            const int64_t *factors = colours->factors[c], first = factors[0], second = factors[1], third = factors[2];
            for (int left = 0; left < width; left += CHUNK) {
                const int count = least(CHUNK, width - left);
                int32_t samples[CHUNK];
                for (int n = 0; n < count; n++) {
                    const int64_t sample = (middle + first * rows[0][left + n] + second * rows[1][left + n] + third * rows[2][left + n]) >> shift;
                    samples[n] = (int32_t)CLAMP(sample, 0, top);
                }
                uint8_t *pixel = pixel_at(&image, y, tile.left + left);
                for (int n = 0; n < count; n++) set_sample(&image, pixel + n * image.pixel_step, c, samples[n]);
            }
        }
    }
}
