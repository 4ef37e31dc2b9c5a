#include "colour.h"
#include "reader.h"
#include "regions.h"

/* Labels the superblocks that the runs lie on. */
static bool claim(Call *call, Bytes runs, const Map *labels, int label) {
    Reader reader = {call, runs};
    const uint64_t count = (uint64_t)labels->rows * labels->columns;
    uint64_t position = 0;
    do {
        const uint64_t outside = reader.rest.size ? mt_varint(&reader) : 0, inside = reader.rest.size ? mt_varint(&reader) : 0;
        if (!inside || (position && !outside) || outside + inside > count - position)
            return mt_damaged(call, "a region does not fit the picture");
        memset(labels->values + position + outside, label, (size_t)inside);
        position += outside + inside;
    } while (reader.rest.size);
    return is_well(call);
}

static bool read_components(Call *call, Bytes bytes, Region *region) {
    Reader reader = {call, bytes};
    bool are_known = true;
    while (reader.rest.size && region->component_count < MOST_COMPONENTS) {
        Component *component = &region->components[region->component_count++];
        component->model = mt_byte(&reader), component->gain = mt_byte(&reader), component->spectrum = mt_sized(&reader);
        are_known &= component->model < REGION_MODELS;
    }
    if (reader.rest.size || !region->component_count || !are_known) return mt_damaged(call, "a region's model is out of range");
    return is_well(call);
}

static bool read_region(Reader *reader, Regions *regions, int label) {
    Call *call = reader->call;
    if (label > MOST_REGIONS) return mt_damaged(call, "more than 8 regions");
    Region *region = &regions->regions[label - 1];
    mt_take(reader, 2); /* the skewness and the kurtosis, which are for information only */
    region->density = mt_byte(reader), region->balance = (int8_t)mt_byte(reader);
    for (int i = 0; i < 3; i++) region->shares[i] = (float)(int8_t)mt_byte(reader) / SHARE_UNIT;
    if (!is_law(region->density, region->balance)) return mt_damaged(call, "a region's impulses are out of range");
    return claim(call, mt_sized(reader), &regions->labels, label) && read_components(call, mt_sized(reader), region);
}

Regions *mt_read_regions(Call *call, Bytes payload, Shape shape) {
    Regions *regions = mt_allocate_zeros(call, 1, sizeof *regions);
    if (!regions || !mt_new_map(call, shape, &regions->labels)) return NULL;
    Reader reader = {call, payload};
    for (int label = 1; reader.rest.size; label++)
        if (!read_region(&reader, regions, label)) return NULL;
    return regions;
}
