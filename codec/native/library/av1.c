/* Chunk V: docs/format/av1.md. The host decodes each tile that is needed. */

#include "av1.h"

#include "reader.h"
#include "stages.h"

enum { LARGEST_TILE_SIDE = 32768, LARGEST_TILE_AREA = 35651584, SMALLEST_TILE_SIDE = 64, MOST_TILES_A_SIDE = 256 };
enum { TILES_AT_ONCE = 2 }; /* a decoder's own threads leave much to one core, but each tile under way costs memory */

typedef struct {
    int height, width, rows, columns;
    unsigned flags;
    Bytes *frames; /* in raster order */
    Box needed;    /* rows and columns of tiles */
    const Image *target;
} Tiles;

static bool suits_a_grid(uint64_t tile_side, int side) {
    return tile_side >= SMALLEST_TILE_SIDE && tile_side <= (uint64_t)most(side, SMALLEST_TILE_SIDE) &&
           ceil_div(side, (int)tile_side) <= MOST_TILES_A_SIDE;
}

static bool read_tiles(Call *call, Bytes payload, Shape shape, Tiles *tiles) {
    Reader reader = {call, payload};
    const uint64_t flags = mt_varint(&reader);
    const bool tiled = flags >> AV1_TILED & 1;
    uint64_t width = shape.width, height = shape.height;
    if (tiled) width = mt_varint(&reader), height = mt_varint(&reader);
    const bool covers = width >= (uint64_t)shape.width && height >= (uint64_t)shape.height;
    if (width > LARGEST_TILE_SIDE || height > LARGEST_TILE_SIDE || width * height > LARGEST_TILE_AREA ||
        (tiled && (covers || !suits_a_grid(width, shape.width) || !suits_a_grid(height, shape.height))))
        return mt_damaged(call, "the AV1 tiles do not fit the picture");
    if (flags >> AV1_FLAG_BITS || flags >> AV1_RESERVED & 1 || (shape.channels == 1 && flags >> AV1_SEPARATE_UV_DELTA_Q & 1))
        return mt_damaged(call, "the AV1 flags do not fit the picture");

    tiles->height = (int)height, tiles->width = (int)width, tiles->flags = (unsigned)flags;
    tiles->rows = ceil_div(shape.height, tiles->height), tiles->columns = ceil_div(shape.width, tiles->width);
    const int count = tiles->rows * tiles->columns;
    TRY(is_well(call) && (tiles->frames = mt_allocate(call, count, sizeof(Bytes))));
    for (int i = 0; i < count; i++) {
        tiles->frames[i] = i + 1 < count ? mt_sized(&reader) : reader.rest;
        if (!tiles->frames[i].size) return mt_damaged(call, "an AV1 tile is empty");
    }
    return true;
}

static bool decode_tile(Call *call, const void *job, size_t index) {
    const Tiles *tiles = job;
    const Image *target = tiles->target;
    const int row = tiles->needed.top + (int)index / width_of(tiles->needed);
    const int column = tiles->needed.left + (int)index % width_of(tiles->needed);
    const int top = row * tiles->height, left = column * tiles->width;
    const Box part = common_part((Box){top, left, top + tiles->height, left + tiles->width}, target->box);
    Image packed = view_of(target, part);
    if (!is_packed(target)) TRY(mt_new_image(call, part, target->channels, 1, &packed));

    mottle_av1_frame frame = {
        .width = tiles->width, .height = tiles->height, .channels = target->channels, .threads = call->threads,
        .box = {part.left - left, part.top - top, width_of(part), height_of(part)},
        .pixels = packed.data, .stride = packed.row_step,
    };
    TRY(mt_wrap_av1(call, tiles->frames[row * tiles->columns + column], tiles->flags, &frame));
    const mottle_host *host = call->host;
    const mottle_status status = host->decode_av1 ? host->decode_av1(host->context, &frame) : MOTTLE_HOST_FAILED;
    if (status == MOTTLE_DAMAGED) return mt_damaged(call, "the AV1 data cannot be decoded");
    if (status) return mt_host_failed(call, status, "decode AV1");
    if (!is_packed(target)) mt_copy_image(&packed, target);
    return true;
}

bool mt_decode_av1(Call *call, Bytes payload, Shape shape, int scale, const Image *target) {
    if (shape.depth != 8) return mt_damaged(call, "AV1 data in a picture of more than 8 bits");
    Image full;
    Tiles tiles = {.target = &full};
    TRY(read_tiles(call, payload, shape, &tiles) && mt_begin_preview(call, shape, scale, target, &full));
    tiles.needed = (Box){full.box.top / tiles.height, full.box.left / tiles.width, ceil_div(full.box.bottom, tiles.height),
                         ceil_div(full.box.right, tiles.width)};
    mt_begin_stage(call, 1);
    TRY(mt_in_parallel(call, decode_tile, &tiles, height_of(tiles.needed) * width_of(tiles.needed), TILES_AT_ONCE));
    mt_end_preview(call, &full, scale, target);
    return true;
}

/* ---- From YUV to RGB ---- */

/* Full-range BT.601 in 64ths. These are libyuv's numbers, which libavif uses in Pillow and in Chromium. */
enum { LUMA_GAIN = 16320, RED_PER_V = 90, GREEN_PER_U = 22, GREEN_PER_V = 46, BLUE_PER_U = 113, FRACTION_BITS = 6 };

static inline uint8_t rounded(int value) { return (uint8_t)clamp((value + (1 << (FRACTION_BITS - 1))) >> FRACTION_BITS, 0, 255); }

void mottle_store_yuv(const mottle_av1_frame *frame, const uint8_t *const planes[3], const ptrdiff_t strides[3]) {
    const mottle_box box = frame->box;
    for (uint32_t row = 0; row < box.height; row++) {
        const ptrdiff_t y = box.y + row;
        uint8_t *restrict out = frame->pixels + row * frame->stride;
        const uint8_t *luma = planes[0] + y * strides[0] + box.x;
        if (frame->channels == 1) {
            memcpy(out, luma, box.width);
            continue;
        }
        const uint8_t *us = planes[1] + y * strides[1] + box.x, *vs = planes[2] + y * strides[2] + box.x;
        for (size_t x = 0; x < box.width; x++) {
            const int grey = luma[x] * 0x0101 * LUMA_GAIN >> 16, u = us[x] - 128, v = vs[x] - 128;
            out[3 * x] = rounded(grey + RED_PER_V * v);
            out[3 * x + 1] = rounded(grey - GREEN_PER_U * u - GREEN_PER_V * v);
            out[3 * x + 2] = rounded(grey + BLUE_PER_U * u);
        }
    }
}
