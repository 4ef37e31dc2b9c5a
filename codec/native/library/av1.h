/* What av1.c and av1_wrapper.c share. */

#pragma once
#include "image.h"

/* The bits of chunk V's flags. */
enum {
    AV1_TILED, AV1_RESERVED, AV1_LARGE_SUPERBLOCKS, AV1_FILTER_INTRA, AV1_INTRA_EDGE_FILTER, AV1_CDEF, AV1_RESTORATION,
    AV1_SUPERRES, AV1_SEPARATE_UV_DELTA_Q, AV1_FILM_GRAIN, AV1_FLAG_BITS,
};

/* Puts a sequence header before a frame's payload, and an AVIF file round both. Sets `obus`, `avif` and their sizes, from
 * the `width`, `height` and `channels` that `frame` already has. */
bool mt_wrap_av1(Call *call, Bytes payload, unsigned flags, mottle_av1_frame *frame);
