/* Chunk S: docs/format/samples.md. */

#include "reader.h"
#include "stages.h"

enum { KNOT_TOP = 0xFFFF }; /* a knot's value for the largest sample, at either depth */

static uint64_t knot(Bytes knots, uint64_t index) { return knots.data[2 * index] | knots.data[2 * index + 1] << 8; }

static bool apply_curve(Call *call, Bytes knots, const Image *colour) {
    const uint64_t top = largest_sample(colour), segments = knots.size / 2 - 1;
    uint16_t *table = mt_allocate(call, top + 1, sizeof *table);
    TRY(table);
    for (uint64_t coded = 0; coded <= top; coded++) {
        const uint64_t segment = coded < top ? coded * segments / top : segments - 1, along = coded * segments - segment * top;
        table[coded] = (knot(knots, segment) * (top - along) + knot(knots, segment + 1) * along + KNOT_TOP / 2) / KNOT_TOP;
    }
    const Image image = *colour; /* a copy, which the compiler knows that no store changes */
    for (int y = image.box.top; y < image.box.bottom; y++)
        for (int x = image.box.left; x < image.box.right; x++) {
            uint8_t *pixel = pixel_at(&image, y, x);
            for (int c = 0; c < image.channels; c++) set_sample(&image, pixel, c, table[get_sample(&image, pixel, c)]);
        }
    return true;
}

bool mt_map_samples(Call *call, Bytes payload, Shape shape, bool is_preview, const Image *colour) {
    Reader reader = {call, payload};
    const int segments = mt_byte(&reader);
    if (!segments) return mt_damaged(call, "the sample curve is empty");
    const Bytes knots = mt_take(&reader, 2 * (segments + 1));
    TRY(is_well(call) && apply_curve(call, knots, colour));

    const uint64_t samples = (uint64_t)shape.height * shape.width * shape.channels;
    for (uint64_t place = 0; reader.rest.size; place++) {
        place += mt_varint(&reader);
        const uint64_t value = mt_varint(&reader), pixel = place / shape.channels;
        if (place >= samples || value >> shape.depth) return mt_damaged(call, "a listed sample does not fit the picture");
        const int y = (int)(pixel / shape.width), x = (int)(pixel % shape.width);
        if (!is_preview && !is_empty(common_part(colour->box, (Box){y, x, y + 1, x + 1})))
            set_sample(colour, pixel_at(colour, y, x), place % shape.channels, (unsigned)value);
    }
    return is_well(call);
}
