/* "Edited files" in docs/format/avif.md. The boxes are those of ISO/IEC 23008-12. */

#include "avif.h"
#include "reader.h"

enum { FULL_BOX_BYTES = 4, IN_FILE = 0, IN_IDAT = 1 };
static const char XMP_TYPE[] = "application/rdf+xml";

typedef enum { OTHER_ITEM, AV1_ITEM, EXIF_ITEM, XMP_ITEM, OTHER_MIME_ITEM } ItemKind; /* from EXIF_ITEM on: metadata */

/* An item's entry in iinf, or one of its extents in iloc. */
typedef struct {
    uint32_t item;
    size_t order; /* among the records as they are read */
    bool is_extent, runs_to_end;
    ItemKind kind;
    Bytes extent;
} Record;

/* While `records` is NULL, they are only counted. */
typedef struct {
    Record *records;
    size_t count;
} Records;

static void add(Records *list, Record record) {
    record.order = list->count;
    if (list->records) list->records[list->count] = record;
    list->count++;
}

/* Like a slice in Python, it is cut to what there is. */
static Bytes slice(Bytes bytes, uint64_t start, uint64_t size) {
    if (start > bytes.size) start = bytes.size;
    return part_of(bytes, (size_t)start, size < bytes.size - start ? (size_t)size : bytes.size - (size_t)start);
}

/* The body of the first box of a kind, or nothing. */
static Bytes child(Bytes rest, const char *wanted) {
    const uint8_t *kind;
    for (Bytes body; mt_next_box(&rest, &kind, &body);)
        if (!memcmp(kind, wanted, 4)) return body;
    return part_of(rest, 0, 0);
}

static uint64_t number(Reader *reader, int size) { return big_endian(mt_take(reader, size)); }

static void read_entries(Call *call, Bytes iinf, Records *list) {
    Bytes rest = slice(iinf, FULL_BOX_BYTES + (iinf.size && iinf.data[0] ? 4 : 2), UINT64_MAX);
    const uint8_t *box_kind;
    for (Reader reader = {.call = call}; mt_next_box(&rest, &box_kind, &reader.rest);) {
        const int version = (int)(number(&reader, FULL_BOX_BYTES) >> 24);
        if (version < 2) continue;
        Record record = {.item = (uint32_t)number(&reader, version == 2 ? 2 : 4)};
        const Bytes kind = slice(mt_take(&reader, 6), 2, 4); /* behind the protection index */
        while (reader.rest.size && mt_byte(&reader)) continue; /* the name */
        const bool is_xmp = starts_with(reader.rest, XMP_TYPE, sizeof XMP_TYPE - (reader.rest.size < sizeof XMP_TYPE));
        if (starts_with(kind, "av01", 4)) record.kind = AV1_ITEM;
        if (starts_with(kind, "Exif", 4)) record.kind = EXIF_ITEM;
        if (starts_with(kind, "mime", 4)) record.kind = is_xmp ? XMP_ITEM : OTHER_MIME_ITEM;
        add(list, record);
    }
}

static void read_locations(Call *call, Bytes iloc, Bytes file, Bytes idat, Records *list) {
    Reader reader = {call, iloc};
    const int version = (int)(number(&reader, FULL_BOX_BYTES) >> 24), sizes = (int)number(&reader, 2), id_size = version == 2 ? 4 : 2;
    const int offset_size = sizes >> 12, length_size = sizes >> 8 & 15, base_size = sizes >> 4 & 15, index_size = version ? sizes & 15 : 0;
    for (uint64_t items = number(&reader, id_size); items && is_well(call); items--) {
        const uint32_t item = (uint32_t)number(&reader, id_size);
        const int method = version ? number(&reader, 2) & 15 : IN_FILE;
        const Bytes source = method == IN_FILE ? file : method == IN_IDAT ? idat : part_of(file, 0, 0);
        mt_take(&reader, 2); /* which file it is in */
        const uint64_t base = number(&reader, base_size);
        int extents = (int)number(&reader, 2);
        for (extents = offset_size + length_size ? extents : least(extents, 1); extents && is_well(call); extents--) {
            mt_take(&reader, index_size);
            const uint64_t offset = base + number(&reader, offset_size), length = number(&reader, length_size);
            add(list, (Record){.item = item, .is_extent = true, .runs_to_end = !length, .extent = slice(source, offset, length ? length : UINT64_MAX)});
        }
    }
}

static bool comes_before(const Record *a, const Record *b) { return a->item != b->item ? a->item < b->item : a->order < b->order; }

/* Shell's sort. The C library's qsort would be a tenth of the WebAssembly. */
static void sort(Record *records, size_t count) {
    size_t gap = 1;
    while (gap < count / 3) gap = 3 * gap + 1;
    for (; gap; gap /= 3)
        for (size_t i = gap; i < count; i++) {
            const Record own = records[i];
            size_t at = i;
            for (; at >= gap && comes_before(&own, &records[at - gap]); at -= gap) records[at] = records[at - gap];
            records[at] = own;
        }
}

/* By item, and for each its entry before its extents. */
static bool read_records(Call *call, Bytes data, Bytes meta, Records *list) {
    for (int pass = 0; pass < 2; pass++) {
        if (pass) TRY(is_well(call) && (list->records = mt_allocate(call, list->count, sizeof(Record))));
        list->count = 0;
        read_entries(call, child(meta, "iinf"), list);
        read_locations(call, child(meta, "iloc"), data, child(meta, "idat"), list);
    }
    sort(list->records, list->count);
    return true;
}

/* Joins each item's extents in `file->items`, sets the spans other than the profile's, and sums the picture's items. */
static bool read_items(Call *call, Bytes data, Bytes meta, mottle_file *file, Bytes *spans, size_t count, uint32_t *crc) {
    Records list = {0};
    TRY(read_records(call, data, meta, &list) && (file->items = mt_allocate(call, data.size, 1)));
    uint8_t *next = file->items;
    size_t frame = SHARED_BLOCKS;
    Bytes *exif = &spans[1], *xmp = &spans[2];
    *exif = *xmp = (Bytes){0};
    for (const Record *record = list.records, *end = record + list.count; record < end;) {
        ItemKind kind = OTHER_ITEM;
        const uint8_t *start = next;
        for (const uint32_t own = record->item; record < end && record->item == own; record++) {
            if (!record->is_extent) kind = record->kind;
            if (!record->is_extent || (record->runs_to_end && kind >= EXIF_ITEM)) continue; /* exiftool deletes a block so */
            TRY(record->extent.size <= data.size - (next - file->items));
            next = put_bytes(next, record->extent);
        }
        const Bytes item = {start, next - start};
        if (kind < EXIF_ITEM) *crc = mt_crc32(*crc, item);
        if (kind == EXIF_ITEM && !exif->data) *exif = slice(item, 4 + big_endian(slice(item, 0, 4)), UINT64_MAX);
        if (kind == XMP_ITEM && !xmp->data) *xmp = item;
        if (kind == AV1_ITEM && frame < count) {
            TRY(spans[frame].size <= item.size);
            spans[frame] = slice(item, item.size - spans[frame].size, UINT64_MAX), frame++;
        }
    }
    return frame == count;
}

/* Sums the properties that are no profile, and returns the first that is one. */
static Bytes read_properties(Bytes rest, uint32_t *crc) {
    Bytes profile = {0};
    const uint8_t *kind;
    for (Bytes body; mt_next_box(&rest, &kind, &body);) {
        if (memcmp(kind, "colr", 4) || !starts_with(body, "prof", 4)) *crc = mt_crc32(mt_crc32(*crc, (Bytes){kind, 4}), body);
        else if (!profile.data) profile = slice(body, 4, UINT64_MAX);
    }
    return profile;
}

bool mt_find_edited_spans(Call *call, Bytes data, Bytes box, Bytes table, mottle_file *file, Bytes *spans, size_t count) {
    struct { uint32_t picture, profile, place; } seal;
    TRY(file->chunks['k'].size >= sizeof seal);
    memcpy(&seal, file->chunks['k'].data, sizeof seal);
    /* An editor moves the box. If it has not moved, any change is taken for damage, also one in the metadata. */
    TRY(box.data + box.size < data.data + data.size || (size_t)(box.data - data.data) != seal.place);
    const uint8_t *kind;
    Bytes rest = data, body;
    while (mt_next_box(&rest, &kind, &body)) continue;
    TRY(!rest.size);

    const Bytes meta = slice(child(data, "meta"), FULL_BOX_BYTES, UINT64_MAX);
    uint32_t crc = mt_crc32(0, table);
    TRY(read_items(call, data, meta, file, spans, count, &crc));
    const Bytes profile = read_properties(child(child(meta, "iprp"), "ipco"), &crc);
    TRY(crc == seal.picture && (mt_crc32(0, profile) == seal.profile || profile.size != spans[0].size));
    if (spans[0].size) spans[0] = profile;
    return true;
}
