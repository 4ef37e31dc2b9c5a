/* From a bare AV1 frame to what decoders read. The fields are those of the AV1 specification, section 5.5, and of
 * ISO/IEC 23008-12. The samples are called sRGB whatever they are, so that no browser converts them. */

#include "av1.h"
#include "reader.h"

enum { SRGB_PRIMARIES = 1, SRGB_TRANSFER = 13, BT601_MATRIX = 6, UNLIMITED_LEVEL = 31 };
enum { SEQUENCE_HEADER_OBU = 0x0A, FRAME_OBU = 0x32 }; /* an OBU's type, and the flag that a size follows */
enum { ROOM = 512 };                                   /* bytes: more than all that goes before the frame */

typedef struct {
    uint8_t *data; /* zeros, where nothing is written yet */
    size_t bits;
} Writer;

static void put(Writer *writer, uint32_t value, int bits) {
    for (; bits--; writer->bits++) writer->data[writer->bits / 8] |= (value >> bits & 1) << (7 - writer->bits % 8);
}

static void put_text(Writer *writer, const char *text) {
    while (*text) put(writer, *text++, 8);
}

static void skip(Writer *writer, int bytes) { writer->bits += 8 * bytes; }

/* Returns where the box begins, for `close_box`. */
static Writer open_box(Writer *writer, const char *kind) {
    const Writer start = *writer;
    skip(writer, 4);
    put_text(writer, kind);
    return start;
}

static void close_box(const Writer *writer, Writer start) { put(&start, (uint32_t)(writer->bits - start.bits) / 8, 32); }

/* A box of version 0 without flags. */
static Writer open_full_box(Writer *writer, const char *kind) {
    const Writer start = open_box(writer, kind);
    skip(writer, 4);
    return start;
}

static void put_sequence_header(Writer *writer, const mottle_av1_frame *frame, unsigned flags) {
    static const uint8_t TOOLS[] = {AV1_LARGE_SUPERBLOCKS, AV1_FILTER_INTRA, AV1_INTRA_EDGE_FILTER,
                                    AV1_SUPERRES,          AV1_CDEF,         AV1_RESTORATION};
    const bool grey = frame->channels == 1;
    put(writer, SEQUENCE_HEADER_OBU, 8);
    Writer size = *writer;
    skip(writer, 1);
    put(writer, !grey, 3); /* seq_profile */
    put(writer, 3, 2);     /* still_picture, reduced_still_picture_header */
    put(writer, UNLIMITED_LEVEL, 5);
    put(writer, 0xFF, 8); /* each side has 16 bits */
    put(writer, frame->width - 1, 16);
    put(writer, frame->height - 1, 16);
    for (size_t i = 0; i < sizeof TOOLS; i++) put(writer, flags >> TOOLS[i], 1);
    put(writer, 0, 1);           /* high_bitdepth */
    if (grey) put(writer, 1, 1); /* mono_chrome */
    put(writer, 1, 1);           /* color_description_present_flag */
    put(writer, SRGB_PRIMARIES << 16 | SRGB_TRANSFER << 8 | BT601_MATRIX, 24);
    put(writer, 1, 1); /* color_range: full */
    if (!grey) put(writer, flags >> AV1_SEPARATE_UV_DELTA_Q, 1);
    put(writer, flags >> AV1_FILM_GRAIN, 1);
    put(writer, 1, 1); /* trailing_one_bit */
    writer->bits += -writer->bits % 8;
    put(&size, (uint32_t)(writer->bits - size.bits) / 8 - 1, 8);
}

static void put_properties(Writer *writer, const mottle_av1_frame *frame) {
    const bool grey = frame->channels == 1;
    const Writer all = open_box(writer, "iprp"), list = open_box(writer, "ipco");
    Writer box = open_box(writer, "av1C");
    put(writer, 0x81, 8); /* the marker, and version 1 */
    put(writer, !grey, 3), put(writer, UNLIMITED_LEVEL, 5);
    put(writer, grey ? 0x1C00 : 0, 16); /* 4:0:0 or 4:4:4 */
    close_box(writer, box);
    box = open_full_box(writer, "ispe");
    put(writer, frame->width, 32), put(writer, frame->height, 32);
    close_box(writer, box);
    box = open_full_box(writer, "pixi");
    put(writer, frame->channels, 8);
    for (uint32_t c = 0; c < frame->channels; c++) put(writer, 8, 8);
    close_box(writer, box);
    box = open_box(writer, "colr");
    put_text(writer, "nclx");
    put(writer, SRGB_PRIMARIES, 16), put(writer, SRGB_TRANSFER, 16), put(writer, BT601_MATRIX, 16);
    put(writer, 0x80, 8); /* full range */
    close_box(writer, box);
    close_box(writer, list);
    box = open_full_box(writer, "ipma");
    put(writer, 1, 32), put(writer, 1, 16);         /* one item, number 1 */
    put(writer, 4, 8), put(writer, 0x81020304, 32); /* has all four, of which the first is essential */
    close_box(writer, box);
    close_box(writer, all);
}

/* The boxes of a file with one item, number 1. Returns where that item's offset and length go. */
static Writer put_description(Writer *writer, const mottle_av1_frame *frame) {
    Writer box = open_box(writer, "ftyp");
    put_text(writer, "avif"), skip(writer, 4), put_text(writer, "avifmif1miaf");
    close_box(writer, box);
    const Writer meta = open_full_box(writer, "meta");
    box = open_full_box(writer, "hdlr");
    skip(writer, 4), put_text(writer, "pict"), skip(writer, 13); /* three reserved words, and an empty name */
    close_box(writer, box);
    box = open_full_box(writer, "pitm");
    put(writer, 1, 16);
    close_box(writer, box);
    box = open_full_box(writer, "iloc");
    put(writer, 0x4400, 16);                /* offsets and lengths of 4 bytes, and no base */
    put(writer, 1, 16), put(writer, 1, 16); /* one item, number 1 */
    skip(writer, 2), put(writer, 1, 16);    /* lies in this file, in one extent */
    const Writer extent = *writer;
    skip(writer, 8);
    close_box(writer, box);
    const Writer items = open_full_box(writer, "iinf");
    put(writer, 1, 16);
    box = open_box(writer, "infe");
    put(writer, 2, 8), skip(writer, 3); /* version 2 */
    put(writer, 1, 16), skip(writer, 2), put_text(writer, "av01"), skip(writer, 1);
    close_box(writer, box);
    close_box(writer, items);
    put_properties(writer, frame);
    close_box(writer, meta);
    return extent;
}

bool mt_wrap_av1(Call *call, Bytes payload, unsigned flags, mottle_av1_frame *frame) {
    if (payload.size > UINT32_MAX - ROOM) return mt_damaged(call, "an AV1 tile is too long");
    Writer writer = {mt_allocate(call, ROOM + (uint64_t)payload.size, 1), 0};
    TRY(writer.data);
    memset(writer.data, 0, ROOM);
    Writer extent = put_description(&writer, frame), data_box = open_box(&writer, "mdat");
    const size_t start = writer.bits / 8;
    put_sequence_header(&writer, frame, flags);
    put(&writer, FRAME_OBU, 8);
    const size_t end = put_bytes(mt_put_varint(writer.data + writer.bits / 8, payload.size), payload) - writer.data;
    put(&data_box, (uint32_t)(end - data_box.bits / 8), 32);
    put(&extent, (uint32_t)start, 32), put(&extent, (uint32_t)(end - start), 32);
    frame->avif = writer.data, frame->avif_size = end;
    frame->obus = writer.data + start, frame->obus_size = end - start;
    return true;
}
