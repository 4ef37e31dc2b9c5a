/* Between a pixel's samples and the three planes of docs/format/texture.md, as in colour.py. */

#pragma once
#include "image.h"

#define ROOT_6 2.44948974f
#define ROOT_18 4.24264069f

enum { SHARE_UNIT = 64 }; /* of the colour shares of a region */

typedef struct { float first, second, third; } Triple; /* red, green and blue; or planes 0, 1 and 2 */

static inline __attribute__((always_inline)) Triple planes_of(float red, float green, float blue) {
    return (Triple){(red + green + blue) * (1.f / 3), (red - blue) * (1 / ROOT_6), (2 * green - red - blue) * (1 / ROOT_18)};
}

static inline __attribute__((always_inline)) Triple colour_of(float brightness, float second, float third) {
    const float red = second * (3 / ROOT_6), green = third * (3 / ROOT_18);
    return (Triple){brightness + red - green, brightness + 2 * green, brightness - red - green};
}

/* Stored units in one 8-bit level. */
static inline int sample_scale(const Image *image) { return largest_sample(image) / 255; }
