/* Mutations that know the container. Inserting or removing bytes blindly would nearly always spoil a chunk's length,
 * and so never reach the chunk's own parser. */

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t room);

enum { HEAD_BYTES = 5, TAIL_BYTES = 4, MOST_CHUNKS = 32, LONGEST_PREFIX = 4 }; /* a prefix: the tag and the length */

typedef struct {
    uint8_t tag;
    const uint8_t *payload;
    size_t size;
} Chunk;

/* The number of chunks, or 0 unless `data` is a well-formed .mottle file. */
static size_t split(const uint8_t *data, size_t size, Chunk chunks[MOST_CHUNKS]) {
    if (size < HEAD_BYTES + TAIL_BYTES || data[0] != 0x8D) return 0;
    const uint8_t *at = data + HEAD_BYTES, *end = data + size - TAIL_BYTES;
    size_t count = 0;
    for (; at < end; at += chunks[count++].size) {
        if (count == MOST_CHUNKS - 1) return 0;
        Chunk chunk = {.tag = *at++};
        for (int shift = 0, more = 1; more; shift += 7) {
            if (at == end || shift > 14) return 0;
            chunk.size |= (size_t)(*at & 0x7F) << shift;
            more = *at++ & 0x80;
        }
        if (chunk.size > (size_t)(end - at)) return 0;
        chunk.payload = at;
        chunks[count] = chunk;
    }
    return count;
}

/* Writes `data` with these chunks to `out`, which may be `data` itself. Returns the size, or 0 if there is no room. */
static size_t join(const uint8_t *data, size_t size, const Chunk *chunks, size_t count, uint8_t *out, size_t room) {
    size_t most = HEAD_BYTES + TAIL_BYTES;
    for (size_t i = 0; i < count; i++) most += LONGEST_PREFIX + chunks[i].size;
    if (most > room) return 0;
    uint8_t *joined = memcpy(malloc(most), data, HEAD_BYTES), *at = joined + HEAD_BYTES;
    for (const Chunk *chunk = chunks; chunk < chunks + count; chunk++) {
        *at++ = chunk->tag;
        size_t left = chunk->size;
        for (; left > 0x7F; left >>= 7) *at++ = left | 0x80;
        *at++ = left;
        at = (uint8_t *)memcpy(at, chunk->payload, chunk->size) + chunk->size;
    }
    memcpy(at, data + size - TAIL_BYTES, TAIL_BYTES);
    const size_t total = at + TAIL_BYTES - joined;
    memcpy(out, joined, total);
    free(joined);
    return total;
}

/* Changes the options, the start of one chunk (where its fields are), one whole chunk, or anything. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t room, unsigned seed) {
    Chunk chunks[MOST_CHUNKS];
    const size_t count = split(data, size, chunks);
    const int kind = rand_r(&seed) % 8;
    if (kind == 0 && size >= TAIL_BYTES) {
        data[size - 1 - rand_r(&seed) % TAIL_BYTES] = rand_r(&seed);
        return size;
    }
    if (kind == 1 || !count) return LLVMFuzzerMutate(data, size, room);

    Chunk *chunk = &chunks[rand_r(&seed) % count];
    const size_t start = 1 + rand_r(&seed) % 24, growth = 64;
    const size_t changed = kind < 5 && start < chunk->size ? start : chunk->size, kept = chunk->size - changed;
    uint8_t *payload = memcpy(calloc(chunk->size + growth, 1), chunk->payload, changed);
    const size_t length = LLVMFuzzerMutate(payload, changed ? changed : 1, changed + growth);
    memcpy(payload + length, chunk->payload + changed, kept);
    *chunk = (Chunk){chunk->tag, payload, length + kept};
    const size_t total = join(data, size, chunks, count, data, room);
    free(payload);
    return total ? total : LLVMFuzzerMutate(data, size, room);
}

/* Gives the first file one chunk of the second, in place of any with the same tag. */
size_t LLVMFuzzerCustomCrossOver(const uint8_t *data, size_t size, const uint8_t *other, size_t other_size, uint8_t *out,
                                 size_t room, unsigned seed) {
    Chunk chunks[MOST_CHUNKS], offered[MOST_CHUNKS];
    const size_t count = split(data, size, chunks), choice = split(other, other_size, offered);
    if (!count || !choice) return 0;
    const Chunk gift = offered[rand_r(&seed) % choice];
    size_t place = 0;
    while (place < count && chunks[place].tag != gift.tag) place++;
    chunks[place] = gift;
    return join(data, size, chunks, count + (place == count), out, room);
}
