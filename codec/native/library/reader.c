#include "reader.h"

Bytes mt_take(Reader *reader, uint64_t count) {
    if (count > reader->rest.size) {
        mt_damaged(reader->call, "a field runs past the end of its chunk");
        count = reader->rest.size = 0;
    }
    const Bytes taken = {reader->rest.data, (size_t)count};
    reader->rest = part_of(reader->rest, taken.size, reader->rest.size - taken.size);
    return taken;
}

uint8_t mt_byte(Reader *reader) { return (uint8_t)big_endian(mt_take(reader, 1)); }

uint64_t mt_varint(Reader *reader) {
    uint64_t value = 0;
    for (int index = 0; index < MOST_VARINT_BYTES; index++) {
        const uint8_t byte = mt_byte(reader);
        value |= (uint64_t)(byte & 0x7F) << (7 * index);
        if (byte < 0x80) return value;
    }
    mt_damaged(reader->call, "a number is too long");
    return reader->rest.size = 0;
}

Bytes mt_sized(Reader *reader) { return mt_take(reader, mt_varint(reader)); }

uint8_t *mt_put_varint(uint8_t *to, uint64_t value) {
    for (; value > 0x7F; value >>= 7) *to++ = (value & 0x7F) | 0x80;
    *to++ = (uint8_t)value;
    return to;
}
