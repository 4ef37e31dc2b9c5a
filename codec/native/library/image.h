/* Rectangles, and samples in memory. */

#pragma once
#include "call.h"

enum { LARGEST_SIDE = 1 << 29 }; /* pixels; a few times a coordinate still fits an int */

typedef struct { int32_t top, left, bottom, right; } Box; /* without its bottom and right */

static inline int height_of(Box box) { return box.bottom - box.top; }
static inline int width_of(Box box) { return box.right - box.left; }
static inline bool is_empty(Box box) { return box.bottom <= box.top || box.right <= box.left; }
static inline Box grown(Box box, int by) { return (Box){box.top - by, box.left - by, box.bottom + by, box.right + by}; }

static inline bool is_same_box(Box a, Box b) { return !memcmp(&a, &b, sizeof a); }

static inline Box common_part(Box a, Box b) {
    return (Box){most(a.top, b.top), most(a.left, b.left), least(a.bottom, b.bottom), least(a.right, b.right)};
}

/* The cells of `size` pixels that cover a box within the picture. */
static inline Box cells_over(Box box, int size) {
    return (Box){box.top / size, box.left / size, ceil_div(box.bottom, size), ceil_div(box.right, size)};
}

static inline Box pixels_of(Box cells, int size) {
    return (Box){cells.top * size, cells.left * size, cells.bottom * size, cells.right * size};
}

/* An index into `length` samples that are mirrored beyond their end, as often as it takes. */
static inline int mirrored(int index, int length) {
    if (index < length) return index;
    index %= 2 * length;
    return index < length ? index : 2 * length - 1 - index;
}

/* Of one layer of a picture: the colour, or the alpha. */
typedef struct { int32_t height, width, channels, depth; } Shape;

static inline Box whole_of(Shape shape) { return (Box){0, 0, shape.height, shape.width}; }

enum { BLOCK = 16, SUPERBLOCK = 64 }; /* pixels */

/* A byte for each superblock of a picture. */
typedef struct {
    uint8_t *values;
    int rows, columns;
} Map;

static inline uint8_t *entry_of(const Map *map, int row, int column) { return map->values + (size_t)row * map->columns + column; }

/* All zeros. */
bool mt_new_map(Call *call, Shape shape, Map *map);
/* These take any box of pixels, and look at the superblocks that it touches. */
void mt_mark(const Map *map, Box pixels);
bool mt_any_marked(const Map *map, Box pixels);

/* The samples of a part of a picture. Pixels are addressed by their place in the whole picture. */
typedef struct {
    uint8_t *data; /* the top left pixel of `box` */
    Box box;
    int32_t channels, sample_bytes;
    ptrdiff_t pixel_step, row_step; /* bytes. Colour and alpha may lie side by side, as two images. */
} Image;

static inline uint8_t *pixel_at(const Image *image, int y, int x) {
    return image->data + (y - image->box.top) * image->row_step + (x - image->box.left) * image->pixel_step;
}

static inline unsigned get_sample(const Image *image, const uint8_t *pixel, int channel) {
    return image->sample_bytes == 1 ? pixel[channel] : ((const uint16_t *)pixel)[channel];
}

static inline void set_sample(const Image *image, uint8_t *pixel, int channel, unsigned value) {
    if (image->sample_bytes == 1) pixel[channel] = (uint8_t)value;
    else ((uint16_t *)pixel)[channel] = (uint16_t)value;
}

static inline int largest_sample(const Image *image) { return (1 << 8 * image->sample_bytes) - 1; }

/* Halves go to the even neighbour, as in NumPy: a float of 2^23 has no bits for a fraction. */
static inline __attribute__((always_inline)) int nearest_sample(float value, float top) {
    const float no_fractions = 0x1p23f, inside = value > top ? top : value > 0 ? value : 0, rounded = inside + no_fractions;
    return (int)rounded - (int)no_fractions;
}

static inline bool is_packed(const Image *image) { return image->pixel_step == image->channels * image->sample_bytes; }

/* The same memory, for a box that lies within the image's. */
static inline Image view_of(const Image *image, Box box) {
    Image view = *image;
    view.data = pixel_at(image, box.top, box.left);
    view.box = box;
    return view;
}

/* A packed image, whose samples are not set. */
bool mt_new_image(Call *call, Box box, int channels, int sample_bytes, Image *image);

/* Copies the pixels that the two have in common. */
void mt_copy_image(const Image *from, const Image *to);

void mt_fill_image(const Image *image, const unsigned *pixel);

/* Reads `count` pixels of a row as floats, in stored units and with the channels side by side. */
void mt_load_samples(const Image *image, int y, int left, int count, float *samples);
/* The same for one channel. */
void mt_load_channel(const Image *image, int y, int left, int count, int channel, float *samples);
/* The reverse of `mt_load_samples`, which rounds and clips. */
void mt_store_samples(const Image *image, int y, int left, int count, const float *samples);

/* A preview by block means takes two steps. `mt_begin_preview` gives the image to decode into: the part of the picture of
 * `shape` that `target` shows. `mt_end_preview` averages its blocks into `target`. At scale 1 the two images are one. */
bool mt_begin_preview(Call *call, Shape shape, int scale, const Image *target, Image *full);
void mt_end_preview(Call *call, const Image *full, int scale, const Image *target);
