/* A cursor over bytes. Where a field runs off the end, the call fails, and that field and all later ones read as zeros or
 * as empty. So a parser may read several fields before it asks `is_well`. */

#pragma once
#include "call.h"

typedef struct {
    Call *call;
    Bytes rest;
} Reader;

Bytes mt_take(Reader *reader, uint64_t count);
uint8_t mt_byte(Reader *reader);
uint64_t mt_varint(Reader *reader); /* below 2^63 */
Bytes mt_sized(Reader *reader);

static inline Bytes part_of(Bytes bytes, size_t start, size_t size) { return (Bytes){bytes.data + start, size}; }

static inline bool starts_with(Bytes bytes, const void *start, size_t size) {
    return bytes.size >= size && !memcmp(bytes.data, start, size);
}

static inline uint64_t big_endian(Bytes bytes) {
    uint64_t value = 0;
    for (size_t i = 0; i < bytes.size; i++) value = value << 8 | bytes.data[i];
    return value;
}

/* ---- Writing, into memory that is known to have room. Each returns the end of what it wrote. ---- */

enum { MOST_VARINT_BYTES = 9 };

uint8_t *mt_put_varint(uint8_t *to, uint64_t value);

static inline uint8_t *put_bytes(uint8_t *to, Bytes bytes) {
    return (uint8_t *)memcpy(to, bytes.data, bytes.size) + bytes.size;
}
