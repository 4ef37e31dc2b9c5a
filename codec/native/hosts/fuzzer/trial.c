#include "trial.h"

#include <string.h>

#include "library/stages.h"
#include "library/vectors.h"

static void *allocate(void *context, size_t size) {
    Trial *trial = context;
    void *block = ++trial->allocations == trial->failing ? NULL : malloc(size);
    if (!block) return NULL;
    trial->unreleased++;
    return memset(block, trial->litter, size);
}

static void release(void *context, void *block) {
    REQUIRE(block);
    ((Trial *)context)->unreleased--;
    free(block);
}

static mottle_status fake_av1(void *context, const mottle_av1_frame *frame) {
    (void)context;
    const mottle_box box = frame->box;
    REQUIRE((uint64_t)box.x + box.width <= frame->width && (uint64_t)box.y + box.height <= frame->height);
    const uint8_t ends = frame->obus[frame->obus_size - 1] ^ frame->avif[frame->avif_size - 1];
    for (size_t y = 0; y < box.height; y++)
        for (size_t i = 0; i < box.width * frame->channels; i++)
            frame->pixels[y * frame->stride + i] = (box.y + y) * (box.x * frame->channels + i) + ends;
    return MOTTLE_OK;
}

static int follow_progress(void *context, float share) {
    float *earlier = context;
    REQUIRE(share >= *earlier - 1e-6f && share <= 1);
    *earlier = share;
    return 0;
}

/* Checks how the result of a call was reported. */
static mottle_status checked(mottle_status status, mottle_error *error) {
    if (status) {
        REQUIRE(error->status == status && error->message[0] && memchr(error->message, 0, sizeof error->message));
        for (const char *at = error->message; *at; at++) REQUIRE(*at >= ' ' && *at <= '~');
    }
    *error = (mottle_error){0};
    return status;
}

static mottle_status read_metadata(const mottle_file *file, mottle_error *error) {
    mottle_colour colour;
    mottle_status status = checked(mottle_get_colour(file, &colour, error), error);
    for (char tag = 'a'; tag <= 'z' && status != MOTTLE_NO_MEMORY; tag++) {
        uint8_t *block = NULL;
        size_t size = 0;
        status = checked(mottle_get_metadata(file, tag, &block, &size, error), error);
        if (status || !block) continue;
        memset(block, 0, size); /* the sanitizer checks that it is that large */
        mottle_free(file, block);
    }
    return status == MOTTLE_NO_MEMORY ? status : MOTTLE_OK;
}

mottle_status run_trial(Trial *trial, const uint8_t *data, size_t size) {
    mottle_host host = *mottle_default_host();
    host.context = trial, host.allocate = allocate, host.release = release;
    if (trial->fake_av1) host.decode_av1 = fake_av1;

    float share = 0;
    mottle_options options = trial->options;
    options.progress = follow_progress, options.progress_context = &share;

    mottle_file *file;
    mottle_error error = {0};
    mottle_picture picture = {0};
    mottle_status status = checked(mottle_open(&host, data, size, &file, &error), &error);
    REQUIRE(!status == !!file);
    if (!status) status = read_metadata(file, &error);
    if (!status) status = checked(mottle_measure(file, &options, &picture, &error), &error);
    if (!status) {
        REQUIRE(picture.pixels = malloc(picture.stride * picture.height));
        memset(picture.pixels, trial->litter, picture.stride * picture.height);
        const int lanes = trial->most_lanes ? least(trial->most_lanes, mt_widest_lanes()) : mt_widest_lanes();
        status = checked(mt_decode(file, &options, &picture, lanes, &error), &error);
        if (status) free(picture.pixels);
    }
    mottle_close(file);
    REQUIRE(trial->unreleased == 0);
    trial->picture = status ? (mottle_picture){0} : picture;
    return status;
}

bool is_part_of(const mottle_picture *part, const mottle_picture *whole, uint32_t x, uint32_t y) {
    const size_t left = (size_t)x * whole->channels * whole->depth / 8;
    for (size_t row = 0; row < part->height; row++)
        if (memcmp((uint8_t *)part->pixels + row * part->stride,
                   (uint8_t *)whole->pixels + (y + row) * whole->stride + left, part->stride))
            return false;
    return true;
}
