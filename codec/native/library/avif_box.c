/* The box that holds the chunks in an AVIF file: docs/format/avif.md. */

#include "avif.h"
#include "reader.h"

enum { BOX_HEADER_BYTES = 8, LONG_SIZE_BYTES = 8, SIZE_TO_END = 0, SIZE_IS_LONG = 1 };
static const uint8_t USER_TYPE[] = {0x7F, 0x3C, 0x1A, 0x52, 0x9B, 0xE4, 0x4D, 0x68,
                                    0xA1, 0xC7, 0x6D, 0x6F, 0x74, 0x74, 0x6C, 0x65};

bool mt_is_avif(Bytes data) {
    if (data.size < BOX_HEADER_BYTES || memcmp(data.data + 4, "ftyp", 4)) return false;
    const uint64_t size = big_endian(part_of(data, 0, 4));
    for (size_t at = 0; at + 4 <= size && at + 4 <= data.size; at++)
        if (!memcmp(data.data + at, "avif", 4) || !memcmp(data.data + at, "avis", 4)) return true;
    return false;
}

bool mt_next_box(Bytes *rest, const uint8_t **kind, Bytes *body) {
    TRY(rest->size >= BOX_HEADER_BYTES);
    uint64_t size = big_endian(part_of(*rest, 0, 4));
    const size_t header = BOX_HEADER_BYTES + (size == SIZE_IS_LONG ? LONG_SIZE_BYTES : 0);
    TRY(header <= rest->size);
    if (size == SIZE_IS_LONG) size = big_endian(part_of(*rest, BOX_HEADER_BYTES, LONG_SIZE_BYTES));
    else if (size == SIZE_TO_END) size = rest->size;
    TRY(size >= header && size <= rest->size);
    *kind = rest->data + 4, *body = part_of(*rest, header, size - header), *rest = part_of(*rest, size, rest->size - size);
    return true;
}

/* The body of the top-level box that holds the chunks, from its user type on. */
static bool find_box(Call *call, Bytes data, Bytes *body) {
    for (const uint8_t *kind; mt_next_box(&data, &kind, body);)
        if (!memcmp(kind, "uuid", 4) && starts_with(*body, USER_TYPE, sizeof USER_TYPE)) return true;
    if (data.size) return mt_fail(call, MOTTLE_DAMAGED, "truncated or damaged file: a box runs past the end");
    return mt_fail(call, MOTTLE_NOT_A_PICTURE, "not a mottle file: this is a plain AVIF, which any AVIF reader opens");
}

/* `avif` is all that comes before the box. If its `data` is NULL, the spans get only their lengths. */
static Bytes *read_spans(Reader *reader, Bytes avif, size_t *count) {
    Call *call = reader->call;
    const uint64_t claimed = mt_varint(reader);
    /* A span takes two bytes at least, so a larger count runs off the end of the box. */
    *count = claimed <= reader->rest.size / 2 ? (size_t)claimed : reader->rest.size / 2 + 1;
    Bytes *spans = mt_allocate(call, *count, sizeof *spans);
    size_t unclaimed = avif.size; /* so that pointing many times to the same bytes cannot fill the memory */
    for (size_t i = 0; i < *count && is_well(call); i++) {
        const uint64_t offset = mt_varint(reader), size = mt_varint(reader);
        spans[i] = (Bytes){NULL, size < SIZE_MAX ? (size_t)size : SIZE_MAX};
        if (!avif.data) continue;
        if (offset + size > avif.size || size > unclaimed)
            return mt_damaged(call, "the mottle box points outside the AVIF data"), NULL;
        spans[i].data = avif.data + offset;
        unclaimed -= size;
    }
    return is_well(call) ? spans : NULL;
}

/* Completes a chunk: each frame goes behind its length, except the last. */
static uint8_t *append_frames(uint8_t *to, Bytes *chunk, const Bytes *frames, size_t count) {
    const uint8_t *start = to;
    to = put_bytes(to, *chunk);
    for (size_t i = 0; i < count; i++) to = put_bytes(i + 1 < count ? mt_put_varint(to, frames[i].size) : to, frames[i]);
    *chunk = (Bytes){start, to - start};
    return to;
}

static bool join_frames(Call *call, mottle_file *file, const Bytes *frames, size_t count) {
    const size_t layers = has_chunk(file, 'B') ? 2 : 1, each = count / layers;
    if (count % layers) return mt_damaged(call, "the mottle box names too few frames");
    uint64_t room = (uint64_t)file->chunks['V'].size + file->chunks['B'].size;
    for (size_t i = 0; i < count; i++) room += MOST_VARINT_BYTES + (uint64_t)frames[i].size;
    TRY(file->joined = mt_allocate(call, room, 1));
    uint8_t *next = append_frames(file->joined, &file->chunks['V'], frames, each);
    if (layers == 2) append_frames(next, &file->chunks['B'], frames + each, each);
    return true;
}

static bool read_box(Call *call, Bytes data, Bytes body, bool is_edited, mottle_file *file) {
    Reader reader = {call, part_of(body, 0, body.size - CHECKSUM_BYTES)};
    mt_take(&reader, sizeof USER_TYPE);
    const uint8_t *table = reader.rest.data;
    size_t count;
    Bytes *spans = read_spans(&reader, is_edited ? (Bytes){0} : part_of(data, 0, body.data - data.data), &count);
    TRY(spans && mt_read_container(call, reader.rest, file));
    if (count <= SHARED_BLOCKS || !has_chunk(file, 'V')) return mt_damaged(call, "the mottle box names no AV1 data");
    if (is_edited) TRY(mt_find_edited_spans(call, data, body, (Bytes){table, reader.rest.data - table}, file, spans, count));
    memcpy(file->shared, spans, sizeof file->shared);
    for (const char *tag = "iex"; *tag; tag++) /* the chunk of a block that has a span is empty, even once that is deleted */
        if (!file->chunks[(int)*tag].size) file->chunks[(int)*tag].data = NULL;
    return join_frames(call, file, spans + SHARED_BLOCKS, count - SHARED_BLOCKS);
}

bool mt_read_avif(Call *call, Bytes data, mottle_file *file) {
    Bytes body = {0};
    TRY(find_box(call, data, &body));
    const bool is_edited = !mt_ends_with_checksum(data);
    if (read_box(call, data, body, is_edited, file)) return true;
    if (!is_edited || call->error.status == MOTTLE_NO_MEMORY || call->error.status == MOTTLE_TOO_NEW) return false;
    /* Whatever else went wrong follows from that. */
    call->error.status = MOTTLE_OK;
    const bool lacks_seal = has_chunk(file, 'V') && !has_chunk(file, 'k');
    return mt_fail(call, MOTTLE_DAMAGED, "damaged file: the checksum does not match%s",
                   lacks_seal ? ", or it was edited after an earlier mottle wrote it" : "");
}
