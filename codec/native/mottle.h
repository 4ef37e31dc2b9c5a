/* libmottle: decodes mottle pictures, from .mottle files and from the .avif files that mottle writes.
 *
 *     mottle_open      checks a file's bytes, and reads its header
 *     mottle_measure   says how large the picture, a box of it or a preview will be
 *     mottle_decode    fills memory of that size
 *     mottle_close
 *
 * The library has no global state, and an open file never changes, so any number of threads may read one file at once.
 * Files may come from strangers: a damaged one gives an error, and so does a failed allocation.
 *
 * AV1, Deflate, LZMA, threads and the trained weights come from a `mottle_host`. Most programs pass
 * `mottle_default_host()`, and need not read that part. docs/format/ specifies the files. */

#ifndef MOTTLE_H
#define MOTTLE_H

#include <stddef.h>
#include <stdint.h>

#ifndef MOTTLE_API /* a build of the shared library defines it, to export these functions and no others */
#define MOTTLE_API
#endif

#ifdef __cplusplus
extern "C" {
#endif

/* ---- Errors ---- */

typedef enum mottle_status {
    MOTTLE_OK = 0,
    MOTTLE_NOT_A_PICTURE, /* another format, a plain AVIF, or one of mottle's texture models */
    MOTTLE_DAMAGED,       /* truncated or damaged */
    MOTTLE_TOO_NEW,       /* it needs a later version of the library */
    MOTTLE_TOO_LARGE,     /* over the pixel limit, or over what the library can address */
    MOTTLE_NO_MEMORY,
    MOTTLE_BAD_ARGUMENT, /* such as a box that lies outside the picture */
    MOTTLE_HOST_FAILED,  /* the host lacks something that this file needs, or failed for a reason of its own */
    MOTTLE_CANCELLED,    /* by the progress callback */
} mottle_status;

/* Filled in when a call fails. Every `error` argument may be NULL. */
typedef struct mottle_error {
    mottle_status status;
    char message[160]; /* one line of ASCII, fit to show to a user; it never quotes the file's own text */
} mottle_error;

/* ---- Files ---- */

typedef struct mottle_file mottle_file;
typedef struct mottle_host mottle_host;

/* Checks the checksum and the header. `data` and `host` must stay as they are until the file is closed.
 * On failure, `*file` is NULL. */
MOTTLE_API mottle_status mottle_open(const mottle_host *host, const void *data, size_t size, mottle_file **file,
                                     mottle_error *error);

/* Does nothing with NULL. */
MOTTLE_API void mottle_close(mottle_file *file);

typedef struct mottle_info {
    uint32_t width, height; /* of the upright picture: no orientation is left to apply */
    uint32_t channels;      /* 1 grey, 2 grey and alpha, 3 RGB, 4 RGBA. Alpha is not premultiplied. */
    uint32_t depth;         /* bits a sample: 8 or 16 */
    char structure;         /* the chunk that holds the structure: 'V' AV1, 'W' wavelet or 'L' lossless */
    uint8_t texture_model;  /* the weights id of the texture layer; 0 if there is none */
} mottle_info;

MOTTLE_API mottle_info mottle_get_info(const mottle_file *file);

/* ---- Metadata: docs/format/metadata.md ---- */

enum { MOTTLE_ICC = 'i', MOTTLE_EXIF = 'e', MOTTLE_XMP = 'x', MOTTLE_IPTC = 'p', MOTTLE_TEXTS = 't' };

/* A copy of the metadata chunk whose tag is any lower-case letter, to be freed with `mottle_free`. The five blocks named
 * above come inflated, and others as they are stored. An absent or empty one gives NULL and 0, and is no error. */
MOTTLE_API mottle_status mottle_get_metadata(const mottle_file *file, char tag, uint8_t **data, size_t *size,
                                             mottle_error *error);

/* Frees what `mottle_get_metadata` gave. Call it before the file is closed. */
MOTTLE_API void mottle_free(const mottle_file *file, void *data);

enum { MOTTLE_HAS_CICP = 1, MOTTLE_HAS_SRGB_INTENT = 2, MOTTLE_HAS_GAMMA = 4, MOTTLE_HAS_CHROMATICITIES = 8 };

/* Chunk c, in the units of PNG. Descriptions rank as they do there: cicp, the ICC profile, the sRGB intent, then gamma
 * with chromaticities. With none, the picture is sRGB. The library applies none of them to the samples. */
typedef struct mottle_colour {
    uint32_t present; /* MOTTLE_HAS_ flags */
    uint32_t cicp[4], srgb_intent, gamma, chromaticities[8];
} mottle_colour;

MOTTLE_API mottle_status mottle_get_colour(const mottle_file *file, mottle_colour *colour, mottle_error *error);

/* ---- Decoding ---- */

typedef struct mottle_box {
    uint32_t x, y, width, height;
} mottle_box;

/* Start from `mottle_default_options()`. An `options` argument of NULL means those. */
typedef struct mottle_options {
    /* How strongly the texture is drawn, from 0 (the structure alone) to 4. Default 1. */
    float texture;
    /* 2, 4 or 8 gives a preview of the structure, that many times smaller (rounded up). Default 1. */
    uint32_t scale;
    /* Only these pixels of the picture, or of the preview; they are exactly those of the whole. Default: all zero, which
     * is the whole. A box saves time and memory, except on wavelet and lossless layers, which are decoded whole. */
    mottle_box box;
    /* A file with more pixels is refused, whatever the box and scale. Default 300 million. */
    uint64_t max_pixels;
    /* The most threads that work at once, the caller's included. The pixels do not depend on it. Default 1. */
    uint32_t threads;
    /* If not NULL, it is called now and then in the caller's thread with the share of the work that is done, from 0 to 1.
     * Returning anything but 0 cancels the decoding. */
    int (*progress)(void *context, float share);
    void *progress_context;
    /* Chooses the noise of the texture: each seed gives another draw from the same model. Default 0. */
    uint64_t seed;
    uint64_t reserved[4]; /* zeros: room for later options */
} mottle_options;

MOTTLE_API mottle_options mottle_default_options(void);

/* Rows from the top, with a pixel's channels side by side. A 16-bit sample is a uint16_t in the machine's byte order. */
typedef struct mottle_picture {
    uint32_t width, height, channels, depth;
    size_t stride; /* bytes from one row to the next */
    void *pixels;
} mottle_picture;

/* Checks the options and the pixel limit, and describes the result: with the least stride, and `pixels` NULL.
 * `stride * height` does not overflow. */
MOTTLE_API mottle_status mottle_measure(const mottle_file *file, const mottle_options *options, mottle_picture *picture,
                                        mottle_error *error);

/* Fills in `picture->pixels`, which the caller has allocated. `picture` is as `mottle_measure` left it for the same
 * options, though its stride may be larger (by whole samples). After a failure the pixels mean nothing. */
MOTTLE_API mottle_status mottle_decode(const mottle_file *file, const mottle_options *options,
                                       const mottle_picture *picture, mottle_error *error);

/* ---- The host ---- */

/* dav1d, zlib, liblzma, the system's threads and built-in weights. The native builds have it; the builds for Python and
 * for browsers bring hosts of their own. */
MOTTLE_API const mottle_host *mottle_default_host(void);

/* One AV1 still picture for the host to decode: 8 bits, 4:4:4 or 4:0:0, full range, with the BT.601 matrix. It is given in
 * two forms, of which a host takes the one that its decoder reads. */
typedef struct mottle_av1_frame {
    const uint8_t *obus; /* a sequence header and a frame */
    size_t obus_size;
    const uint8_t *avif; /* the same, as a whole AVIF file */
    size_t avif_size;
    uint32_t width, height; /* a host must refuse a result of any other size */
    uint32_t channels;      /* 1 grey, 3 RGB */
    uint32_t threads;       /* the most that the host should use on this frame */
    mottle_box box;         /* the part of the frame that is wanted */
    uint8_t *pixels;        /* where that part goes, with a pixel's channels side by side */
    size_t stride;
} mottle_av1_frame;

/* For a host whose decoder gives Y, U and V planes of the whole frame: converts the wanted part, and stores it in
 * `frame->pixels`. For grey, only the first plane is read. */
MOTTLE_API void mottle_store_yuv(const mottle_av1_frame *frame, const uint8_t *const planes[3],
                                 const ptrdiff_t strides[3]);

/* Expands one raw stream. On entry the two sizes are those of the buffers; on success they become the bytes that were
 * read and written. Returns MOTTLE_TOO_LARGE if the result does not fit, and MOTTLE_DAMAGED if the stream is invalid or
 * does not reach its end. */
typedef mottle_status mottle_expand(void *context, const uint8_t *in, size_t *in_size, uint8_t *out, size_t *out_size);

/* Callbacks may be called from any of the threads that `run_threads` starts, several at a time. Besides the results named
 * here, each may return MOTTLE_NO_MEMORY or MOTTLE_HOST_FAILED. Any may be NULL: a file that needs it then fails with
 * MOTTLE_HOST_FAILED, except as noted. */
struct mottle_host {
    void *context; /* the first argument of each callback */

    /* Returns MOTTLE_DAMAGED if the frame cannot be decoded. */
    mottle_status (*decode_av1)(void *context, const mottle_av1_frame *frame);
    /* Deflate (RFC 1951). */
    mottle_expand *inflate;
    /* LZMA2, whose dictionary has the size of `out`, limited to 4 KiB..16 MiB. */
    mottle_expand *expand_lzma2;

    /* The contents of the file `name`.bin of the library's folder weights/, such as "texture-3" or "wavelet-1". They must
     * be aligned to 4 bytes, and last until `mottle_decode` returns. The library trusts them. Returns MOTTLE_TOO_NEW for a
     * name that the host does not know. */
    mottle_status (*get_weights)(void *context, const char *name, const void **data, size_t *size);

    /* Calls `work(argument, 0)` in this thread and, at the same time, `work(argument, i)` for i from 1 to `count` - 1,
     * each in another thread with a stack of at least 256 KiB. Returns when all have returned. It may leave out any call
     * but the first, as when a thread cannot be started. NULL: all work is done in the caller's thread. */
    void (*run_threads)(void *context, uint32_t count, void (*work)(void *argument, uint32_t index), void *argument);

    /* As malloc and free, which are used if these are NULL. `release` never gets NULL. */
    void *(*allocate)(void *context, size_t size);
    void (*release)(void *context, void *block);
};

#ifdef __cplusplus
}
#endif

#endif
