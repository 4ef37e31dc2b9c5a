/* What the fuzzer and the test of allocations share: one use of the whole library, through a host that watches it. */

#pragma once
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

#include "mottle.h"

#define REQUIRE(condition)                                                                                             \
    ((condition) ? (void)0 : (fprintf(stderr, "%s:%d: not true: %s\n", __FILE__, __LINE__, #condition), abort()))

typedef struct {
    mottle_options options;
    bool fake_av1;  /* any frame decodes to a pattern, so that a changed size or frame still reaches the later stages */
    uint8_t litter; /* what fresh memory is filled with: no result may depend on it */
    int most_lanes; /* 4 or 8 takes the loops for a lesser processor; 0 sets no limit */
    long failing;   /* the number of the allocation that fails, from 1; or 0 */

    atomic_long allocations, unreleased;
    mottle_picture picture; /* after a successful trial; its pixels are to be freed */
} Trial;

/* Opens the file, reads all its metadata and decodes it. Returns the first error, except that damaged metadata is
 * passed over. Aborts on a leak, or on an error that is not properly reported. */
mottle_status run_trial(Trial *trial, const uint8_t *data, size_t size);

/* Whether `part` has the pixels that `whole` has from (x, y) on. */
bool is_part_of(const mottle_picture *part, const mottle_picture *whole, uint32_t x, uint32_t y);
