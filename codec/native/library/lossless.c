/* Chunks L and A: docs/format/lossless.md. */

#include "pyramid.h"
#include "reader.h"
#include "stages.h"

enum { NO_TABLE, TABLE_OF_LEVELS, TABLE_OF_COLOURS };
enum { MOST_ENTRIES = 1 << 16 };

static int index_bits(int entries) {
    int bits = 1;
    while (entries > 1 << bits) bits *= 2;
    return bits;
}

/* An index past the end means the last entry. */
static void look_up(const Image *table, const Image *indices, const Image *target) {
    const Image entries = *table, from = *indices, to = *target; /* copies, which the compiler knows that no store changes */
    for (int y = to.box.top; y < to.box.bottom; y++)
        for (int x = to.box.left; x < to.box.right; x++)
            for (int plane = 0; plane < from.channels; plane++) {
                const int index = least(get_sample(&from, pixel_at(&from, y, x), plane), entries.box.right - 1);
                for (int c = 0; c < entries.channels; c++)
                    set_sample(&to, pixel_at(&to, y, x), plane + c, get_sample(&entries, pixel_at(&entries, 0, index), c));
            }
}

/* The planes are green, red minus green and blue minus green, or one grey. */
static void store_samples(const void *job, const Plane *planes, Box area) {
    const Image image = *(const Image *)job;
    const int shift = mt_interpolating.fraction_bits, top = largest_sample(&image);
    for (int y = area.top; y < area.bottom; y++)
        for (int x = area.left; x < area.right; x++) {
            const ptrdiff_t at = (ptrdiff_t)(y - area.top) * planes->columns + (x - area.left);
            uint8_t *pixel = pixel_at(&image, y, x);
            const int green = planes[0].values[at] >> shift;
            set_sample(&image, pixel, image.channels / 2, clamp(green, 0, top));
            if (image.channels == 1) continue;
            set_sample(&image, pixel, 0, clamp(green + (planes[1].values[at] >> shift), 0, top));
            set_sample(&image, pixel, 2, clamp(green + (planes[2].values[at] >> shift), 0, top));
        }
}

/* At level 1, the samples are those of the even rows and columns. */
static bool decode_pyramid(Reader *reader, Shape shape, int level_number, const Image *samples) {
    Call *call = reader->call;
    const int id = mt_byte(reader);
    const WaveletWeights *weights = is_well(call) ? mt_wavelet_weights(call, id) : NULL;
    Level level;
    TRY(weights && mt_read_pyramid(call, reader->rest, shape, &mt_interpolating, &weights->lossless, level_number, &level));
    TRY(mt_merge_level(call, &level, NULL, samples->box, store_samples, samples));
    mt_release_level(call, &level);
    return true;
}

bool mt_decode_lossless(Call *call, Bytes payload, Shape shape, int scale, const Image *target) {
    Reader reader = {call, payload};
    const int mode = mt_byte(&reader), kind = mode / 2, is_pyramid = mode % 2;
    if (kind > TABLE_OF_COLOURS) return mt_damaged(call, "unknown lossless mode");

    Shape coded = shape;
    Image table = {0};
    if (kind != NO_TABLE) {
        const uint64_t entries = mt_varint(&reader);
        if (entries < 1 || entries > MOST_ENTRIES) return mt_damaged(call, "the palette's size is out of range");
        coded.depth = index_bits((int)entries), coded.channels = kind == TABLE_OF_COLOURS ? 1 : shape.channels;
        const Shape row = {1, (int)entries, shape.channels / coded.channels, shape.depth};
        TRY(mt_decode_block(call, mt_sized(&reader), row, &table));
        if (entries == 1) {
            unsigned pixel[3];
            for (int c = 0; c < shape.channels; c++) pixel[c] = get_sample(&table, table.data, c % table.channels);
            mt_fill_image(target, pixel);
            return true;
        }
    }

    const int halvings = is_pyramid && scale > 1; /* a pyramid holds the first step of a preview */
    shape.height = ceil_div(shape.height, 1 << halvings), shape.width = ceil_div(shape.width, 1 << halvings);
    scale >>= halvings;
    Image full, samples;
    TRY(is_well(call) && mt_begin_preview(call, shape, scale, target, &full));
    if (is_pyramid) {
        samples = full;
        if (table.data) TRY(mt_new_image(call, full.box, coded.channels, ceil_div(coded.depth, 8), &samples));
        TRY(decode_pyramid(&reader, coded, halvings, &samples));
    } else {
        TRY(mt_decode_block(call, reader.rest, coded, &samples));
    }
    if (samples.data != full.data) {
        if (table.data) look_up(&table, &samples, &full);
        else mt_copy_image(&samples, &full);
        mt_release(call, samples.data);
    }
    mt_end_preview(call, &full, scale, target);
    return true;
}
