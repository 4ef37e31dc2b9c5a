/* The signature, the chunks and the checksum: docs/format/container.md. */

#include "file.h"
#include "reader.h"

enum { VERSION = 1 };
static const uint8_t SIGNATURE[] = {0x8D, 'M', 'O', 'T'};

/* As `Tag` in bitstream/container.py. */
static const struct { char tag; const char *name; } KNOWN[] = {
    {'H', "header"},     {'V', "av1"},     {'W', "wavelet"}, {'L', "lossless"}, {'A', "alpha"}, {'B', "soft_alpha"},
    {'S', "sample_map"}, {'T', "texture"}, {'R', "regions"}, {'M', "model"},    {'i', "icc"},   {'c', "colour"},
    {'e', "exif"},       {'x', "xmp"},     {'p', "iptc"},    {'t', "text"},     {'d', "display"},  {'N', "mends"},
    {'G', "grey"},       {'q', "measured"}, {'g', "gain_map"}, {'F', "fields"},
};

uint32_t mt_crc32(uint32_t crc, Bytes bytes) {
    uint32_t table[256];
    for (uint32_t byte = 0; byte < 256; byte++) {
        table[byte] = byte;
        for (int bit = 0; bit < 8; bit++) table[byte] = table[byte] >> 1 ^ (table[byte] & 1 ? 0xEDB88320 : 0);
    }
    crc = ~crc;
    for (size_t i = 0; i < bytes.size; i++) crc = table[(crc ^ bytes.data[i]) & 0xFF] ^ crc >> 8;
    return ~crc;
}

bool mt_ends_with_checksum(Bytes bytes) {
    if (bytes.size < CHECKSUM_BYTES) return false;
    const Bytes body = part_of(bytes, 0, bytes.size - CHECKSUM_BYTES);
    const uint32_t crc = mt_crc32(0, body);
    return !memcmp(&crc, body.data + body.size, CHECKSUM_BYTES);
}

static const char *name_of(int tag) {
    for (size_t i = 0; i < sizeof KNOWN / sizeof *KNOWN; i++)
        if (KNOWN[i].tag == tag) return KNOWN[i].name;
    return NULL;
}

bool mt_read_container(Call *call, Bytes data, mottle_file *file) {
    if (!starts_with(data, SIGNATURE, sizeof SIGNATURE)) return mt_fail(call, MOTTLE_NOT_A_PICTURE, "not a mottle file");
    if (data.size <= sizeof SIGNATURE + CHECKSUM_BYTES || !mt_ends_with_checksum(data))
        return mt_fail(call, MOTTLE_DAMAGED, "truncated or damaged file: the checksum does not match");
    Reader reader = {call, part_of(data, sizeof SIGNATURE, data.size - sizeof SIGNATURE - CHECKSUM_BYTES)};
    const unsigned long long version = mt_byte(&reader);
    if (version != VERSION)
        return mt_fail(call, MOTTLE_TOO_NEW, "the file has format version %llu, and this mottle reads 1: upgrade mottle", version);
    while (reader.rest.size) {
        const uint8_t tag = mt_byte(&reader);
        const Bytes payload = mt_sized(&reader);
        const char *name = name_of(tag);
        if (!name && (tag < 'a' || tag > 'z'))
            return mt_fail(call, MOTTLE_TOO_NEW, "the file needs chunk 0x%02x, which this mottle does not know: upgrade mottle", tag);
        if (!has_chunk(file, tag)) file->chunks[tag] = payload;
        else if (name) return mt_fail(call, MOTTLE_DAMAGED, "damaged file: two %s chunks", name);
    }
    return is_well(call);
}
