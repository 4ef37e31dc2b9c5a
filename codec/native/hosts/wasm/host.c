/* The browser's way into the library. web/source/library.ts is the other side, and answers the callbacks.
 * Each worker has a module of its own, which holds one file at a time. */

#include <stdlib.h>

#include "../../library/stages.h"

#define IMPORTED(name) __attribute__((import_module("host"), import_name(#name))) name
#define EXPORTED(name) __attribute__((export_name(#name))) name

/* ---- The host. JavaScript reads and writes the structures as 32-bit words. ---- */

mottle_status IMPORTED(decode_av1)(void *context, const mottle_av1_frame *frame);
mottle_expand IMPORTED(inflate);
mottle_expand IMPORTED(expand_lzma2);
mottle_status IMPORTED(get_weights)(void *context, const char *name, const void **data, size_t *size);
int IMPORTED(must_stop)(void *context, float share);

static const mottle_host HOST = {NULL, decode_av1, inflate, expand_lzma2, get_weights, NULL, NULL, NULL};

void *EXPORTED(allocate)(size_t size) { return malloc(size ? size : 1); }
void EXPORTED(release)(void *block) { free(block); }

/* ---- The calls. Each returns the address of its result, or NULL, and then `last_error` says why. ---- */

static mottle_file *file;
static mottle_error error;

const mottle_error *EXPORTED(last_error)(void) { return &error; }

/* The result is the fields of `mottle_info`, a word each. */
const uint32_t *EXPORTED(open_file)(const void *data, size_t size) {
    static uint32_t words[6];
    if (mottle_open(&HOST, data, size, &file, &error)) return NULL;
    const mottle_info info = mottle_get_info(file);
    return memcpy(words, (uint32_t[]){info.width, info.height, info.channels, info.depth, info.structure, info.texture_model}, sizeof words);
}

static Bytes profile;

void EXPORTED(close_file)(void) {
    mottle_free(file, (void *)profile.data);
    mottle_close(file);
    file = NULL, profile = (Bytes){0};
}

const Bytes *EXPORTED(get_profile)(void) {
    return mottle_get_metadata(file, MOTTLE_ICC, (uint8_t **)&profile.data, &profile.size, &error) ? NULL : &profile;
}

const mottle_colour *EXPORTED(get_colour)(void) {
    static mottle_colour colour;
    return mottle_get_colour(file, &colour, &error) ? NULL : &colour;
}

/* Workers share the colour in strips of rows. Alpha is left out of those, since most of its coders can only decode it whole. */
void *EXPORTED(decode_colour)(void *pixels, uint32_t top, uint32_t rows, float texture) {
    mottle_file opaque = *file;
    opaque.info.channels -= has_alpha(file);
    mottle_options options = mottle_default_options();
    options.texture = texture, options.box = (mottle_box){0, top, file->info.width, rows};
    options.max_pixels = UINT64_MAX, options.progress = must_stop;
    mottle_picture picture;
    if (mottle_measure(&opaque, &options, &picture, &error)) return NULL;
    picture.pixels = pixels;
    return mottle_decode(&opaque, &options, &picture, &error) ? NULL : pixels;
}

void *EXPORTED(decode_alpha)(void *pixels) {
    const int sample_bytes = file->info.depth / 8;
    const Image alpha = {pixels, whole_of(colour_shape(file)), 1, sample_bytes, sample_bytes, file->info.width * sample_bytes};
    Call call = {.host = &HOST, .threads = 1, .progress = {.report = must_stop}};
    mt_decode_alpha(&call, file, 1, &alpha);
    return mt_end_call(&call, &error) ? NULL : pixels;
}
