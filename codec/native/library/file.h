/* An open file: its header, and where its chunks lie. */

#pragma once
#include "image.h"

enum { SHARED_BLOCKS = 3 }; /* the ICC profile, EXIF and XMP, which an AVIF file holds for other readers too */

struct mottle_file {
    const mottle_host *host;
    mottle_info info;
    Bytes chunks[128];           /* by tag; `data` is NULL for one that is absent */
    Bytes shared[SHARED_BLOCKS]; /* each that is not empty stands in for its chunk */
    uint8_t *joined;             /* the memory of chunks that had to be put together */
    uint8_t *items;              /* that of the items of an edited AVIF file */
};

static inline bool has_chunk(const mottle_file *file, int tag) { return file->chunks[tag].data != NULL; }

/* Of the layers that hold the colour. Grey that is stored as RGB is coded once. */
static inline Shape colour_shape(const mottle_file *file) {
    const mottle_info *info = &file->info;
    return (Shape){info->height, info->width, info->channels < 3 || has_chunk(file, 'G') ? 1 : 3, info->depth};
}

static inline bool has_alpha(const mottle_file *file) { return file->info.channels % 2 == 0; }

bool mt_too_large(Call *call, uint64_t width, uint64_t height, uint64_t limit, const char *unit);

/* container.c */
enum { CHECKSUM_BYTES = 4 };
/* CRC-32 as in zlib, continued from `crc`. */
uint32_t mt_crc32(uint32_t crc, Bytes bytes);
bool mt_ends_with_checksum(Bytes bytes);
bool mt_read_container(Call *call, Bytes data, mottle_file *file);

/* avif_box.c */
bool mt_is_avif(Bytes data);
bool mt_read_avif(Call *call, Bytes data, mottle_file *file);
