/* Chunk W: docs/format/wavelet.md. */

#include "pyramid.h"
#include "reader.h"
#include "stages.h"

enum { LARGEST_STEP = 1 << 24, STEP_BITS = 8, COLOUR_BITS = 7, ROOT_HALF = 11863283 };

typedef struct {
    int64_t factors[MOST_CHANNELS][MOST_CHANNELS]; /* the colour matrix times the step */
    int splits;                                    /* of a side, that a preview leaves unmerged */
    Image target;
} Colours;

/* The values stay below 2^30 and the factors below 2^31, so the sums fit. */
static void store_pixels(const void *job, const Plane *planes, Box tile) {
    const Colours colours = *(const Colours *)job; /* a copy, which the compiler knows that no store changes */
    const Image *image = &colours.target;
    const int shift = mt_cdf_97.fraction_bits + STEP_BITS + COLOUR_BITS, top = largest_sample(image);
    const int64_t middle = (int64_t)(top + 2) << (shift - 1); /* half of the range, and a half for rounding */
    for (int y = tile.top; y < tile.bottom; y++)
        for (int x = tile.left; x < tile.right; x++) {
            int64_t values[MOST_CHANNELS] = {0};
            for (int k = 0; k < image->channels; k++) {
                values[k] = row_of(&planes[k], y - tile.top)[x - tile.left];
                for (int i = 0; i < colours.splits; i++) values[k] = times(values[k], ROOT_HALF);
            }
            for (int c = 0; c < image->channels; c++) {
                const int64_t *factors = colours.factors[c];
                const int64_t sample = (middle + factors[0] * values[0] + factors[1] * values[1] + factors[2] * values[2]) >> shift;
                set_sample(image, pixel_at(image, y, x), c, (unsigned)CLAMP(sample, 0, top));
            }
        }
}

bool mt_decode_wavelet(Call *call, Bytes payload, Shape shape, int scale, const Image *target) {
    Reader reader = {call, payload};
    const int id = mt_byte(&reader), finest = __builtin_ctz(scale);
    const uint64_t step = mt_varint(&reader);
    if (step < 1 || step > LARGEST_STEP) return mt_damaged(call, "the wavelet step is out of range");
    Colours colours = {.target = *target};
    for (int c = 0; c < shape.channels; c++)
        for (int k = 0; k < shape.channels; k++)
            colours.factors[c][k] = (int64_t)step * (shape.channels == 1 ? 1 << COLOUR_BITS : (int8_t)mt_byte(&reader));
    for (int level = 0; level < finest; level++) colours.splits += (shape.height > 1 << level) + (shape.width > 1 << level);

    const WaveletWeights *weights = is_well(call) ? mt_wavelet_weights(call, id) : NULL;
    Level level;
    TRY(weights && mt_read_pyramid(call, reader.rest, shape, &mt_cdf_97, &weights->lossy, finest, &level));
    TRY(mt_merge_level(call, &level, finest ? NULL : &weights->restorer, target->box, store_pixels, &colours));
    mt_release_level(call, &level);
    return true;
}
