/* The stages of decoding, which decode.c puts in order. Each fills in the box of its `target`, and no other pixel. */

#pragma once
#include "file.h"
#include "range_decoder.h"

/* `mottle_decode` with vectors of at most `lanes` numbers, so that tests reach the loops of every instruction set. */
mottle_status mt_decode(const mottle_file *file, const mottle_options *options, const mottle_picture *picture, int lanes,
                        mottle_error *error);

/* ---- Structure. With a `scale` over 1, the target is a part of the preview. ---- */

typedef bool DecodeStructure(Call *call, Bytes payload, Shape shape, int scale, const Image *target);
DecodeStructure mt_decode_av1, mt_decode_wavelet, mt_decode_lossless;

/* A block of docs/format/lossless.md, whole. `shape.depth` is its bits a sample: 1, 2, 4, 8 or 16. */
bool mt_decode_block(Call *call, Bytes block, Shape shape, Image *samples);

/* ---- What is drawn on it ---- */

/* A picture as it is built up. Where no texture is drawn, the three are one. */
typedef struct {
    Image structure;
    Image mean;  /* with the texture but without its noise; set only in the superblocks that a later stage has asked for */
    Image drawn; /* with the noise too. Regions and mends change it in place. */
} Layers;

/* Chunk T. */
typedef struct {
    Shape shape;
    const int32_t *weights;
    int reach;      /* pixels: how far beyond its superblock a pixel depends on the structure */
    float strength; /* the file's, times the user's */
    uint64_t seed;
    float settings[2];
    int coarse_channels;
    RangeDecoder coder;          /* of the grids */
    float *coarse, *fine, *fade; /* the grids, as the program takes them */
    const float *is_drawn;       /* for each block, 0 if it is plain, or else 1 */
} Texture;

/* Reads the chunk's fields and finds its weights. */
Texture *mt_open_texture(Call *call, Bytes payload, Shape shape, const mottle_options *options);
bool mt_read_texture_grids(Call *call, Texture *texture);
/* Fills in `layers->drawn`, and `layers->mean` where `wants_mean` is marked. */
bool mt_draw_texture(Call *call, const Texture *texture, const Map *wants_mean, const Layers *layers);

/* Chunk R. */
typedef struct Regions Regions;
Regions *mt_read_regions(Call *call, Bytes payload, Shape shape);
/* Marks where `mt_draw_regions` reads the mean and the drawn picture. Returns false if `box` holds no region. */
bool mt_mark_regions(const Regions *regions, Box box, const Map *wants_mean);
bool mt_draw_regions(Call *call, Regions *regions, const Texture *texture, const Layers *layers, Box box);

/* Chunk F. */
typedef struct Fields Fields;

typedef struct {
    Image calm, drawn;     /* what the texture layer drew without noise and with it. `drawn` is changed in place. */
    const Map *wants_mean; /* where `mean` is to be set: to the result without noise */
    Image mean;
} FieldPictures;

Fields *mt_read_fields(Call *call, Bytes payload, Shape shape, bool has_texture);
/* Marks where `mt_draw_fields` reads `calm`, and returns the box that the pictures must hold: an empty one if `box` has no region. */
Box mt_mark_fields(const Fields *fields, Box box, const Map *wants_mean);
bool mt_draw_fields(Call *call, const Fields *fields, const mottle_options *options, const FieldPictures *pictures, Box box);

/* Chunk N. */
typedef struct Mends Mends;
Mends *mt_read_mends(Call *call, Bytes payload, Shape shape);
/* Marks where `mt_draw_mends` reads the mean. */
void mt_mark_mends(const Mends *mends, Box box, const Map *wants_mean);
/* `amount` is the share of the texture layer that the user asked for. */
bool mt_draw_mends(Call *call, const Mends *mends, float amount, const Layers *layers, Box box);

/* ---- The last steps ---- */

/* Changes `colour` in place. */
bool mt_map_samples(Call *call, Bytes payload, Shape shape, bool is_preview, const Image *colour);

bool mt_decode_alpha(Call *call, const mottle_file *file, int scale, const Image *target);
