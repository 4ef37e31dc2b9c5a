/* The libFuzzer target. docs/c-library.md says how to run it.
 *
 * An input is a file whose checksum is mended here, so its last four bytes are free to choose the options. Beside the
 * sanitizers' checks, a box must give exactly the pixels of the whole, whatever the threads and fresh memory hold. */

#define _GNU_SOURCE /* memmem */
#include <string.h>
#include <zlib.h>

#include "trial.h"

enum { CHECKSUM_BYTES = 4, BOX_HEADER_BYTES = 8 };
enum { MAX_PIXELS = 1 << 16 }; /* larger pictures would only be slower */
static const char SIGNATURE[] = "\x8DMOT", USER_TYPE[] = "\x7F\x3C\x1A\x52"; /* the start of the box's */

static void end_with_checksum(uint8_t *start, uint8_t *end) {
    if (end - start < CHECKSUM_BYTES) return;
    const uint32_t checksum = crc32(0, start, end - CHECKSUM_BYTES - start);
    memcpy(end - CHECKSUM_BYTES, &checksum, CHECKSUM_BYTES);
}

/* An AVIF file has two checksums, at the end of mottle's box. Where that box is not the last, the file counts as edited,
 * and only its container's checksum must hold. */
static void mend(uint8_t *data, size_t size) {
    uint8_t *end = data + size, *user_type = memmem(data, size, USER_TYPE, sizeof USER_TYPE - 1);
    if (user_type && user_type - data >= BOX_HEADER_BYTES) {
        uint8_t *box = user_type - BOX_HEADER_BYTES;
        const size_t length = box[2] << 8 | box[3]; /* inputs are under 64 kB */
        uint8_t *box_end = length < (size_t)(end - box) ? box + length : end;
        uint8_t *container = memmem(box, box_end - box, SIGNATURE, sizeof SIGNATURE - 1);
        if (container) end_with_checksum(container, box_end - CHECKSUM_BYTES);
        if (box_end < end) return;
    }
    end_with_checksum(data, end);
}

/* From 0 to `length` - 1, by a choice from 0 to 15. */
static uint32_t share_of(uint32_t length, uint32_t choice) { return (uint64_t)(length - 1) * choice / 15; }

static void compare_box(const Trial *whole, const uint8_t choices[2], const uint8_t *data, size_t size) {
    Trial part = {.options = whole->options, .fake_av1 = whole->fake_av1, .litter = ~whole->litter};
    part.most_lanes = whole->most_lanes;
    mottle_box *box = &part.options.box;
    box->x = share_of(whole->picture.width, choices[0] & 15);
    box->y = share_of(whole->picture.height, choices[0] >> 4);
    box->width = 1 + share_of(whole->picture.width - box->x, choices[1] & 15);
    box->height = 1 + share_of(whole->picture.height - box->y, choices[1] >> 4);
    part.options.threads = 1 + (choices[1] & 1) * 2;
    REQUIRE(run_trial(&part, data, size) == MOTTLE_OK);
    REQUIRE(is_part_of(&part.picture, &whole->picture, box->x, box->y));
    free(part.picture.pixels);
}

int LLVMFuzzerTestOneInput(const uint8_t *input, size_t size) {
    static const uint32_t SCALES[8] = {1, 1, 1, 1, 1, 2, 4, 8};
    static const int LANES[4] = {0, 0, 8, 4};
    static const float TEXTURES[4] = {1, 0, 0.4f, 4};
    uint8_t choices[CHECKSUM_BYTES] = {0}, *data = malloc(size);
    if (size >= CHECKSUM_BYTES) memcpy(choices, input + size - CHECKSUM_BYTES, CHECKSUM_BYTES);
    if (size) mend(memcpy(data, input, size), size);

    Trial whole = {.options = mottle_default_options(), .fake_av1 = choices[1] & 3, .litter = 0xFF};
    whole.most_lanes = LANES[choices[0] >> 5 & 3];
    whole.options.max_pixels = MAX_PIXELS;
    whole.options.scale = SCALES[choices[0] & 7];
    whole.options.seed = choices[0] >> 7 ? UINT64_MAX - choices[2] : 0;
    whole.options.texture = TEXTURES[choices[0] >> 3 & 3];
    if (run_trial(&whole, data, size) == MOTTLE_OK && choices[1] & 4) compare_box(&whole, choices + 2, data, size);
    free(whole.picture.pixels);
    free(data);
    return 0;
}
