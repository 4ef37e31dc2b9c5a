#include "batches.h"
#include "colour.h"
#include "fields.h"
#include "grids.h"
#include "reader.h"

enum { ALPHABET = 64 }; /* of strengths and of textons */
static const Field COEFFICIENT = {11, 2, true, {56, 44}};

static bool unknown_kind(Call *call) { return mt_damaged(call, "a block is of no known kind"); }

static bool read_region(Reader *reader, int channels, FieldRegion *region) {
    region->density = mt_byte(reader), region->balance = (int8_t)mt_byte(reader);
    const int both = mt_byte(reader);
    region->edge = both / 16, region->field_count = both % 16;
    for (int i = 0; channels == 3 && i < 3; i++) region->shares[i] = (float)(int8_t)mt_byte(reader) / SHARE_UNIT;
    bool is_valid = is_law(region->density, region->balance) && region->edge <= EDGE_UNIT && region->field_count >= 1 && region->field_count <= channels;
    for (FieldModel *field = region->fields; is_valid && field < region->fields + region->field_count; field++) {
        field->size = mt_byte(reader), field->gain = (int8_t)mt_byte(reader), field->floor = mt_byte(reader);
        is_valid = is_gmrf_radius(field->size) || is_texton_side(field->size);
    }
    return is_valid || mt_damaged(reader->call, "a region's model is out of range");
}

/* A texton from the grids, or a GMRF's coefficients from the batches. */
static bool read_values(Call *call, RangeDecoder *grids, RangeDecoder *batches, BatchModel *model, FieldModel *field) {
    if (is_texton_side(field->size))
        return (field->texton = mt_read_grid(call, grids, (GridKind){1, field->size, field->size / 2 + 1, ALPHABET, true})) != NULL;
    Offset offsets[MOST_OFFSETS];
    uint8_t contexts[MOST_OFFSETS];
    const int count = mt_gmrf_offsets(field->size, offsets);
    for (int i = 0; i < count; i++) contexts[i] = offsets[i].dy > 1 || __builtin_abs(offsets[i].dx) > 1;
    mt_read_batch(batches, model, contexts, count, field->coefficients);
    return !batches->invalid || mt_damaged(call, "the regions do not decode");
}

/* Turns the map's symbols into kinds, in place. */
static bool resolve_map(Call *call, Fields *fields, int kinds) {
    uint8_t *own = fields->map;
    for (int row = 0; row < fields->rows; row++)
        for (int column = 0; column < fields->columns; column++, own++) {
            const int index = unfolded((int8_t)*own), left = column ? own[-1] : 0, above = row ? own[-fields->columns] : 0;
            const bool continues_down = left == (row && column ? own[-fields->columns - 1] : 0);
            if (index > kinds + 2) return unknown_kind(call);
            *own = (uint8_t)(index >= 2 ? index - 2 : (index == 0) == continues_down ? above : left);
            /* The border reads the mean one pixel beyond the block. */
            if (*own) mt_mark(&fields->near, grown(pixels_of((Box){row, column, row + 1, column + 1}, BLOCK), KERNEL_REACH + 1));
        }
    return true;
}

static bool read_fields(Reader *reader, Fields *fields) {
    Call *call = reader->call;
    const int regions = mt_byte(reader), kinds = mt_byte(reader);
    if (regions < 1 || regions > MOST_FIELD_REGIONS || kinds < 1 || kinds > MOST_FIELD_KINDS)
        return mt_damaged(call, "the number of regions is out of range");
    for (int i = 0; i < regions; i++) TRY(read_region(reader, fields->shape.channels, &fields->regions[i]));
    for (int i = 1; i <= kinds; i++) {
        const int depth = mt_byte(reader), region = mt_byte(reader);
        if (depth < 1 || depth > DEEPEST || region >= regions) return unknown_kind(call);
        fields->kinds[i] = (FieldKind){depth, &fields->regions[region]};
    }

    RangeDecoder grids = range_decoder(mt_sized(reader), true), batches = range_decoder(reader->rest, true);
    TRY(is_well(call) && (fields->map = (uint8_t *)mt_read_grid(call, &grids, (GridKind){1, fields->rows, fields->columns, kinds / 2 * 2 + 4, false})));
    TRY(fields->strengths = mt_read_grid(call, &grids, (GridKind){1, fields->rows, fields->columns, ALPHABET, true}));
    BatchModel model;
    mt_begin_batches(&model, &COEFFICIENT);
    for (FieldRegion *region = fields->regions; region < fields->regions + regions; region++)
        for (int c = 0; c < region->field_count; c++) TRY(read_values(call, &grids, &batches, &model, &region->fields[c]));
    return mt_new_map(call, fields->shape, &fields->near) && resolve_map(call, fields, kinds);
}

Fields *mt_read_fields(Call *call, Bytes payload, Shape shape, bool has_texture) {
    Fields *fields = mt_allocate_zeros(call, 1, sizeof *fields);
    if (!fields) return NULL;
    fields->shape = shape, fields->rows = ceil_div(shape.height, BLOCK), fields->columns = ceil_div(shape.width, BLOCK);
    fields->is_restored = has_texture;
    return read_fields(&(Reader){call, payload}, fields) ? fields : NULL;
}
