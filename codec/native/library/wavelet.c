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

#define LOOPS "wavelet_loops.h"
#include "instruction_sets.h"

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
    TRY(mt_merge_level(call, &level, finest ? NULL : &weights->restorer, target->box, WIDEST(call->lanes, store_pixels), &colours));
    mt_release_level(call, &level);
    return true;
}
