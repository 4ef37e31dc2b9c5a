/* Handing out metadata: docs/format/metadata.md. */

#include "file.h"
#include "reader.h"

enum { STORED, DEFLATED };
enum { LARGEST_BLOCK = 32 << 20 }; /* bytes */

/* The chunks that begin with a method byte. The first SHARED_BLOCKS are in the order of an AVIF file's spans. */
static const struct { char tag; const char *name; } BLOCKS[] = {
    {MOTTLE_ICC, "ICC"}, {MOTTLE_EXIF, "EXIF"}, {MOTTLE_XMP, "XMP"}, {MOTTLE_IPTC, "IPTC"}, {MOTTLE_TEXTS, "TEXT"},
};

static bool hand_out(Call *call, Bytes bytes, uint8_t **data, size_t *size) {
    if (!bytes.size) return true;
    uint8_t *copy = mt_allocate(call, bytes.size, 1);
    TRY(copy);
    put_bytes(copy, bytes);
    *data = mt_keep(call, copy), *size = bytes.size;
    return true;
}

/* The stream does not say how long its result is, so this tries ever larger buffers. */
static bool inflate_block(Call *call, Bytes stream, const char *name, Bytes *block) {
    const mottle_host *host = call->host;
    if (!host->inflate) return mt_host_failed(call, MOTTLE_HOST_FAILED, "inflate");
    for (size_t room = LARGEST_BLOCK >> 9; room <= LARGEST_BLOCK; room <<= 3) {
        uint8_t *buffer = mt_allocate(call, room, 1);
        TRY(buffer);
        *block = (Bytes){buffer, room};
        size_t read = stream.size;
        const mottle_status status = host->inflate(host->context, stream.data, &read, buffer, &block->size);
        if (status == MOTTLE_OK) return true;
        if (status == MOTTLE_DAMAGED) return mt_fail(call, status, "damaged file: the %s data does not inflate", name);
        if (status != MOTTLE_TOO_LARGE) return mt_host_failed(call, status, "inflate");
        mt_release(call, buffer);
    }
    return mt_fail(call, MOTTLE_TOO_LARGE, "the %s data is over the limit of 32 MiB", name);
}

static bool get_metadata(Call *call, const mottle_file *file, int tag, uint8_t **data, size_t *size) {
    if (!file || !data || !size || tag < 'a' || tag > 'z')
        return mt_fail(call, MOTTLE_BAD_ARGUMENT, "metadata needs an open file, a lower-case tag and places for the result");
    *data = NULL, *size = 0;
    Bytes bytes = file->chunks[tag];
    for (size_t i = 0; i < sizeof BLOCKS / sizeof *BLOCKS; i++) {
        if (BLOCKS[i].tag != tag) continue;
        if (i < SHARED_BLOCKS && file->shared[i].size) return hand_out(call, file->shared[i], data, size);
        if (!has_chunk(file, tag)) return true;
        if (!bytes.size || bytes.data[0] > DEFLATED)
            return mt_fail(call, MOTTLE_DAMAGED, "damaged file: its %s data is packed in an unknown way", BLOCKS[i].name);
        const int method = bytes.data[0];
        bytes = part_of(bytes, 1, bytes.size - 1);
        TRY(method == STORED || inflate_block(call, bytes, BLOCKS[i].name, &bytes));
    }
    return hand_out(call, bytes, data, size);
}

mottle_status mottle_get_metadata(const mottle_file *file, char tag, uint8_t **data, size_t *size, mottle_error *error) {
    Call call = {.host = file ? file->host : NULL};
    get_metadata(&call, file, tag, data, size);
    return mt_end_call(&call, error);
}

void mottle_free(const mottle_file *file, void *data) {
    if (file) mt_release_kept(file->host, data);
}

static bool get_colour(Call *call, const mottle_file *file, mottle_colour *colour) {
    if (!file || !colour) return mt_fail(call, MOTTLE_BAD_ARGUMENT, "the file and the place for the colour must not be NULL");
    *colour = (mottle_colour){0};
    if (!has_chunk(file, 'c')) return true;
    const struct { uint32_t *numbers; int count, bits; } fields[] = {
        {colour->cicp, 4, 8}, {&colour->srgb_intent, 1, 8}, {&colour->gamma, 1, 32}, {colour->chromaticities, 8, 32},
    };
    Reader reader = {call, file->chunks['c']};
    const unsigned flags = mt_byte(&reader);
    for (size_t bit = 0; bit < sizeof fields / sizeof *fields; bit++) {
        if (!(flags >> bit & 1)) continue;
        colour->present |= 1u << bit;
        for (int i = 0; i < fields[bit].count; i++) {
            const uint64_t number = mt_varint(&reader);
            if (number >> fields[bit].bits) return mt_damaged(call, "a number in the colour description is out of range");
            fields[bit].numbers[i] = (uint32_t)number;
        }
    }
    return is_well(call);
}

mottle_status mottle_get_colour(const mottle_file *file, mottle_colour *colour, mottle_error *error) {
    Call call = {.host = file ? file->host : NULL};
    get_colour(&call, file, colour);
    return mt_end_call(&call, error);
}
